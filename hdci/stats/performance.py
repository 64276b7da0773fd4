"""Measures of prediction with their intervals: R², the AUC and the C-index.

Each variance is the sum of the samples' squared influence values, which for the AUC is DeLong's
method. The influence values of one donor's samples are summed first.
"""

from typing import NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices
from hdci.stats.donors import totals
from hdci.stats.multiple_testing import critical_value
from hdci.stats.survival import concordant_pairs


class Measure(NamedTuple):
    """A measure's value, and its confidence limits."""

    value: float
    lower: float
    upper: float


UNKNOWN = Measure(np.nan, np.nan, np.nan)


class Sampling(NamedTuple):
    """Computes measures with intervals at a confidence `level`, for samples clustered by donor."""

    level: float
    donors: Indices

    def half_width(self, influences: Floats) -> float:
        """Return half of the interval's length, on the scale of the `influences`."""
        by_cluster = totals(influences, self.donors) if self.donors.size else influences
        degrees_of_freedom = max(by_cluster.size - 1, 1)
        error = np.sqrt(by_cluster @ by_cluster * by_cluster.size / degrees_of_freedom)
        return float(critical_value(degrees_of_freedom, self.level) * error)

    def r2(self, errors: Floats, baseline_errors: Floats) -> Measure:
        """Return 1 − SSE / baseline SSE. A sample with no prediction is NaN in both arguments."""
        squares, baseline = np.nan_to_num(errors) ** 2, np.nan_to_num(baseline_errors) ** 2
        ratio = float(squares.sum() / baseline.sum())
        half_width = self.half_width(
            squares / max(squares.sum(), 1e-300) - baseline / baseline.sum()
        )
        return Measure(1 - ratio, 1 - ratio * np.exp(half_width), 1 - ratio * np.exp(-half_width))

    def squared_correlation(self, one: Floats, other: Floats) -> Measure:
        """Return the squared correlation of centred values, with the correlation's sign."""
        x, y = (each / max(float(np.linalg.norm(each)), 1e-300) for each in (one, other))
        r = float(np.clip(x @ y, -1 + 1e-15, 1 - 1e-15))
        half_width = self.half_width((x * y - r * (x**2 + y**2) / 2) / (1 - r**2))
        ends = np.tanh(np.arctanh(r) + np.array([0, -half_width, half_width]))
        return Measure(*(ends * np.abs(ends)).tolist())

    def concordance(
        self, scores: Floats, times: Floats, events: Floats, strata: Indices
    ) -> tuple[Measure, Floats]:
        """Return the C-index or the AUC, and each sample's influence on it."""
        agreeing, pairs = concordant_pairs(scores, times, events, strata)
        if not pairs.any():
            return UNKNOWN, np.zeros(scores.size)
        value = float(agreeing.sum() / pairs.sum())
        influences = 2 * (agreeing - value * pairs) / pairs.sum()
        if value in (0, 1):  # all influence values are zero, so use an exact binomial limit
            limit = (1 - self.level) ** (1 / max(min(events.sum(), pairs.max()), 1))
            ends = (limit, 1.0) if value else (0.0, 1 - limit)
            return Measure(value, *ends), influences
        half_width = self.half_width(influences) / (value * (1 - value))
        lower, upper = scipy.special.expit(
            scipy.special.logit(value) + np.array([-half_width, half_width])
        )
        return Measure(value, float(lower), float(upper)), influences

    def difference(self, value: float, influences: Floats) -> Measure:
        half_width = self.half_width(influences)
        return Measure(value, value - half_width, value + half_width)


def weighted_mean(measures: list[Measure], weights: list[int]) -> Measure:
    """Return the weighted mean of independent measures. Their half-widths add in quadrature."""
    values, lower, upper = np.array(measures).T
    shares = np.array(weights) / sum(weights)
    mean = float(shares @ values)
    below, above = (float(np.linalg.norm(shares * x)) for x in (values - lower, upper - values))
    return Measure(mean, mean - below, mean + above)
