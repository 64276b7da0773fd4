"""The two levels below the discoveries: a data set's gene modules, and each gene alone."""

from dataclasses import dataclass

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices
from hdci.inference.group_tests import one_for_each_gene
from hdci.inference.modules import Modules, form_modules
from hdci.inference.multiple_testing import benjamini_hochberg
from hdci.study.alone import Ratios, Regressions
from hdci.study.dataset import Dataset
from hdci.study.signatures import Signatures


@dataclass(frozen=True)
class LevelTests:
    """The tests of one level, strongest first.

    Attributes
    ----------
    names
        Each gene's row, or each module's number.
    """

    names: Indices
    signatures: Signatures
    statistics: Floats
    p_values: Floats
    effects: Floats
    ratios: Ratios

    @property
    def q_values(self) -> Floats:
        return benjamini_hochberg(self.p_values)


def modules_of(dataset: Dataset) -> Modules:
    """Form the modules from each gene's most variable row, with the covariates taken out."""
    matrix = dataset.matrix
    fitted = np.flatnonzero(matrix.column_of >= 0)
    by_spread = np.argsort(-np.abs(matrix.scales[fitted]).astype(np.float32), kind="stable")
    rows = np.sort(one_for_each_gene(fitted[by_spread], dataset.groups))
    signs = np.sign(matrix.scales[rows])
    return form_modules(matrix.design.columns, rows, matrix.column_of[rows], signs)


def gene_tests_alone(regressions: Regressions, level: float) -> LevelTests:
    """Test each gene by its strongest row, allowing for the choice among its rows."""
    dataset = regressions.dataset
    matrix, groups = dataset.matrix, dataset.groups
    fitted = np.flatnonzero(matrix.column_of >= 0)
    rows = np.setdiff1d(fitted, dataset.own_rows(regressions.target))
    distinct = np.unique(np.column_stack([groups[rows], matrix.column_of[rows]]), axis=0)
    choices = np.bincount(distinct[:, 0])

    by_column = regressions.associations(matrix.design.columns)
    order = _strongest_first(by_column.statistics[matrix.column_of[rows]])
    rows = one_for_each_gene(rows[order], groups)
    p_values = _two_sided(by_column.statistics[matrix.column_of[rows]]) * choices[groups[rows]]
    order = np.argsort(np.log(p_values).astype(np.float32), kind="stable")
    rows, p_values = rows[order], np.minimum(p_values[order], 1)

    columns, scales = matrix.column_of[rows], matrix.scales[rows]
    effects = by_column.slopes[columns] / scales
    return LevelTests(
        names=rows,
        signatures=Signatures.of_genes(rows),
        statistics=by_column.statistics[columns] * np.sign(scales),
        p_values=p_values,
        effects=effects,
        ratios=regressions.ratios_of_rows(rows, effects, level),
    )


def module_tests(regressions: Regressions, modules: Modules, level: float) -> LevelTests:
    """Test each module's score. A target is no part of its own module's."""
    dataset = regressions.dataset
    whole = Signatures(modules.count, modules.rows, modules.numbers, modules.signs)
    scorable = whole.scorable(dataset.matrix, dataset.own_rows(regressions.target))
    numbers = np.flatnonzero(scorable.sizes)
    scores = scorable.taken(numbers).scores(dataset.matrix)
    statistics, slopes = regressions.associations(scores)
    order = _strongest_first(statistics)
    return LevelTests(
        names=numbers[order],
        signatures=scorable.taken(numbers[order]),
        statistics=statistics[order],
        p_values=_two_sided(statistics[order]),
        effects=slopes[order],
        ratios=regressions.ratios_of_scores(scores[order], slopes[order], level),
    )


def _strongest_first(statistics: Floats) -> Indices:
    """Return the order. Of statistics that differ only by rounding, the first leads."""
    return np.argsort(-np.abs(statistics).astype(np.float32), kind="stable")


def _two_sided(statistics: Floats) -> Floats:
    return 2 * scipy.special.ndtr(-np.abs(statistics))
