"""The scale of a table's values: what it is, logging it, and the rows that are barely expressed."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hdci.common.arrays import Floats, Mask
from hdci.common.errors import InputError

COUNTS, UNLOGGED, LOGGED = "counts", "unlogged", "logged"
_LARGEST_VALUE = 1e100
_LARGEST_LOG = 100
_LARGEST_SMALL_COUNT = 1000  # intensities can be whole numbers too, but none is small
_SAMPLED_VALUES = 1_000_000
_USUAL_LEVEL = 1
# However many samples or cells a table has, a gene that is seen in this many can be tested.
_ENOUGH_SAMPLES = 35


def scale_of(values: Floats) -> str:
    """Return `COUNTS`, `UNLOGGED` or `LOGGED`."""
    some = values[:: -(-values.size // _SAMPLED_VALUES)]
    positive = some[np.isfinite(some) & (some > 0)]
    if not positive.size:
        return LOGGED
    whole, highest = np.mean(positive % 1 == 0), np.nanmax(values)
    # One slip of the decimal point does not make a table unlogged.
    is_large = highest > _LARGEST_LOG and np.sum(positive > _LARGEST_LOG / 2) > 1 + some.size / 1e4
    is_sparse = whole == 1 and positive.size < some.size / 2 and highest > 2
    if np.nanmin(values) < 0:
        return UNLOGGED if is_large and np.mean(some < 0) < 0.25 else LOGGED
    # Estimated counts, such as RSEM's, are whole numbers in part.
    if is_sparse or (is_large and whole > 0.25 and positive.min() < _LARGEST_SMALL_COUNT):
        return COUNTS
    return UNLOGGED if is_large else LOGGED


def zeros_to_missing(path: Path, values: Floats, transform: str, notices: list[str]) -> None:
    """Make zeros NaN, in place, if they lie far below all other values: they were not measured."""
    some = values[:: -(-values.size // _SAMPLED_VALUES)]
    positive = some[np.isfinite(some) & (some > 0)]
    if not positive.size or np.any(some < 0) or not np.any(some == 0):
        return
    is_logged = positive.max() <= _LARGEST_LOG
    lowest = np.quantile(positive, 0.001)
    if lowest < (np.log2(_LARGEST_SMALL_COUNT) if is_logged else _LARGEST_SMALL_COUNT):
        return
    is_zero = values == 0
    finding = f"{path} has {is_zero.sum():,} zeros, far below its other values"
    if transform == "none":
        notices.append(
            f"Warning: {finding}. They look like missing values. "
            "Unset `transform` to treat them so."
        )
        return
    values[is_zero] = np.nan
    notices.append(f"{finding}, so they count as missing. To undo this, set `transform` to none.")


def clean(path: Path, values: Floats, notices: list[str]) -> None:
    """Make every unusable value NaN, in place."""
    if unusable := np.count_nonzero(missing := ~np.isfinite(values)):
        if unusable == values.size:
            raise InputError(f"{path} has no values left. Check the settings that leave rows out.")
        values[missing] = np.nan
        notices.append(
            f"{path}: {unusable:,} values in {missing.any(axis=1).sum():,} rows are missing or "
            "infinite. Each takes its row's mean; a row that lacks over 20% is not fitted."
        )
    if max(-np.nanmin(values), np.nanmax(values)) > _LARGEST_VALUE:
        raise InputError(f"{path} has values past {_LARGEST_VALUE:g}. Correct them, or write NA.")


def rescale(
    path: Path, values: Floats, is_wanted: Mask, options: Mapping[str, Any], notices: list[str]
) -> Mask:
    """Apply `transform` in place, and return which rows are barely expressed and not wanted."""
    scale, setting = scale_of(values), options["transform"]
    transform = _transform_for(path, values, scale, setting, notices)
    if transform == "log2cpm":
        values *= 1e6 / np.maximum(np.nansum(values, axis=0), 1e-100)
    if transform != "none":
        np.log2(np.add(values, 1, out=values), out=values)

    level, needed = options["min_expression"], options["min_expression_share"] * values.shape[1]
    usual_need = int(np.ceil(min(needed, _ENOUGH_SAMPLES)))
    is_low = np.zeros(len(values), dtype=bool)
    if level is not None:
        is_low = _seldom_reach(values, level, needed) & ~is_wanted
        if is_low.all():
            raise InputError(f"No row of {path} reaches `min_expression`. Lower it.")
        if is_low.any():
            notices.append(f"{path}: {is_low.sum():,} rows under `min_expression` were left out.")
    elif setting == "auto" and scale == COUNTS:
        is_low = _seldom_reach(values, _USUAL_LEVEL, usual_need) & ~is_wanted
        is_low &= not is_low.all()
    else:
        notices += _advice_on_low_rows(path, values, usual_need)

    if setting == "auto" and transform == "log2cpm":
        filtered = int(is_low.sum()) if level is None else 0
        notices.append(_on_counts(path, filtered, len(values), usual_need))
    return is_low


def _on_counts(path: Path, filtered: int, rows: int, needed: int) -> str:
    logged = f"{path} holds raw counts, so they were logged, as log2(CPM + 1)."
    if not filtered:
        return f"{logged} To undo this, set `transform` to none."
    return (
        f"{logged} {filtered:,} of its {rows:,} rows reach 1 CPM in fewer than {needed} samples, "
        "and were left out unless you name them. To undo this, set `transform` to none, or to "
        "log2cpm to keep every row."
    )


def _transform_for(path: Path, values: Floats, scale: str, setting: str, notices: list[str]) -> str:
    """Return the transform to apply, and say where it does not suit the scale."""
    lowest, highest = np.nanmin(values), np.nanmax(values)
    span = f"from {lowest:,.4g} to {highest:,.6g}"
    if lowest < 0:
        cure = "Set its negative values to 0, and it will be logged."
        if setting not in ("auto", "none"):
            reason = f"it cannot be logged. {cure}"
            if scale == LOGGED:
                reason = "it is logged already. Unset `transform`."
            raise InputError(f"{path} has negative values, so {reason}")
        if scale == UNLOGGED:
            notices.append(
                f"Warning: {path} looks unlogged ({span}), which a linear model fits badly. {cure}"
            )
        return "none"
    if setting == "auto":
        if scale == UNLOGGED:
            notices.append(
                f"{path} is not on a log scale ({span}), so its values were logged, as "
                "log2(x + 1). To undo this, set `transform` to none."
            )
        elif scale == LOGGED and highest > _LARGEST_LOG:
            notices.append(f"Warning: {path} looks logged, yet it reaches {highest:,.6g}.")
        return {COUNTS: "log2cpm", UNLOGGED: "log2", LOGGED: "none"}[scale]
    if setting == "none" and scale != LOGGED:
        notices.append(
            f"{path} looks like raw counts or another unlogged scale (up to {highest:,.0f}), "
            "which a linear model fits badly. Set `transform` to auto."
        )
    elif setting != "none" and scale == LOGGED and np.any(np.nan_to_num(values[:1000]) % 1):
        notices.append(
            f"Warning: {path} looks logged already ({span}), and was logged again. "
            "Unset `transform`, unless those values really are unlogged."
        )
    return setting


def _seldom_reach(values: Floats, level: float, needed: float) -> Mask:
    return np.sum(values >= level, axis=1) < needed


def _advice_on_low_rows(path: Path, values: Floats, needed: int) -> list[str]:
    if np.nanmin(values) != 0 or np.nanmax(values) <= 5 * _USUAL_LEVEL:
        return []
    low = np.sum(_seldom_reach(values, _USUAL_LEVEL, needed))
    if low <= len(values) / 4:
        return []
    share = f" and `min_expression_share` to {needed / values.shape[1]:.2g}"
    return [
        f"{path}: {low:,} of the {len(values):,} rows are barely expressed. They cost time and "
        f"power; set `min_expression` to {_USUAL_LEVEL}{share * (needed == _ENOUGH_SAMPLES)} to "
        "leave them out."
    ]
