"""associations.tsv and .rnk: each gene's univariate test, given the covariates and the donors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hdci.analysis.replication import univariate_p_values
from hdci.analysis.target import TargetResults, cached_table
from hdci.analysis.univariate import Ratios, RowSets, UnivariateModels
from hdci.common.arrays import Columns, Floats, Indices
from hdci.formats import tsv
from hdci.mixed.replication import verdicts_of
from hdci.stats.associations import Associations
from hdci.stats.group_tests import one_for_each_gene
from hdci.stats.multiple_testing import benjamini_hochberg, combined_p_values, two_sided


@dataclass(frozen=True)
class UnivariateTests:
    """The univariate tests of all genes or of all modules, strongest first.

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


def univariate_models_of(results: TargetResults) -> UnivariateModels:
    return results.store.get(
        "regressions", lambda: UnivariateModels(results.dataset, results.target)
    )


def ranked_genes(regressions: UnivariateModels) -> tuple[Indices, Floats, Associations]:
    """Return each gene's best row and p-value, in order of significance, and all columns' tests.

    The p-value has a Bonferroni correction for the number of the gene's distinct rows.
    """
    dataset = regressions.dataset
    matrix, groups = dataset.matrix, dataset.groups
    fitted = np.flatnonzero(matrix.column_of >= 0)
    rows = np.setdiff1d(fitted, dataset.own_rows(regressions.target))
    width = matrix.design.width
    choices = np.bincount(np.unique(groups[rows] * width + matrix.column_of[rows]) // width)

    by_column = regressions.of_every_column
    order = strongest_first(by_column.statistics[matrix.column_of[rows]])
    rows = one_for_each_gene(rows[order], groups)
    p_values = two_sided(by_column.statistics[matrix.column_of[rows]]) * choices[groups[rows]]
    order = np.argsort(np.log(p_values).astype(np.float32), kind="stable")
    return rows[order], np.minimum(p_values[order], 1), by_column


def univariate_gene_tests(regressions: UnivariateModels, level: float) -> UnivariateTests:
    """Test each gene by its strongest row."""
    matrix = regressions.dataset.matrix
    rows, p_values, by_column = ranked_genes(regressions)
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
    """Return the order by absolute value. Ties within rounding keep their order."""
    return np.argsort(-np.abs(statistics).astype(np.float32), kind="stable")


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


def gene_tests_of(results: TargetResults) -> UnivariateTests:
    def test() -> UnivariateTests:
        return univariate_gene_tests(univariate_models_of(results), results.config["level"])

    return results.store.get("univariate_tests", test)


def associations_ranking(results: TargetResults) -> str:
    tests, genes = gene_tests_of(results), results.dataset.features.genes
    return tsv.as_rnk([genes[row] for row in tests.names.tolist()], tests.statistics)


@cached_table
def associations_table(results: TargetResults) -> Columns:
    features, modules = results.data.dataset.features, results.data.modules
    tests = gene_tests_of(results)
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
