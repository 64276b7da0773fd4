"""Distinguish the samples from other numeric columns: statistics, p-values, lengths, counts.

A sample is a column here, whatever the file's orientation. Settings take precedence, then the
format, and then the values. A suspicious heading by itself only causes a warning.
"""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from hdci.common.arrays import Floats, Mask, every_nth
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, warning
from hdci.formats import vocabulary
from hdci.formats.body import template_of
from hdci.formats.cells import squashed
from hdci.formats.record import Table

Reasons = dict[int, str]

_MIN_ROWS, _MAX_ROWS = 10, 1000
_SAME_SAMPLES = 0.8  # the median gene's correlation between two measures of the same samples


def matching(names: Sequence[str], patterns: Sequence[str]) -> Mask:
    """Return which names match a pattern: a whole name, or one with * and ? as in a shell."""
    found = [any(name == x or fnmatchcase(name, x) for x in patterns) for name in names]
    return np.array(found, dtype=bool)


def _words(heading: str) -> str:
    return re.sub(r"[\W_]+", " ", heading).lower()


def _traits(values: Floats) -> dict[str, Mask]:
    """Return the kinds of number that each column holds."""
    is_whole, is_negative = ~np.any(np.nan_to_num(values) % 1, axis=0), np.any(values < 0, axis=0)
    return {
        "whole numbers": is_whole,
        "values from 0 to 1": ~is_whole & ~is_negative & ~np.any(values > 1, axis=0),
        "negative values": np.mean(values < 0, axis=0) > 0.2,
    }


def _families(names: Sequence[str]) -> dict[str, list[int]]:
    """Return sets of columns that cover the same samples, such as "* count" and "* TPM"."""
    by_pattern: dict[str, dict[str, int]] = defaultdict(dict)
    for index, name in enumerate(names):
        by_pattern["*"][name] = index
        for cut in re.finditer(r"[ ._:/-]+", name):
            by_pattern[name[: cut.end()] + "*"][name[cut.end() :]] = index
            by_pattern["*" + name[cut.start() :]][name[: cut.start()]] = index
    plain = by_pattern.pop("*")
    by_samples: dict[frozenset[str], dict[str, list[int]]] = defaultdict(dict)
    for pattern, columns in by_pattern.items():
        if len(columns) > 2:
            by_samples[frozenset(columns)][pattern] = [columns[name] for name in sorted(columns)]
    for samples, families in by_samples.items():
        if samples <= plain.keys():
            families[""] = [plain[name] for name in sorted(samples)]
    several = [families for families in by_samples.values() if len(families) > 1]
    return max(several, key=lambda x: (sum(map(len, x.values())), -len(x)), default={})


def _is_another_kind(one: Floats, other: Floats) -> tuple[bool, bool]:
    """Return whether two families differ in kind, and whether they measure the same samples."""
    sizes = [np.nanmedian(np.nanmean(np.abs(each), axis=0)) for each in (one, other)]
    pairs = zip(_traits(one).values(), _traits(other).values(), strict=True)
    differ = max(sizes) > 30 * min(sizes) or any(abs(a.mean() - b.mean()) > 0.8 for a, b in pairs)
    x, y = (np.nan_to_num(each - np.nanmean(each, axis=1, keepdims=True)) for each in (one, other))
    correlations = np.vecdot(x, y) / np.sqrt(np.vecdot(x, x) * np.vecdot(y, y))
    return bool(differ), bool(np.nanmedian(correlations) > _SAME_SAMPLES)


def _other_measures(path: Path, values: Floats, names: Sequence[str]) -> Reasons:
    """Where each sample has several columns, return those that are not its expression values."""
    families = _families(names)
    if sum(map(len, families.values())) < len(names) / 2:
        return {}
    is_share = _traits(values)["values from 0 to 1"]
    # The likeliest to be expression comes first.
    penalties = {
        key: (bool(vocabulary.STATISTIC_HEADING.search(_words(key))), is_share[x].all())
        for key, x in families.items()
    }
    first, *others = sorted(families, key=penalties.__getitem__)
    kept = [first]
    for key in others:
        differ, is_twin = _is_another_kind(values[:, families[first]], values[:, families[key]])
        if penalties[key] > penalties[first] and (differ or is_twin):
            continue
        measure, expected = (vocabulary.MEASURE_HEADING.findall(_words(x)) for x in (key, first))
        if differ or (is_twin and measure != expected):
            raise InputError(
                f"{path} has several kinds of column for each sample: "
                f"{some_of(map(repr, filter(None, families)), 8)}. Choose one with "
                "`sample_columns`, or drop the others with `exclude_columns`."
            )
        kept.append(key)  # such as each patient's tumour and normal tissue
    samples = {index for key in kept for index in families[key]}
    reason = f"the samples are {' and '.join(repr(pattern or 'plain') for pattern in kept)}"
    return {
        index: reason
        for index in range(len(names))
        if index not in samples and len(kept) < len(families)
    }


def centred_ranks(values: Floats) -> Floats:
    """Return centred unit-length ranks, whose dot products are Spearman correlations."""
    order = np.argsort(values)
    ranks = np.searchsorted(values[order], values).astype(float)
    ranks -= ranks.mean()
    return ranks / (np.linalg.norm(ranks) or 1)


def _unlike_the_rest(values: Floats, names: Sequence[str], is_suspect: Mask) -> dict[str, Mask]:
    """Return the columns that differ from the others, by reason.

    A low-quality sample must be kept, so the difference must be extreme unless the heading is
    suspect.
    """
    is_usual = ~is_suspect if not is_suspect.all() else is_suspect
    usual = np.nan_to_num(np.nanmedian(values[:, is_usual], axis=1))
    filled = np.where(np.isnan(values), usual[:, None], values)
    correlations = np.array([centred_ranks(column) for column in filled.T]) @ centred_ranks(usual)
    found = {}
    for kind, has in _traits(values).items():
        share, is_expected = has[is_usual].mean(), kind == "negative values" and np.any(usual < 0)
        found[f"{kind}, unlike the samples"] = has & (share < 0.25 and not is_expected)
        if kind == "whole numbers" and share > 0.75:
            found["fractions, unlike the samples"] = ~has & ((correlations < 0.5) | is_suspect)

    is_logged = np.median(np.abs(filled[:, is_usual]).max(axis=0)) < 100
    levels = filled.mean(axis=0) if is_logged else np.log10(np.abs(filled).mean(axis=0) + 1e-9)
    offsets, spreads = np.abs(levels - np.median(levels[is_usual])), filled.std(axis=0)
    spread = np.median(spreads[is_usual])
    max_offset = max(3 * spread, 10 * np.median(offsets[is_usual])) if is_logged else 3
    max_if_suspect = min(3 * offsets[is_usual].max(), max_offset)
    is_off = offsets > np.where(is_suspect, max_if_suspect, max_offset)
    is_wide = is_logged & (spreads > np.where(is_suspect, 3, 20) * spread)
    found["another scale than the samples"] = is_off | is_wide

    # A real sample can be uncorrelated with the others, but is then still named like them.
    templates = Counter(map(template_of, names))
    stands_apart = np.array([templates[template_of(name)] < 3 for name in names])
    are_alike = np.median(correlations[is_usual]) > 0.75 and len(usual) >= 100
    found["no likeness to the samples"] = are_alike & (correlations < 0.25) & stands_apart
    distance = np.abs(filled - filled[:, is_usual].mean(axis=1, keepdims=True)).mean(axis=0)
    nearest = np.where(is_suspect, 0.5, 0.02) * np.median(distance[is_usual])
    is_mean = distance < nearest
    # If there are many such columns, they are samples that were imputed with the means.
    found["the mean of the samples"] = is_mean & (is_mean.sum() <= max(5, is_mean.size / 10))
    return found


def _not_samples(
    path: Path, values: Floats, names: Sequence[str], are_new: bool, notices: list[Notice]
) -> Reasons:
    if reasons := _other_measures(path, values, names):
        return reasons
    is_suspect = np.array(
        [bool(vocabulary.STATISTIC_HEADING.search(_words(name))) for name in names]
    )
    if len(values) >= _MIN_ROWS and (len(names) > 4 or is_suspect.any()):
        unlike = _unlike_the_rest(values, names, is_suspect & ~is_suspect.all())
        may_go = is_suspect | (not are_new)
        for reason, found in unlike.items():
            reasons = dict.fromkeys(np.flatnonzero(found & may_go).tolist(), reason) | reasons
    suspects = np.flatnonzero(is_suspect).tolist()
    if doubted := [names[index] for index in suspects if index not in reasons]:
        notices.append(
            warning(
                f"{path}: these are headed like statistics, but their values are like the "
                f"samples', so they are fitted: {some_of(doubted)}. `exclude_columns` leaves them "
                "out."
            )
        )
    return reasons


def refuse_measures_of_one_sample(
    path: Path, names: Sequence[str], excluded: Sequence[str]
) -> None:
    """Refuse a table whose columns are one sample's counts, TPM and so on, as RSEM's are."""
    kept = [name for name in names if not matching([name], excluded)[0]]
    measures = [name for name in kept if vocabulary.MEASURE_ALONE.fullmatch(squashed(name))]
    if len(measures) > 1:
        raise InputError(
            f"{path} has several measures of one sample: {some_of(measures)}. Choose the one that "
            f"the model was fitted to, as in --sample-columns {measures[0]} (in Python, "
            "`sample_columns`)."
        )


def maxquant_pattern(table: Table) -> list[str]:
    """Return the pattern of the samples' columns, if this is MaxQuant's proteinGroups.txt."""
    if not {"Protein IDs", "Majority protein IDs"} & {table.corner, *table.annotations}:
        return []
    found = [x for x in vocabulary.MAXQUANT_SAMPLES if matching(table.column_names, [x]).sum() > 1]
    return found[:1]


def left_out_columns(
    path: Path,
    values: Floats,
    names: Sequence[str],
    options: Mapping[str, Any],
    is_declared: bool,
    notices: list[Notice],
    are_new: bool = False,
) -> Reasons:
    """Return the columns that are not samples, with the reason. A format or a setting overrules.

    With `are_new`, the samples are to be scored, so an empty or unusual one is kept.
    """
    reasons: Reasons = {}
    for key in ("sample_columns", "exclude_columns"):
        for pattern in options[key]:
            if not matching(names, [pattern]).any():
                raise InputError(
                    f"`{key}`: {pattern!r} matches no column of numbers in {path}, which has "
                    f"{some_of(names)}. Use * for any text, as in 'LFQ*'."
                )
        if options[key]:
            unwanted = matching(names, options[key]) == (key == "exclude_columns")
            reasons |= dict.fromkeys(np.flatnonzero(unwanted).tolist(), f"`{key}`")
    empty = np.flatnonzero(~np.isfinite(values).any(axis=0)).tolist()
    rest = np.setdiff1d(np.arange(len(names)), [*empty, *reasons]).astype(int).tolist()
    if not are_new:
        reasons = dict.fromkeys(empty, "no values") | reasons
    if rest and not is_declared and not options["sample_columns"]:
        sample = values[every_nth(len(values), _MAX_ROWS)][:, rest]
        sample = np.where(np.isfinite(sample), sample, np.nan)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # empty rows, and zero scales
            found = _not_samples(path, sample, [names[index] for index in rest], are_new, notices)
        reasons |= {rest[index]: reason for index, reason in found.items()}
    if len(reasons) == len(names):
        raise InputError(f"{path} has no column left that is a sample. Set `sample_columns`.")
    return reasons
