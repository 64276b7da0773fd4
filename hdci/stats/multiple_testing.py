"""P-values and critical values, false discovery rates, and the combination of p-values."""

import numpy as np
import scipy

from hdci.common.arrays import Floats


def critical_value(degrees_of_freedom: float, level: float) -> float:
    """Return the t quantile of a two-sided interval. With infinite degrees of freedom it is z's."""
    return float(scipy.special.stdtrit(degrees_of_freedom, (1 + level) / 2))


def two_sided(z_scores: Floats) -> Floats:
    """Return the two-sided p-values of z-scores."""
    return 2 * scipy.special.ndtr(-np.abs(z_scores))


def benjamini_hochberg(p_values: Floats, tests: int | None = None) -> Floats:
    """Return q-values, ignoring NaN. If `tests` is larger, the further tests count as p = 1.

    SciPy's version has neither option, and importing scipy.stats would slow every job's start.
    """
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    scaled = p_values[order] * (tests or order.size) / np.arange(1, order.size + 1)
    q_values = np.full(p_values.size, np.nan)
    q_values[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1)
    return q_values


def pooled_q_values(by_chance: Floats, q_values: Floats, targets: int) -> Floats:
    """Return q-values pooled over all targets' tests. None is below its per-target q-value.

    `by_chance` is each p-value times the number of its target's tests.
    """
    return np.maximum(benjamini_hochberg(by_chance, tests=targets), q_values)


def signed_z_scores(p_values: Floats, signs: Floats) -> Floats:
    """Convert two-sided p-values to signed z-scores, which stay finite where p underflows."""
    return np.copysign(scipy.special.ndtri(np.maximum(p_values, 1e-300) / 2), signs)


def combined_p_values(p_values: Floats, weights: Floats) -> Floats:
    """Combine each column of one-sided p-values, by Stouffer's method. NaN is not a test."""
    if len(p_values) == 1:
        return p_values[0]
    z_scores = scipy.special.ndtri(np.clip(p_values, 1e-300, 1 - 1e-16))
    sds = np.sqrt(weights**2 @ ~np.isnan(z_scores))
    totals = weights @ np.nan_to_num(z_scores)
    return scipy.special.ndtr(totals / np.where(sds > 0, sds, np.nan))
