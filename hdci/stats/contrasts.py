"""Linear combinations uᵀβ of a regression's coefficients, such as the sum of a gene's rows."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hdci.common.arrays import Floats, Indices, Mask, Texts
from hdci.stats.intervals import DesignIntervals, Intervals
from hdci.stats.standardize import Regression


@dataclass(frozen=True)
class Contrasts:
    """Named contrasts of one regression.

    Attributes
    ----------
    weights : (contrasts, predictors) sparse array
        The weights of the design's standardised coefficients that give uᵀβ on the original scale.
    notes
        The reason why a contrast has no interval, or "" if it has one.
    """

    names: Texts
    weights: csr_array
    notes: list[str]

    @classmethod
    def of_matrix(cls, regression: Regression, matrix: Floats, names: Texts) -> "Contrasts":
        """Return a contrast for each row u of `matrix`, which has a column for each coefficient."""
        lacks_coefficient = ~_has_coefficient(regression)
        notes = []
        for contrast in matrix:
            unfitted = regression.names[(contrast != 0) & lacks_coefficient]
            notes.append(f"undefined: {unfitted[0]} is not fitted" if unfitted.size else "")
        return cls(names, csr_array(matrix) @ _to_original_scale(regression), notes)

    @classmethod
    def of_groups(cls, regression: Regression, groups: Indices, names: Texts) -> "Contrasts":
        """Return the sum of each group's coefficients. `groups` has each row's place in `names`."""
        rows = np.arange(groups.size)
        members = csr_array((np.ones(rows.size), (groups, rows)), shape=(len(names), rows.size))
        fitted_rows = members @ _has_coefficient(regression)
        notes = ["" if count else "undefined: none of its rows is fitted" for count in fitted_rows]
        return cls(names, members @ _to_original_scale(regression), notes)

    def report(self, summary: DesignIntervals, method: str) -> Intervals:
        """Return the bootstrap's intervals for these contrasts, with their names and notes."""
        is_defined = np.array([not note for note in self.notes])

        def if_defined(values: Floats | Mask) -> Floats:
            return np.where(is_defined, values, np.nan)

        return Intervals.of(
            method,
            names=self.names,
            estimate=if_defined(summary.estimate),
            lower=if_defined(summary.lower),
            upper=if_defined(summary.upper),
            p_value=if_defined(summary.p_value),
            selection_frequency=if_defined(summary.selection_frequency),
            borderline=summary.borderline & is_defined,
            note=self.notes,
        )


def _has_coefficient(regression: Regression) -> Mask:
    """For each row, whether it is fitted. Of identical rows, only the first is."""
    return np.isin(np.arange(regression.names.size), regression.first_rows())


def _to_original_scale(regression: Regression) -> csr_array:
    """Return the (rows, predictors) matrix that turns the design's coefficients into the rows'."""
    rows = np.flatnonzero(_has_coefficient(regression))
    places = (rows, regression.column_of[rows])
    shape = (regression.names.size, regression.design.width)
    return csr_array((1 / regression.scales[rows], places), shape=shape)
