"""associations.tsv: each gene's univariate test, given the covariates and the donors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from hdci.analysis.replication import univariate_p_values
from hdci.analysis.target import TargetResults
from hdci.analysis.univariate import Ratios, RowSets, UnivariateModels
from hdci.common.arrays import Columns, Floats, Indices
from hdci.mixed.replication import verdicts_of
from hdci.stats.group_tests import one_for_each_gene
from hdci.stats.multiple_testing import benjamini_hochberg, combined_p_values


@dataclass(frozen=True)
class UnivariateTests:
    """The tests of one level, strongest first.

    Attributes
    ----------
    names
        Each gene's row, or each module's number.
    """

    names: Indices
    row_sets: RowSets
    statistics: Floats
    p_values: Floats
    effects: Floats
    ratios: Ratios

    @property
    def q_values(self) -> Floats:
        return benjamini_hochberg(self.p_values)


def regressions_of(results: TargetResults) -> UnivariateModels:
    return results.store.get(
        "regressions", lambda: UnivariateModels(results.dataset, results.target)
    )


def gene_tests_alone(regressions: UnivariateModels, level: float) -> UnivariateTests:
    """Test each gene by its strongest row, allowing for the choice among its rows."""
    dataset = regressions.dataset
    matrix, groups = dataset.matrix, dataset.groups
    fitted = np.flatnonzero(matrix.column_of >= 0)
    rows = np.setdiff1d(fitted, dataset.own_rows(regressions.target))
    distinct = np.unique(np.column_stack([groups[rows], matrix.column_of[rows]]), axis=0)
    choices = np.bincount(distinct[:, 0])

    by_column = regressions.associations(matrix.design.columns)
    order = strongest_first(by_column.statistics[matrix.column_of[rows]])
    rows = one_for_each_gene(rows[order], groups)
    p_values = two_sided(by_column.statistics[matrix.column_of[rows]]) * choices[groups[rows]]
    order = np.argsort(np.log(p_values).astype(np.float32), kind="stable")
    rows, p_values = rows[order], np.minimum(p_values[order], 1)

    columns, scales = matrix.column_of[rows], matrix.scales[rows]
    effects = by_column.slopes[columns] / scales
    return UnivariateTests(
        names=rows,
        row_sets=RowSets.of_genes(rows),
        statistics=by_column.statistics[columns] * np.sign(scales),
        p_values=p_values,
        effects=effects,
        ratios=regressions.ratios_of_rows(rows, effects, level),
    )


def strongest_first(statistics: Floats) -> Indices:
    """Return the order. Of statistics that differ only by rounding, the first leads."""
    return np.argsort(-np.abs(statistics).astype(np.float32), kind="stable")


def two_sided(statistics: Floats) -> Floats:
    return 2 * scipy.special.ndtr(-np.abs(statistics))


def ratio_columns(ratios: Ratios, name: str = "ratio") -> dict[str, Any]:
    return {name: ratios.estimates, f"{name}_lower": ratios.lower, f"{name}_upper": ratios.upper}


def module_name(number: int) -> str:
    return f"M{number + 1}"


def statistic_columns(tests: UnivariateTests) -> dict[str, Any]:
    return {
        "statistic": tests.statistics,
        "p_value": tests.p_values,
        "q_value": tests.q_values,
        "effect": tests.effects,
    }


def _validation_p_values(results: TargetResults, tests: UnivariateTests) -> Floats:
    """Return the significant rows' one-sided p-values in the second cohorts; NaN for the rest."""
    pairs, target = results.data.second_cohorts, results.target
    found = np.flatnonzero(tests.q_values <= results.config["fdr"])
    row_sets, signs = tests.row_sets.taken(found), np.sign(tests.statistics[found])
    each = [univariate_p_values(pair, target, row_sets, signs) for pair in pairs]
    weights = [pair.counterpart(target).weight() for pair in pairs]
    p_values = np.full(tests.names.size, np.nan)
    p_values[found] = combined_p_values(np.array(each), np.array(weights))
    return p_values


def validation_columns(results: TargetResults, tests: UnivariateTests) -> dict[str, Any]:
    if not results.data.second_cohorts:
        return {}
    p_values = _validation_p_values(results, tests)
    return {"validation_p_value": p_values, "replicated": verdicts_of(p_values)}


def associations_table(results: TargetResults) -> Columns:
    features, modules = results.data.dataset.features, results.data.modules
    tests = gene_tests_alone(regressions_of(results), results.config["level"])
    members = zip(modules.rows.tolist(), modules.numbers.tolist(), strict=True)
    module_of = {features.genes[row]: module_name(number) for row, number in members}
    rows = tests.names.tolist()
    return {
        "id": [features.ids[row] for row in rows],
        "symbol": [features.symbols[row] for row in rows],
        **statistic_columns(tests),
        "module": [module_of.get(features.genes[row], "") for row in rows],
        **ratio_columns(tests.ratios),
        **validation_columns(results, tests),
        "ratio_note": tests.ratios.notes,
    }
