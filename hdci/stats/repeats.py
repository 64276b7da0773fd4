"""Detect duplicate samples, and near duplicates such as sequencing lanes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import NO_INDICES, Floats, Floats32, Indices, Mask, every_nth
from hdci.common.notices import Notice, warning
from hdci.stats.donors import numbered

# With fewer rows, or fewer distinct values in a sample, two samples can agree by chance.
_FEWEST_ROWS, _FEWEST_VALUES = 20, 10
_MOST_ROWS = 2000
_MOST_LANES = 8
# A near duplicate's squared distance is under this share of the distance to unrelated neighbours.
# Lanes of glioblastoma counts are at 0.01 to 0.1, and the closest two tumours of a real cohort at
# 0.22.
_NEAR = 0.2
_CHANCE_PAIRS = 0.01
_BLOCK = 1024
_MOST_NAMED = 8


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
    if profiles.shape[1] < _FEWEST_ROWS:
        return NO_REPEATS
    originals = _originals(values, profiles)
    distinct, position = np.unique(originals, return_inverse=True)
    lanes = numbered(_near_copies(profiles[distinct])[position])
    if lanes.size and _are_categorical(values):
        lanes = NO_INDICES
    return Repeats(originals if distinct.size < originals.size else NO_INDICES, lanes)


def _are_categorical(values: Floats) -> bool:
    """Whether most rows have three values at most, as mutations do, and so agree by chance."""
    in_order = np.sort(values[every_nth(len(values), _MOST_ROWS)], axis=1)
    return bool(np.median(np.sum(np.diff(in_order) > 0, axis=1)) <= 2)


def sample_profiles(values: Floats) -> Floats32:
    """Return a (samples, rows) sample of the better expressed rows, each standardised."""
    some = values[every_nth(len(values), 2 * _MOST_ROWS)]
    some = some[np.fmax.reduce(some, axis=1) > np.fmin.reduce(some, axis=1)]
    is_complete = ~np.isnan(some).any(axis=1)
    if is_complete.sum() >= _FEWEST_ROWS:
        some = some[is_complete]  # imputation would make samples with the same gaps look alike
    means = np.nanmean(some, axis=1)
    if len(some) > 10 * _FEWEST_ROWS:
        is_high = means >= np.median(means)  # low rows are mostly counting noise
        some, means = some[is_high], means[is_high]
    centred = np.nan_to_num(some - means[:, None])
    centred /= np.sqrt(np.mean(centred**2, axis=1, keepdims=True))
    return np.ascontiguousarray(centred.T, dtype=np.float32)


def nearest_samples(profiles: Floats32, count: int) -> tuple[Indices, Floats]:
    """Return each sample's `count` nearest others, and their squared distances, nearest first."""
    squares = np.vecdot(profiles, profiles)
    nearest = np.empty((len(profiles), count), dtype=np.int64)
    distances = np.empty((len(profiles), count))
    for first in range(0, len(profiles), _BLOCK):
        some = slice(first, first + _BLOCK)
        block = squares[some, None] + squares - 2 * (profiles[some] @ profiles.T)
        np.fill_diagonal(block[:, first:], np.inf)
        leaders = np.argpartition(block, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(block, leaders, axis=1), axis=1)
        nearest[some] = np.take_along_axis(leaders, order, axis=1)
        distances[some] = np.take_along_axis(block, nearest[some], axis=1)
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
        if equal and np.unique(column).size >= _FEWEST_VALUES:
            originals[sample] = equal[0]
        elif not equal:
            earlier.append(sample)
    return originals


def _near_copies(profiles: Floats32) -> Indices:
    """Cluster the samples that are far closer to each other than to any unrelated neighbour."""
    samples = len(profiles)
    unrelated = min(_MOST_LANES + 1, samples // 4)  # the rank of a surely unrelated neighbour
    if unrelated < 2:
        return np.arange(samples)
    nearest, distances = nearest_samples(profiles, 2 * unrelated)
    reach = distances[:, unrelated - 1]
    usual = np.median(reach)
    if usual <= 1e-6 * profiles.shape[1]:
        return np.arange(samples)

    # In few dimensions, close pairs occur by chance. The distances' growth with rank measures that.
    doublings = np.log2(np.median(distances[:, -1]) / usual)
    by_chance = (_CHANCE_PAIRS / (samples * unrelated)) ** doublings
    reach = np.minimum(reach, usual)
    is_near = distances < min(_NEAR, by_chance) * np.minimum(reach[:, None], reach[nearest])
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
    if is_usable.sum() < _FEWEST_ROWS:
        return np.zeros(second.shape[1], dtype=bool)
    one, other = (_unit_profiles(each[is_usable]) for each in (first, second))
    distances = 1 - other @ one.T
    nearest, closest = distances.argmin(axis=1), distances.min(axis=1)
    unrelated = np.sort(distances, axis=1)[:, min(_MOST_LANES, len(one) // 4)]
    is_namesake = np.array(first_names, dtype=object)[nearest] == np.array(
        second_names, dtype=object
    )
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
    rest = f"; and {len(shared) - _MOST_NAMED:,} more sets" if len(shared) > _MOST_NAMED else ""
    return "; ".join(shared[:_MOST_NAMED]) + rest
