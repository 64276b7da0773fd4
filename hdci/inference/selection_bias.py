"""Estimates and intervals for effects that were chosen for being large.

A discovery's statistic t was seen only because it passed a bound c. Given that, the likelihood of
its true mean μ is φ(t − μ) / P(|t| > c), which reaches towards zero where t has only just passed.
Small effects are commoner than large ones, so it is weighted by a Cauchy density of scale c. The
estimate is the mean of the result, and the interval holds its central part.
"""

from typing import NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import Floats
from hdci.inference.group_tests import GroupTests

_OFFSETS = np.linspace(-14, 7, 4201)  # of μ from t
_LEAST_TAIL = 1e-250


class Corrected(NamedTuple):
    estimate: Floats
    lower: Floats
    upper: Floats


def corrected_effects(
    found: GroupTests, genes: int, freedom: int, fdr: float, level: float
) -> Corrected:
    """Return the discoveries' effects, corrected. `genes` were tested, with `freedom` left."""
    shifts = selection_shifts(found, genes, freedom, fdr, level)
    errors = found.effects / _statistics(found, freedom)
    estimate, one, other = found.effects + shifts * errors
    return Corrected(estimate, np.minimum(one, other), np.maximum(one, other))


def selection_shifts(
    found: GroupTests, genes: int, freedom: int, fdr: float, level: float
) -> Floats:
    """Return how far each estimate and its interval's ends lie from the effect that was seen.

    The result is (3, discoveries), in standard errors, and negative towards zero.
    """
    count, statistics = found.rows.size, _statistics(found, freedom)
    tail = fdr * max(count, 1) / genes / 2  # Benjamini–Hochberg's
    bound = -scipy.special.stdtrit(max(freedom - count, 1), tail)
    ends = np.array([_mean_and_ends(t, min(bound, t), level) for t in statistics]).reshape(-1, 3)
    return ends.T - statistics


def _statistics(found: GroupTests, freedom: int) -> Floats:
    tails = np.maximum(found.p_values, _LEAST_TAIL) / 2
    return -scipy.special.stdtrit(max(freedom - found.rows.size, 1), tails)


def _mean_and_ends(statistic: float, bound: float, level: float) -> list[float]:
    means = statistic + _OFFSETS
    log_passing = np.logaddexp(
        scipy.special.log_ndtr(means - bound), scipy.special.log_ndtr(-means - bound)
    )
    log_weights = -(_OFFSETS**2) / 2 - log_passing - np.log1p((means / max(bound, 1)) ** 2)
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    shares = weights.cumsum() - weights / 2
    return [weights @ means, *np.interp([(1 - level) / 2, (1 + level) / 2], shares, means)]
