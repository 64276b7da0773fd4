"""Intervals on the original scale, one for each row that the user gave."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from hdci.common.arrays import Floats, Mask, Texts
from hdci.inference.multiple_testing import benjamini_hochberg
from hdci.inference.standardize import REASONS, Regression
from hdci.inference.summary import Summary
from hdci.methods import METHODS

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Intervals:
    """One value for each predictor, in input order. NaN is undefined, and `note` says why.

    Attributes
    ----------
    significant
        The interval excludes zero. This is not corrected for multiple testing; `q_value` is.
    selection_frequency
        The share of bootstrap replicates in which the lasso selected the predictor.
    borderline
        `significant` could change with the seed alone.
    """

    names: Texts
    estimate: Floats
    lower: Floats
    upper: Floats
    significant: Mask
    p_value: Floats
    q_value: Floats
    selection_frequency: Floats
    borderline: Mask
    note: list[str]

    def columns(self) -> dict[str, Any]:
        return {
            each.name: getattr(self, each.name) for each in fields(self) if each.name != "names"
        }

    def to_frame(self) -> "pd.DataFrame":
        """Return a table indexed by the predictors' names."""
        import pandas as pd

        return pd.DataFrame(self.columns(), index=pd.Index(self.names, name="id"))


def report_rows(regression: Regression, summary: Summary, method: str) -> Intervals:
    """Map a summary back to the rows. Identical rows are reported once, on the first of them.

    The de-sparsified methods promise an interval for that very row, so they give none there.
    """
    names, first, copies = regression.names, regression.first_rows(), regression.copies()
    column_of = regression.column_of
    first_of_row = np.where(column_of >= 0, first[column_of], -1)
    is_ordinary = (first_of_row == np.arange(names.size)) & (copies[column_of] == 1)
    is_ordinary &= ~np.isin(column_of, [*summary.twins, *summary.reasons])
    shown, notes = is_ordinary.copy(), [""] * names.size
    for row in np.flatnonzero(~is_ordinary).tolist():
        column = int(column_of[row])
        if column < 0:
            notes[row] = f"not fitted: {REASONS[column]}"
        elif first[column] != row:
            notes[row] = f"not fitted: identical to {names[first[column]]}"
        elif copies[column] > 1 and METHODS[method].scores:
            notes[row] = f"undefined: one of {copies[column]} identical rows"
        elif column in summary.twins:
            notes[row] = f"undefined: nearly identical to {names[first[summary.twins[column]]]}"
        elif column in summary.reasons:
            notes[row] = f"undefined: {summary.reasons[column]}"
        else:
            shown[row] = True
            notes[row] = f"stands for {copies[column]} identical rows"
    if regression.design.donors.size and not METHODS[method].allows_for_donors:
        for row in np.flatnonzero(shown).tolist():
            notes[row] = "; ".join(filter(None, [notes[row], "does not allow for donors"]))

    def by_row(values: Any) -> Floats:
        return np.where(shown, values[np.maximum(column_of, 0)], np.nan)

    scales = regression.scales
    lower, upper = np.sort([by_row(summary.lower) / scales, by_row(summary.upper) / scales], axis=0)
    p_value = by_row(summary.p_value)
    return Intervals(
        names=names,
        estimate=by_row(summary.estimate) / scales,
        lower=lower,
        upper=upper,
        significant=(lower > 0) | (upper < 0),
        p_value=p_value,
        q_value=benjamini_hochberg(p_value),
        selection_frequency=by_row(summary.selection_frequency),
        borderline=by_row(summary.borderline) == 1,
        note=notes,
    )
