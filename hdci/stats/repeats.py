"""Detect duplicate samples, and near duplicates such as sequencing lanes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import (
    NO_INDICES,
    Floats,
    Floats32,
    Indices,
    Mask,
    blocks,
    every_nth,
    varies,
)
from hdci.common.notices import Notice, warning
from hdci.stats.donors import numbered

# With fewer rows, or fewer distinct values in a sample, two samples can agree by chance.
_MIN_ROWS, _MIN_VALUES = 20, 10
_MAX_ROWS = 2000
_MAX_LANES = 8
# A near duplicate's squared distance is under this share of the distance to unrelated neighbours.
# Lanes of glioblastoma counts are at 0.01 to 0.1, and the closest two tumours of a real cohort at
# 0.22.
_NEAR = 0.2
_CHANCE_PAIRS = 0.01
_BLOCK = 1024
_MAX_NAMED = 8


class Repeats(NamedTuple):
    """The repeats among a table's samples. Either array is empty if there are none.

    Attributes
    ----------
    originals
        For each sample, the first one that is identical to it.
    lanes
        A number for each sample, which it shares with its copies and near copies.
    """

    originals: Indices
    lanes: Indices


NO_REPEATS = Repeats(NO_INDICES, NO_INDICES)


def find_repeats(values: Floats) -> Repeats:
    """Return the repeats among the columns of `values`, which is (rows, samples)."""
    profiles = sample_profiles(values)
    if profiles.shape[1] < _MIN_ROWS:
        return NO_REPEATS
    originals = _originals(values, profiles)
    distinct, position = np.unique(originals, return_inverse=True)
    lanes = numbered(_near_copies(profiles[distinct])[position])
    if lanes.size and _are_categorical(values):
        lanes = NO_INDICES
    return Repeats(originals if distinct.size < originals.size else NO_INDICES, lanes)


def _are_categorical(values: Floats) -> bool:
    """Whether most rows have three values at most, as mutations do, and so agree by chance."""
    in_order = np.sort(values[every_nth(len(values), _MAX_ROWS)], axis=1)
    return bool(np.median(np.sum(np.diff(in_order) > 0, axis=1)) <= 2)


def sample_profiles(values: Floats) -> Floats32:
    """Return a (samples, rows) sample of the better expressed rows, each standardised."""
    rows = values[every_nth(len(values), 2 * _MAX_ROWS)]
    rows = rows[varies(rows)]
    is_complete = ~np.isnan(rows).any(axis=1)
    if is_complete.sum() >= _MIN_ROWS:
        rows = rows[is_complete]  # imputation would make samples with the same gaps look alike
    means = np.nanmean(rows, axis=1)
    if len(rows) > 10 * _MIN_ROWS:
        is_high = means >= np.median(means)  # low rows are mostly counting noise
        rows, means = rows[is_high], means[is_high]
    centred = np.nan_to_num(rows - means[:, None])
    centred /= np.sqrt(np.mean(centred**2, axis=1, keepdims=True))
    return np.ascontiguousarray(centred.T, dtype=np.float32)


def nearest_samples(profiles: Floats32, count: int) -> tuple[Indices, Floats]:
    """Return each sample's `count` nearest others, and their squared distances, nearest first."""
    squares = np.vecdot(profiles, profiles)
    nearest = np.empty((len(profiles), count), dtype=np.int64)
    distances = np.empty((len(profiles), count))
    for rows in blocks(len(profiles), _BLOCK):
        block = squares[rows, None] + squares - 2 * (profiles[rows] @ profiles.T)
        np.fill_diagonal(block[:, rows.start :], np.inf)
        leaders = np.argpartition(block, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(block, leaders, axis=1), axis=1)
        nearest[rows] = np.take_along_axis(leaders, order, axis=1)
        distances[rows] = np.take_along_axis(block, nearest[rows], axis=1)
    return nearest, distances


def _originals(values: Floats, profiles: Floats32) -> Indices:
    originals = np.arange(len(profiles))
    alike: dict[bytes, list[int]] = {}
    for sample, profile in enumerate(profiles):
        earlier = alike.setdefault(profile.tobytes(), [])
        column = values[:, sample]
        equal = [
            index for index in earlier if np.array_equal(values[:, index], column, equal_nan=True)
        ]
        if equal and np.unique(column).size >= _MIN_VALUES:
            originals[sample] = equal[0]
        elif not equal:
            earlier.append(sample)
    return originals


def _near_copies(profiles: Floats32) -> Indices:
    """Cluster the samples that are far closer to each other than to any unrelated neighbour."""
    samples = len(profiles)
    unrelated = min(_MAX_LANES + 1, samples // 4)  # the rank of a surely unrelated neighbour
    if unrelated < 2:
        return np.arange(samples)
    nearest, distances = nearest_samples(profiles, 2 * unrelated)
    radius = distances[:, unrelated - 1]
    usual = np.median(radius)
    if usual <= 1e-6 * profiles.shape[1]:
        return np.arange(samples)

    # In few dimensions, close pairs occur by chance. The distances' growth with rank measures that.
    doublings = np.log2(np.median(distances[:, -1]) / usual)
    by_chance = (_CHANCE_PAIRS / (samples * unrelated)) ** doublings
    radius = np.minimum(radius, usual)
    is_near = distances < min(_NEAR, by_chance) * np.minimum(radius[:, None], radius[nearest])
    if not is_near.any():
        return np.arange(samples)
    pairs = (is_near.nonzero()[0], nearest[is_near])
    links = scipy.sparse.csr_array((np.ones(pairs[0].size), pairs), (samples, samples))
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1]


def shared_samples(
    first: Floats, second: Floats, first_names: Sequence[object], second_names: Sequence[object]
) -> Mask:
    """Return which columns of `second` are also in `first`. Both have the same genes as rows.

    A sample is shared if its nearest sample in `first` is far nearer than the rest, or has the same
    name.
    """
    is_usable = (np.ptp(first, axis=1) > 0) & (np.ptp(second, axis=1) > 0)  # and complete
    if is_usable.sum() < _MIN_ROWS:
        return np.zeros(second.shape[1], dtype=bool)
    one, other = (_unit_profiles(each[is_usable]) for each in (first, second))
    distances = 1 - other @ one.T
    nearest, closest = distances.argmin(axis=1), distances.min(axis=1)
    unrelated = np.sort(distances, axis=1)[:, min(_MAX_LANES, len(one) // 4)]
    nearest_names = np.array(first_names, dtype=object)[nearest]
    is_namesake = nearest_names == np.array(second_names, dtype=object)
    # By chance, one sample in a cohort is nearest to its namesake.
    is_namesake &= is_namesake.sum() > 3
    return (closest < _NEAR * np.minimum(unrelated, np.median(unrelated))) | is_namesake


def _unit_profiles(values: Floats) -> Floats:
    scaled = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    return (scaled / np.linalg.norm(scaled, axis=0)).T


def without_copies(
    repeats: Repeats, samples: Indices, names: Sequence[object], notices: list[Notice]
) -> tuple[Indices, Indices]:
    """Return the indices of the distinct `samples`, and donors that cluster near duplicates."""
    kept = np.arange(samples.size)
    if repeats.originals.size:
        originals = repeats.originals[samples]
        kept = np.sort(np.unique(originals, return_index=True)[1])
        if copies := _listed(originals, samples, names, " = "):
            notices.append(warning(f"these samples are identical, and count once: {copies}."))
    if not repeats.lanes.size:
        return kept, NO_INDICES
    lanes = repeats.lanes[samples[kept]]
    if near := _listed(lanes, samples[kept], names, " ≈ "):
        notices.append(
            warning(
                "these samples are nearly identical, as sequencing lanes are, and count as "
                f"one donor: {near}."
            )
        )
    return kept, numbered(lanes)


def _listed(labels: Indices, samples: Indices, names: Sequence[object], sign: str) -> str:
    groups: dict[int, list[str]] = {}
    for label, sample in zip(labels.tolist(), samples.tolist(), strict=True):
        groups.setdefault(label, []).append(str(names[sample]))
    shared = [sign.join(group) for group in groups.values() if len(group) > 1]
    rest = f"; and {len(shared) - _MAX_NAMED:,} more sets" if len(shared) > _MAX_NAMED else ""
    return "; ".join(shared[:_MAX_NAMED]) + rest
