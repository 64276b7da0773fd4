"""Log and normalise a table's values, and find the rows that are barely expressed."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hdci.common.arrays import Floats, Mask
from hdci.common.errors import InputError
from hdci.common.notices import Notice, warning
from hdci.data.scale import (
    CLEAR_DEPTH,
    COUNTS,
    GROSS_DEPTH,
    LARGEST_LOG,
    LOGGED,
    SOME_DEPTH,
    UNLOGGED,
    Depth,
    counts_behind,
    is_skewed,
    scale_of,
    totals_vary,
)

_USUAL_LEVEL = 1
# However many samples or cells a table has, a gene that is seen in this many can be tested.
_ENOUGH_SAMPLES = 35
_MISLEADING_SHARE = 0.25  # of a usual gene's variance in CPM, which all genes would then share
_FORMULAS = {
    "log2cpm": "log2(CPM + 1)",
    "log2": "log2(x + 1)",
    "median_ratio": "log2(x + 1) after scaling by the median of ratios",
}


def rescale(
    path: Path,
    values: Floats,
    is_wanted: Mask,
    is_gene: Mask,
    options: Mapping[str, Any],
    notices: list[Notice],
) -> tuple[Mask, list[str]]:
    """Apply `transform` in place. Return the barely expressed rows not wanted, and any formula.

    Only a row that `is_gene` counts towards a sample's total.
    """
    scale, setting = scale_of(values), options["transform"]
    if setting == "auto" and scale == LOGGED and (counts := counts_behind(values)) is not None:
        values[:], scale = counts, COUNTS
        notices.append(
            Notice(
                f"{path} is log(count + 1), which keeps each sample's sequencing depth, so the "
                "counts were restored."
            )
        )
    transform = _transform_for(path, values, scale, setting, notices)
    totals = np.maximum(np.nansum(values, axis=0, where=is_gene[:, None]), 1e-100)
    if transform == "log2cpm":
        transform = _unless_dominated(path, values, totals, setting, notices)
    if transform == "log2" or (transform == "none" and scale == LOGGED):
        notices += _depth_warning(path, values, is_logged=transform == "none")
    _apply(path, values, transform, scale, totals)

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
        notices += _advice_on_low_rows(path, values, usual_need)

    if setting == "auto" and scale == COUNTS:
        filtered = int(is_low.sum()) if level is None else 0
        notices.append(_on_counts(path, transform, filtered, len(values), usual_need))
    formula = _FORMULAS.get(transform)
    if transform == "median_ratio" and scale == LOGGED:
        formula = "their own scale, less each sample's median difference from the others"
    return is_low, [formula] if formula else []


def _unless_dominated(
    path: Path, counts: Floats, totals: Floats, setting: str, notices: list[Notice]
) -> str:
    """Return log2cpm, or a better transform if dividing by the totals would link all genes."""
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


def _apply(path: Path, values: Floats, transform: str, scale: str, totals: Floats) -> None:
    if transform == "log2cpm":
        values *= 1e6 / totals
    elif transform == "median_ratio":
        depth = Depth.of(values, is_logged=scale == LOGGED)
        if not depth.is_known:
            raise InputError(
                f"{path} has too few rows with a value in every sample for the median of ratios. "
                "Set `transform` to auto."
            )
        if scale == LOGGED:
            values -= depth.offsets
            return
        sizes = 2**depth.offsets
        # Counts keep the unit of CPM, which the filter for barely expressed rows goes by.
        values /= sizes * np.median(totals / sizes) / 1e6 if scale == COUNTS else sizes
    if transform != "none":
        np.log2(np.add(values, 1, out=values), out=values)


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


def _on_counts(path: Path, transform: str, filtered: int, rows: int, needed: int) -> Notice:
    logged = f"{path} holds raw counts, so they were logged, as {_FORMULAS[transform]}."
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
    """Return the transform to apply, and say where it does not suit the scale."""
    lowest, highest = np.nanmin(values), np.nanmax(values)
    span = f"from {lowest:,.4g} to {highest:,.6g}"
    if lowest < 0:
        cure = "Set its negative values to 0, and it will be logged."
        if setting == "median_ratio" and scale == LOGGED:
            return setting
        if setting not in ("auto", "none"):
            reason = f"it cannot be logged. {cure}"
            if scale == LOGGED:
                reason = "it is logged already. Unset `transform`."
            raise InputError(f"{path} has negative values, so {reason}")
        if scale == UNLOGGED:
            notices.append(
                warning(f"{path} looks unlogged ({span}), which a linear model fits badly. {cure}")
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
        elif scale == LOGGED and highest > LARGEST_LOG:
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


def _advice_on_low_rows(path: Path, values: Floats, needed: int) -> list[Notice]:
    if np.nanmin(values) != 0 or np.nanmax(values) <= 5 * _USUAL_LEVEL:
        return []
    low = np.sum(_seldom_reach(values, _USUAL_LEVEL, needed))
    if low <= len(values) / 4:
        return []
    cure = f"`min_expression` to {_USUAL_LEVEL}"
    if needed == _ENOUGH_SAMPLES:
        cure += f" and `min_expression_share` to {needed / values.shape[1]:.2g}"
    return [
        Notice(
            f"{path}: {low:,} of the {len(values):,} rows are barely expressed. They cost time and "
            f"power; set {cure} to leave them out."
        )
    ]
