"""Clustered samples, which come from one patient, animal or culture.

`donors` gives each sample its donor's number, counted from 0. An empty array means that all samples
are independent.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hdci.common.arrays import NO_INDICES, Floats, Indices

_NEGLIGIBLE_INFLATION = 1.01


def numbered(labels: ArrayLike) -> Indices:
    """Return `donors` from each sample's label. Donors are numbered in order of appearance."""
    _, first, codes = np.unique(labels, return_index=True, return_inverse=True)
    if first.size == codes.size:
        return NO_INDICES
    return np.argsort(np.argsort(first))[codes]


def for_subset(donors: Indices, kept: Indices) -> Indices:
    """Return `donors` for the samples `kept`."""
    return numbered(donors[kept]) if donors.size else donors


def unless_negligible(donors: Indices) -> Indices:
    """Return `donors`, or an empty array if the clustering is too slight to affect any test.

    The design effect is at most the mean size of a sample's cluster. If that is under 1.01, fitting
    the donors' variance is costly and changes nothing.
    """
    if donors.size and np.bincount(donors)[donors].mean() < _NEGLIGIBLE_INFLATION:
        return NO_INDICES
    return donors


def joined(one: Indices, other: Indices) -> Indices:
    """Merge two clusterings: samples that share a donor in either are in one cluster."""
    if not (one.size and other.size):
        return one if one.size else other
    members = scipy.sparse.vstack([_indicators(one), _indicators(other)])
    return numbered(
        scipy.sparse.csgraph.connected_components(members.T @ members, directed=False)[1]
    )


def folds_of(samples: int, donors: Indices, folds: int, rng: np.random.Generator) -> Indices:
    """Return each sample's fold. There are fewer than `folds` if the donors are fewer."""
    if not donors.size:
        return rng.permutation(samples) % folds
    return rng.permutation(donors.max() + 1)[donors] % folds


def resampled(samples: int, donors: Indices, rng: np.random.Generator) -> Floats:
    """Return the samples' weights in a bootstrap draw of whole donors. They sum to 1."""
    count = donors.max() + 1 if donors.size else samples
    times = np.bincount(rng.integers(count, size=count), minlength=count)
    times = times[donors] if donors.size else times
    return times / times.sum()


def shuffled(values: Floats, donors: Indices, rng: np.random.Generator) -> Floats:
    """Return `values` with the donors' means permuted, and the rest permuted within each donor.

    This preserves the within-donor correlation, whatever the donors' sizes.
    """
    if not donors.size:
        return rng.permutation(values)
    means = np.bincount(donors, values) / np.bincount(donors)
    places = np.argsort(donors, kind="stable")
    mixed_places = np.lexsort([rng.random(donors.size), donors])
    deviations = np.empty_like(values)
    deviations[places] = (values - means[donors])[mixed_places]
    return rng.permutation(means)[donors] + deviations


def whitened(values: Floats, donors: Indices, ratio: float) -> Floats:
    """Return each row of `values` times (I + ratio ZZᵀ)^(−½), for the donors' indicators Z."""
    if not ratio:
        return values
    sizes = np.bincount(donors)
    shares = (1 - 1 / np.sqrt(1 + ratio * sizes)) / sizes
    return values - (totals(values, donors) * shares)[..., donors]


def totals(values: Floats, donors: Indices) -> Floats:
    """Return each row's sum over each donor's samples."""
    return values @ _indicators(donors).T


def _indicators(donors: Indices) -> "scipy.sparse.csr_array":
    return scipy.sparse.csr_array((np.ones(donors.size), (donors, np.arange(donors.size))))
