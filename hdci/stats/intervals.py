"""Intervals and p-values: for a design's columns, and then for each row that the user gave."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from hdci.common.arrays import Columns, Floats, Indices, Mask, Texts
from hdci.common.errors import check_count
from hdci.common.parallel import Workers
from hdci.methods import METHODS
from hdci.stats.multiple_testing import benjamini_hochberg, critical_value, two_sided
from hdci.stats.standardize import REASONS, Regression

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


_BLOCK_CELLS = 500_000


@dataclass
class DesignIntervals:
    """One value for each predictor of a design, on the standardised scale; NaN where undefined.

    `reasons` says why a predictor has no interval, and `twins` has the near copy that prevents one.
    """

    estimate: Floats
    lower: Floats
    upper: Floats
    p_value: Floats
    borderline: Mask
    selection_frequency: Floats
    reasons: dict[int, str] = field(default_factory=dict)
    twins: dict[int, int] = field(default_factory=dict)

    @property
    def significant(self) -> Mask:
        return (self.lower > 0) | (self.upper < 0)


def _normal_p_values(centre: Floats, sd: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return two_sided(np.where(centre == 0, 0, centre / sd))


def normal_summary(estimate: Floats, error: Floats, level: float) -> DesignIntervals:
    half_width = scipy.special.ndtri((1 + level) / 2) * error
    return _symmetric_summary(estimate, half_width, _normal_p_values(estimate, error))


def t_summary(
    estimate: Floats, error: Floats, degrees_of_freedom: int, level: float
) -> DesignIntervals:
    half_width = critical_value(degrees_of_freedom, level) * error
    with np.errstate(divide="ignore", invalid="ignore"):  # an exact fit has no error
        p_value = 2 * scipy.special.stdtr(degrees_of_freedom, -abs(estimate / error))
    return _symmetric_summary(estimate, half_width, p_value)


def _symmetric_summary(estimate: Floats, half_width: Floats, p_value: Floats) -> DesignIntervals:
    never, unknown = np.zeros(estimate.size, dtype=bool), np.full(estimate.size, np.nan)
    return DesignIntervals(
        estimate, estimate - half_width, estimate + half_width, p_value, never, unknown
    )


def percentile_summary(
    estimate: Floats, values_of: Callable[[slice], Floats], replicates: int, frequency: Floats,
    level: float, workers: Workers, calls_only: bool = False,
) -> DesignIntervals:  # fmt: skip
    """Summarise `values_of(block)`, a (predictors, replicates) array whose percentiles are the
    interval. Blocks keep memory from growing as predictors × replicates.

    The p-value is the normal tail of the replicates' mean over their standard deviation. A call is
    borderline if moving a percentile's rank by two binomial standard errors would change it. With
    `calls_only`, an interval that certainly contains zero is left undefined, which is far faster.
    """
    tail, last = (1 - level) / 2, replicates - 1
    rank_error = 2 * np.sqrt(tail * (1 - tail) / replicates)
    shares = np.clip([tail, tail - rank_error, tail + rank_error], 0, 1)
    ranks = np.concatenate([shares, 1 - shares]) * last
    below = np.floor(ranks).astype(int)
    above, fraction = np.minimum(below + 1, last), ranks - below

    depth = int(np.max(np.minimum(above + 1, replicates - below)))  # of the ranks, from either end

    def summarise(span: range) -> Floats:
        values = values_of(slice(span.start, span.stop))
        if not calls_only:
            return ends_of(values)
        rarer_sign = np.minimum(*(np.count_nonzero(x, axis=1) for x in (values > 0, values < 0)))
        result, undecided = np.full((len(values), 1 + ranks.size), np.nan), rarer_sign < depth
        result[undecided] = ends_of(values[undecided])
        return result

    def ends_of(values: Floats) -> Floats:
        mean = values.mean(axis=1)
        values.sort(axis=1)
        ends = values[:, below] + (values[:, above] - values[:, below]) * fraction
        values -= mean[:, None]
        sd = np.sqrt(np.einsum("ij,ij->i", values, values) / max(last, 1))
        return np.column_stack([_normal_p_values(mean, sd), ends])

    blocks = workers.batches(range(estimate.size), max(_BLOCK_CELLS // replicates, 1))
    p_value, lower, low_out, low_in, upper, up_out, up_in = np.vstack(
        list(workers.map("intervals", summarise, blocks))
    ).T
    borderline = ((low_in > 0) | (up_in < 0)) & ~((low_out > 0) | (up_out < 0))
    return DesignIntervals(estimate, lower, upper, p_value, borderline, frequency)


# Intervals on the original scale, one for each row that the user gave.

# The threshold of stability selection (Meinshausen and Bühlmann 2010), and also pBLOPR's.
STABLE_FREQUENCY = 0.5


@dataclass(frozen=True)
class Intervals:
    """One value for each predictor, group or contrast. NaN is undefined, and `note` says why.

    Attributes
    ----------
    significant
        The interval excludes zero. This is not corrected for multiple testing; `q_value` is.
    selection_frequency
        The share of bootstrap replicates in which the lasso selected the predictor.
    borderline
        `significant` could change with the seed alone.
    stable
        `significant`, and selected in at least half of the replicates. It is NaN for every method
        but the paired bootstraps.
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
    stable: Mask | Floats | None = None

    @classmethod
    def of(
        cls,
        method: str,
        names: Texts,
        estimate: Floats,
        lower: Floats,
        upper: Floats,
        p_value: Floats,
        selection_frequency: Floats,
        borderline: Mask,
        note: list[str],
    ) -> "Intervals":
        """Return a method's intervals, with the calls and the q-values that follow from them."""
        significant = (lower > 0) | (upper < 0)
        stable: Mask | Floats = np.full(significant.size, np.nan)
        if METHODS[method].is_paired_bootstrap:
            stable = significant & (selection_frequency >= STABLE_FREQUENCY)
        return cls(
            names=names,
            estimate=estimate,
            lower=lower,
            upper=upper,
            significant=significant,
            p_value=p_value,
            q_value=benjamini_hochberg(p_value),
            selection_frequency=selection_frequency,
            borderline=borderline,
            note=note,
            stable=stable,
        )

    @property
    def is_stable(self) -> Mask:
        """`stable`, with False where the method does not define it."""
        return np.asarray(self.stable) == 1

    def columns(self) -> dict[str, Any]:
        return {
            each.name: getattr(self, each.name) for each in fields(self) if each.name != "names"
        }

    def to_frame(self) -> "pd.DataFrame":
        """Return a table indexed by the predictors' names."""
        import pandas as pd

        return pd.DataFrame(self.columns(), index=pd.Index(self.names, name="id"))

    def plot(self, ax: "Axes | None" = None, top: int = 25) -> "Axes":
        """Draw a forest plot of the `top` intervals, and return its Matplotlib axes.

        The calls come first, in the order of significant.tsv.
        """
        check_count("top", top, 1)
        if ax is None:
            from matplotlib import pyplot

            height = 1.2 + 0.22 * min(top, len(self.names))
            ax = pyplot.figure(figsize=(6, height), layout="constrained").add_subplot()
        order = strongest_first(self.columns())
        order = order[np.argsort(~self.significant[order], kind="stable")]
        shown = order[~np.isnan(self.lower[order])][:top]
        kinds = [
            ("stable", self.is_stable, "#0b63a8"),
            ("excludes zero", self.significant & ~self.is_stable, "#c2571a"),
            ("includes zero", ~self.significant, "#7a838c"),
        ]
        for label, is_of_kind, colour in kinds:
            places = np.flatnonzero(is_of_kind[shown])
            if places.size:
                rows = shown[places]
                ax.hlines(places, self.lower[rows], self.upper[rows], color=colour)
                ax.plot(self.estimate[rows], places, "o", color=colour, ms=4, label=label)
        ax.axvline(0, color="black", lw=0.7)
        ax.set_yticks(range(shown.size), map(str, self.names[shown]), parse_math=False)
        ax.set(xlabel="Estimate and confidence interval", ylim=(shown.size - 0.4, -0.6))
        if shown.size:
            ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
        return ax


def strongest_first(intervals: Columns) -> Indices:
    """Return the order of a table of intervals: stable first, and then by selection frequency.

    Ties are broken by the p-value, and then by an interval's length relative to its distance from
    zero.
    """
    lower, upper = intervals["lower"], intervals["upper"]
    with np.errstate(divide="ignore", invalid="ignore"):
        relative_length = (upper - lower) / np.abs(upper + lower)
    is_stable = np.asarray(intervals["stable"]) == 1
    frequency = intervals["selection_frequency"]
    return np.lexsort([relative_length, intervals["p_value"], -frequency, ~is_stable])


def report_rows(regression: Regression, summary: DesignIntervals, method: str) -> Intervals:
    """Map a summary back to the rows. Identical rows are reported once, on the first of them.

    A de-sparsified interval is for one row's own coefficient, so it is undefined for identical
    rows.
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
    return Intervals.of(
        method,
        names=names,
        estimate=by_row(summary.estimate) / scales,
        lower=lower,
        upper=upper,
        p_value=by_row(summary.p_value),
        selection_frequency=by_row(summary.selection_frequency),
        borderline=by_row(summary.borderline) == 1,
        note=notes,
    )
