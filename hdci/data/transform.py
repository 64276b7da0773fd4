"""`transform`: find the scale of a table's values, and then log and normalise them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hdci.common.arrays import NO_FLOATS, NO_INDICES, Floats, Indices, Mask, varies
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.data.sample_columns import centred_ranks
from hdci.stats.standardize import MAX_MISSING

# Sequencing depth: a factor that is common to all of a sample's genes.

MIN_DEPTH_ROWS, _PANEL_ROWS, _MAX_ROWS = 20, 200, 2000
# Thresholds on the share of the median gene's variance that depth explains. Published normalised
# tables reach 0.37, and raw counts from libraries of similar size only 0.18, so the share alone
# decides only extreme cases.
SOME_DEPTH, CLEAR_DEPTH, GROSS_DEPTH = 0.05, 0.15, 0.4


@dataclass(frozen=True)
class Depth:
    """A table's well-expressed `rows` on a log2 scale: their medians, and the deviations."""

    rows: Indices
    levels: Floats
    deviations: Floats

    @classmethod
    def of(cls, values: Floats, is_logged: bool) -> "Depth":
        """Measure on the complete rows: all of a panel, or else the better expressed half."""
        is_complete = np.isfinite(values) if is_logged else values > 0
        rows = np.flatnonzero(is_complete.all(axis=1))
        rows = rows[:: rows.size // _MAX_ROWS + 1]
        if rows.size < MIN_DEPTH_ROWS:
            return cls(NO_INDICES, NO_FLOATS, np.zeros((1, values.shape[1])))
        logged = values[rows] if is_logged else np.log2(values[rows])
        levels = np.median(logged, axis=1)
        highest = np.argsort(-levels, kind="stable")[: max(len(levels) // 2, _PANEL_ROWS)]
        return cls(rows[highest], levels[highest], (logged - levels[:, None])[highest])

    @property
    def is_known(self) -> bool:
        return len(self.deviations) >= MIN_DEPTH_ROWS

    @property
    def is_panel(self) -> bool:
        """Whether the rows are so few that the offsets are imprecise."""
        return len(self.deviations) < _PANEL_ROWS

    @cached_property
    def offsets(self) -> Floats:
        """Each sample's median log ratio. A few dominant genes do not move it."""
        return np.median(self.deviations, axis=0)

    def share(self, removed: Floats | float = 0.0) -> float:
        """Return the median gene's share of variance due to depth, after subtracting `removed`."""
        variances = np.var(self.deviations - removed, axis=1)
        if not (self.is_known and variances.any()):
            return 0.0
        left = np.var(self.deviations - self.offsets, axis=1)
        return float(1 - np.median(left[variances > 0] / variances[variances > 0]))


# Detecting the scale, and missing values

COUNTS, UNLOGGED, LOGGED = "counts", "unlogged", "logged"
_MAX_VALUE = 1e100
MAX_LOG = 100
_MAX_SMALL_COUNT = 1000  # intensities can be whole numbers too, but none is small
_SAMPLED_VALUES = 1_000_000
_MAX_USUAL_LOG = 20
MISSING_CODES = (99, 999, 9999, 99999)
_SMALLEST_LIBRARY = 2e6  # TPM, CPM and FPKM add up to less


def _some_rows(values: Floats) -> Floats:
    return values[:: math.ceil(values.size / _SAMPLED_VALUES)]


def is_skewed(values: Floats) -> bool:
    """Whether the rows are right-skewed, with a variance that grows with the mean."""
    values = _some_rows(values)
    rows = values[np.mean(values > 0, axis=1) > 0.9]
    rows = rows[varies(rows)]
    if len(rows) < 10 or np.nanmin(values) < 0:
        return False
    means, sds = np.nanmean(rows, axis=1), np.nanstd(rows, axis=1)
    skews = np.nanmean(((rows - means[:, None]) / sds[:, None]) ** 3, axis=1)
    is_higher = means >= np.median(means)
    growth = centred_ranks(means) @ centred_ranks(sds)
    return bool(np.median(skews[is_higher]) > 0.5 and growth > 0.6)


def totals_vary(values: Floats) -> bool:
    """Whether the samples add up to different totals, unlike TPM and CPM."""
    totals = np.nansum(values, axis=0)
    return bool(totals.std() > 0.05 * totals.mean())


def _are_estimated_counts(values: Floats) -> bool:
    """Whether fractional values vary with library size, as salmon's and RSEM's counts do."""
    if not totals_vary(values):
        return False
    is_library = np.median(np.nansum(values, axis=0)) > _SMALLEST_LIBRARY and np.nanmin(values) == 0
    return Depth.of(values, is_logged=False).share() > (SOME_DEPTH if is_library else GROSS_DEPTH)


def base_of_logged_counts(values: Floats) -> float | None:
    """Return the logarithm's base, if these values are log(count + 1) and keep their depth."""
    if np.nanmin(values) < 0 or np.nanmax(values) > 2 * _MAX_USUAL_LOG:
        return None
    sample = _some_rows(values)
    smallest = np.unique(sample[sample > 0])[:20]  # rounding blurs the larger counts
    if not np.any(smallest % 1) or Depth.of(values, is_logged=True).share() < SOME_DEPTH:
        return None
    for base in (2, np.e, 10):
        counts = base**smallest - 1
        if counts.min() > 0.9 and np.all(np.abs(counts - counts.round()) < 0.1):
            return base
    if np.mean(sample == 0) > 0.05 and _are_estimated_counts(2**values - 1):
        return 2
    return None


def scale_of(values: Floats) -> str:
    """Return `COUNTS`, `UNLOGGED` or `LOGGED`."""
    sample = _some_rows(values)
    positive = sample[np.isfinite(sample) & (sample > 0)]
    if not positive.size:
        return LOGGED
    integer_share, highest = np.mean(positive % 1 == 0), np.nanmax(values)
    # One misplaced decimal point does not make a table unlogged.
    is_large = highest > MAX_LOG and np.sum(positive > MAX_LOG / 2) > 1 + sample.size / 1e4
    is_sparse = integer_share == 1 and positive.size < sample.size / 2 and highest > 2
    if np.nanmin(values) < 0:
        return UNLOGGED if is_large and np.mean(sample < 0) < 0.25 else LOGGED
    is_unlogged = is_large or (highest > _MAX_USUAL_LOG and is_skewed(values))
    if not is_unlogged:
        return COUNTS if is_sparse else LOGGED
    if positive.min() >= _MAX_SMALL_COUNT and not is_sparse:
        return UNLOGGED
    # Estimated counts, such as RSEM's, are whole numbers in part, or not at all.
    return COUNTS if integer_share > 0.25 or _are_estimated_counts(values) else UNLOGGED


def codes_to_missing(path: Path, values: Floats, notices: list[Notice]) -> None:
    """Make a code such as -999 NaN, in place, if it repeats far outside all other values."""
    for code in (np.nanmin(values), np.nanmax(values)):
        if abs(code) not in MISSING_CODES:
            continue
        is_code = values == code
        rest = values[np.isfinite(values) & ~is_code]
        if is_code.sum() > 1 and rest.size and np.abs(rest - code).min() > np.ptp(rest):
            values[is_code] = np.nan
            notices.append(
                warning(
                    f"{path} has {code:g} in {is_code.sum():,} cells, far outside its other "
                    "values, so those count as missing."
                )
            )


def zeros_to_missing(path: Path, values: Floats, transform: str, notices: list[Notice]) -> bool:
    """Set zeros to NaN if all other values are far larger. Return whether zero means missing."""
    sample = _some_rows(values)
    positive = sample[np.isfinite(sample) & (sample > 0)]
    if not positive.size or np.any(sample < 0):
        return False
    is_logged = positive.max() <= MAX_LOG
    lowest = np.quantile(positive, 0.001)
    if lowest < (np.log2(_MAX_SMALL_COUNT) if is_logged else _MAX_SMALL_COUNT):
        return False
    if not np.any(sample == 0):
        return transform != "none"
    is_zero = values == 0
    finding = f"{path} has {is_zero.sum():,} zeros, far below its other values"
    if transform == "none":
        notices.append(
            warning(
                f"{finding}. They look like missing values. Unset `transform` to treat them so."
            )
        )
        return False
    values[is_zero] = np.nan
    notices.append(
        Notice(f"{finding}, so they count as missing. To undo this, set `transform` to none.")
    )
    return True


def clean(path: Path, values: Floats, ids: Sequence[str], notices: list[Notice]) -> None:
    """Make every unusable value NaN, in place."""
    lost = np.flatnonzero(np.isneginf(values).mean(axis=1) > MAX_MISSING)
    if lost.size:
        notices.append(
            warning(
                f"{path} has -Inf, the log of zero, which counts as missing. So these rows "
                f"are not fitted: {some_of(ids[row] for row in lost.tolist())}. Give the unlogged "
                "values instead."
            )
        )
    if unusable := np.count_nonzero(missing := ~np.isfinite(values)):
        if unusable == values.size:
            raise InputError(f"{path} has no values left. Check the settings that leave rows out.")
        values[missing] = np.nan
        notices.append(
            Notice(
                f"{path}: {counted(unusable, 'value')} in "
                f"{counted(missing.any(axis=1).sum(), 'row')} {'is' if unusable == 1 else 'are'} "
                "missing or infinite. Each takes its row's mean; a row that lacks over 20% is not "
                "fitted."
            )
        )
    if max(-np.nanmin(values), np.nanmax(values)) > _MAX_VALUE:
        raise InputError(f"{path} has values past {_MAX_VALUE:g}. Correct them, or write NA.")


# The transform

_USUAL_LEVEL = 1
# However many samples or cells a table has, a gene that is seen in this many can be tested.
_ENOUGH_SAMPLES = 35
_MISLEADING_SHARE = 0.25  # of the median gene's variance, which CPM would add to every gene
FORMULAS = {
    "log2cpm": "log2(CPM + 1)",
    "log2": "log2(x + 1)",
    "median_ratio": "log2(x + 1) after scaling by the median of ratios",
    "median_difference": "their own scale, less each sample's median difference from the others",
}
TRANSFORMS = ("none", *FORMULAS)


class Rescaled(NamedTuple):
    """A record of the transform that `rescale` applied.

    Attributes
    ----------
    transform
        One of `TRANSFORMS`. median_difference is the median of ratios for logged values.
    log_base
        The base, if the table was log(count + 1) and the counts were restored first.
    reference
        Each row's value in the reference profile, or NaN if the row was not used to measure depth.
    is_low
        The barely expressed rows, except those in `keep_rows`.
    """

    transform: str
    log_base: float | None
    reference: Floats
    is_low: Mask


def rescale(
    path: Path,
    values: Floats,
    is_wanted: Mask,
    is_gene: Mask,
    options: Mapping[str, Any],
    notices: list[Notice],
) -> Rescaled:
    """Apply `transform` in place. Only a row that `is_gene` counts towards a sample's total."""
    scale, setting = scale_of(values), options["transform"]
    log_base = base_of_logged_counts(values) if setting == "auto" and scale == LOGGED else None
    if log_base:
        values[:], scale = log_base**values - 1, COUNTS
        notices.append(
            Notice(
                f"{path} is log(count + 1), which keeps each sample's sequencing depth, so the "
                "counts were restored."
            )
        )
    transform = _transform_for(path, values, scale, setting, notices)
    totals = np.maximum(np.nansum(values, axis=0, where=is_gene[:, None]), 1e-100)
    if transform == "log2cpm":
        transform = _checked_cpm(path, values, totals, setting, notices)
    if transform == "log2" or (transform == "none" and scale == LOGGED):
        notices += _depth_warning(path, values, is_logged=transform == "none")
    if transform == "median_ratio" and scale == LOGGED:
        transform = "median_difference"
    reference = _normalise(path, values, transform, scale, totals)
    reference[~is_gene] = np.nan
    if transform not in ("none", "median_difference"):
        np.log2(np.add(values, 1, out=values), out=values)

    level, needed = options["min_expression"], options["min_expression_share"] * values.shape[1]
    usual_need = int(np.ceil(min(needed, _ENOUGH_SAMPLES)))
    is_low = np.zeros(len(values), dtype=bool)
    if level is not None:
        is_low = _seldom_reach(values, level, needed) & ~is_wanted
        if is_low.all():
            raise InputError(f"No row of {path} reaches `min_expression`. Lower it.")
        if is_low.any():
            notices.append(
                Notice(f"{path}: {is_low.sum():,} rows under `min_expression` were left out.")
            )
    elif setting == "auto" and scale == COUNTS:
        is_low = _seldom_reach(values, _USUAL_LEVEL, usual_need) & ~is_wanted
        is_low &= not is_low.all()
    else:
        notices += _low_rows_notice(path, values, usual_need)

    if setting == "auto" and scale == COUNTS:
        filtered = int(is_low.sum()) if level is None else 0
        notices.append(_raw_counts_notice(path, transform, filtered, len(values), usual_need))
    return Rescaled(transform, log_base, reference, is_low)


def _checked_cpm(
    path: Path, counts: Floats, totals: Floats, setting: str, notices: list[Notice]
) -> str:
    """Return log2cpm, or another transform if CPM would make all genes correlate."""
    depth = Depth.of(counts, is_logged=False)
    if depth.share(np.log2(totals)) <= _MISLEADING_SHARE:
        return "log2cpm"
    problem = (
        f"a few genes make up much of each sample's total in {path}, as on a small panel, so CPM "
        "makes all others rise and fall together."
    )
    if setting != "auto":
        notices.append(warning(f"{problem} Unset `transform`."))
        return setting
    if depth.share() < SOME_DEPTH:
        notices.append(
            Notice(f"CPM was not used: {problem} Those others show one depth in all samples.")
        )
        return "log2"
    notices.append(Notice(f"CPM was not used: {problem}"))
    if depth.is_panel:
        notices.append(
            warning(
                f"{path} is too small a panel to measure depth well. Steady genes, such as "
                "housekeeping ones, may seem to predict each other."
            )
        )
    return "median_ratio"


def _normalise(path: Path, values: Floats, transform: str, scale: str, totals: Floats) -> Floats:
    """Normalise each sample for its depth, in place, and return `Rescaled.reference`."""
    reference = np.full(len(values), np.nan)
    if transform == "log2cpm":
        values *= 1e6 / totals
        is_known = ~np.isnan(values)
        return values.sum(axis=1, where=is_known) / np.maximum(is_known.sum(axis=1), 1)
    if transform in ("none", "log2"):
        return reference
    depth = Depth.of(values, is_logged=scale == LOGGED)
    if not depth.is_known:
        raise InputError(
            f"{path} has too few rows with a value in every sample for the median of ratios. "
            "Set `transform` to auto."
        )
    if scale == LOGGED:
        values -= depth.offsets
        reference[depth.rows] = depth.levels
        return reference
    sizes = 2**depth.offsets
    # Counts are scaled to CPM, the unit of the filter for barely expressed rows.
    usual_total = np.median(totals / sizes) if scale == COUNTS else 1e6
    values /= sizes * usual_total / 1e6 if scale == COUNTS else sizes
    reference[depth.rows] = 2**depth.levels * 1e6 / usual_total
    return reference


def _depth_warning(path: Path, values: Floats, is_logged: bool) -> list[Notice]:
    """Return a warning if values that will not be normalised need it."""
    share = Depth.of(values, is_logged).share()
    looks_raw = not is_logged and totals_vary(values)
    if share <= (CLEAR_DEPTH if looks_raw else GROSS_DEPTH):
        return []
    return [
        warning(
            f"in {path}, a sample's genes are high or low together, which is {share:.0%} of "
            "a usual gene's variance. If that is sequencing depth or loading, any gene will seem "
            "to predict any other: set `transform` to median_ratio."
        )
    ]


def _raw_counts_notice(path: Path, transform: str, filtered: int, rows: int, needed: int) -> Notice:
    logged = f"{path} holds raw counts, so they were logged, as {FORMULAS[transform]}."
    level = "1" if transform == "log2" else "1 CPM"
    if not filtered:
        return Notice(f"{logged} To undo this, set `transform` to none.")
    return Notice(
        f"{logged} {filtered:,} of its {rows:,} rows reach {level} in fewer than {needed} samples, "
        "and were left out unless you name them. To undo this, set `transform` to none, or to "
        f"{transform} to keep every row."
    )


def _transform_for(
    path: Path, values: Floats, scale: str, setting: str, notices: list[Notice]
) -> str:
    """Return the transform to apply, with a notice if it does not suit the values' scale."""
    lowest, highest = np.nanmin(values), np.nanmax(values)
    span = f"from {lowest:,.4g} to {highest:,.6g}"
    if lowest < 0:
        hint = "Set its negative values to 0, and it will be logged."
        if setting == "median_ratio" and scale == LOGGED:
            return setting
        if setting not in ("auto", "none"):
            reason = f"it cannot be logged. {hint}"
            if scale == LOGGED:
                reason = "it is logged already. Unset `transform`."
            raise InputError(f"{path} has negative values, so {reason}")
        if scale == UNLOGGED:
            notices.append(
                warning(f"{path} looks unlogged ({span}), which a linear model fits badly. {hint}")
            )
        return "none"
    if setting == "auto":
        if scale == UNLOGGED:
            notices.append(
                Notice(
                    f"{path} is not on a log scale ({span}), so its values were logged, as "
                    "log2(x + 1). To undo this, set `transform` to none."
                )
            )
        elif scale == LOGGED and highest > MAX_LOG:
            notices.append(warning(f"{path} looks logged, yet it reaches {highest:,.6g}."))
        elif scale == LOGGED and is_skewed(values):
            notices.append(
                warning(
                    f"{path} was taken as logged ({span}), but its values are skewed as "
                    "unlogged ones are. If they are unlogged, set `transform` to log2."
                )
            )
        return {COUNTS: "log2cpm", UNLOGGED: "log2", LOGGED: "none"}[scale]
    if setting == "none" and scale != LOGGED:
        notices.append(
            Notice(
                f"{path} looks like raw counts or another unlogged scale (up to {highest:,.0f}), "
                "which a linear model fits badly. Set `transform` to auto."
            )
        )
    elif setting in ("log2", "log2cpm") and scale == LOGGED and _looks_logged(values):
        notices.append(
            warning(
                f"{path} looks logged already ({span}), and was logged again. "
                "Unset `transform`, unless those values really are unlogged."
            )
        )
    return setting


def _looks_logged(values: Floats) -> bool:
    return bool(np.any(np.nan_to_num(values[:1000]) % 1)) and not is_skewed(values)


def _seldom_reach(values: Floats, level: float, needed: float) -> Mask:
    return np.sum(values >= level, axis=1) < needed


def _low_rows_notice(path: Path, values: Floats, needed: int) -> list[Notice]:
    if np.nanmin(values) != 0 or np.nanmax(values) <= 5 * _USUAL_LEVEL:
        return []
    low = np.sum(_seldom_reach(values, _USUAL_LEVEL, needed))
    if low <= len(values) / 4:
        return []
    hint = f"`min_expression` to {_USUAL_LEVEL}"
    if needed == _ENOUGH_SAMPLES:
        hint += f" and `min_expression_share` to {needed / values.shape[1]:.2g}"
    return [
        Notice(
            f"{path}: {low:,} of the {len(values):,} rows are barely expressed. They cost time and "
            f"power; set {hint} to leave them out."
        )
    ]
