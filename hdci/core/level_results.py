"""A target's results at the two levels below the discoveries: modules, and each gene alone."""

from dataclasses import dataclass

import numpy as np

from hdci.common.arrays import Columns, Floats
from hdci.core.data import StudyData
from hdci.inference.multiple_testing import combined_p_values
from hdci.report.levels import Levels
from hdci.results.level_tables import associations_table, modules_table
from hdci.study.alone import Regressions
from hdci.study.shared_signal import LevelTests, gene_tests_alone, module_tests
from hdci.study.targets import Target


@dataclass(frozen=True)
class LevelResults:
    """The two tables, and what to say of them."""

    modules: Columns
    associations: Columns
    summary: Levels

    @classmethod
    def of(cls, data: StudyData, target: Target) -> "LevelResults":
        level, features = data.config["level"], data.dataset.features
        regressions = Regressions(data.dataset.seen_by(target), target)
        by_module = module_tests(regressions, data.modules, level)
        by_gene = gene_tests_alone(regressions, level)
        modules = modules_table(
            features, by_module, data.modules, _validated(data, target, by_module)
        )
        genes = associations_table(
            features, by_gene, data.modules, _validated(data, target, by_gene)
        )
        leading_score = by_module.signatures.scores(regressions.dataset.matrix)[:1].ravel()
        summary = Levels.of(modules, genes, data.config["fdr"], leading_score.round(8).tolist())
        return cls(modules, genes, summary)


def _validated(data: StudyData, target: Target, tests: LevelTests) -> Floats | None:
    """Return the significant rows' one-sided p-values in any second cohort; NaN for the rest."""
    if not data.second_cohorts:
        return None
    found = np.flatnonzero(tests.q_values <= data.config["fdr"])
    signatures, signs = tests.signatures.taken(found), np.sign(tests.statistics[found])
    each = [x.p_values_alone(target, signatures, signs) for x in data.second_cohorts]
    weights = [x.counterpart(target).weight() for x in data.second_cohorts]
    p_values = np.full(tests.names.size, np.nan)
    p_values[found] = combined_p_values(np.array(each), np.array(weights))
    return p_values
