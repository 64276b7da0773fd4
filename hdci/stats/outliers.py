"""The correction for outliers, which keeps a few extreme samples from causing a discovery.

Deleting sample i lowers xᵀPy by exactly (Px)ᵢ(Py)ᵢ / Pᵢᵢ. The correction winsorises both factors of
that contribution. It then allows for skewness: two rows that are each high in a few samples
coincide far more often than a normal tail implies. Neither step changes normal data much, so they
cost no power.
"""

import numpy as np

from hdci.common.arrays import Floats, Indices

# No sample counts for more than this many standard deviations. Normal data hardly ever reach it.
CAP = 4.0
# The smallest share of a variance that capping may leave. A barely expressed row has nearly all of
# its variance in a few samples, and rescaling it freely would make them dominate again.
MIN_VARIANCE = 0.7
# The floor on 1 − r², without which rounding would determine an exact fit's p-value.
MIN_UNEXPLAINED = 1e-8


def without_outliers(
    correlations: Floats, predictors: Floats, responses: Floats, degrees_of_freedom: Indices | int
) -> Floats:
    """Return the partial correlations, shrunk to remove the contribution of outliers.

    A row of `predictors` is (Px)ᵢ / √(Pᵢᵢ xᵀPx) for each sample, and `responses` likewise.
    """
    # With few samples, one of them can hold most of the variance and still be under the cap.
    cap = np.minimum(CAP / np.sqrt(degrees_of_freedom), 0.75)[..., None]
    x, y = predictors.clip(-cap, cap), responses.clip(-cap, cap)
    x_squares, y_squares = np.vecdot(x, x), np.vecdot(y, y)
    product = correlations - np.vecdot(predictors, responses) + np.vecdot(x, y)
    x_variance = np.maximum(1 - np.vecdot(predictors, predictors) + x_squares, MIN_VARIANCE)
    y_variance = np.maximum(1 - np.vecdot(responses, responses) + y_squares, MIN_VARIANCE)
    capped = product / np.sqrt(x_variance * y_variance)
    signs = np.sign(correlations)
    sizes = np.minimum(np.maximum(signs * capped, 0), np.abs(correlations))
    skewness = (
        signs * _skewness(x, x_squares) * _skewness(y, y_squares) / np.sqrt(degrees_of_freedom)
    )
    return signs * _with_poisson_tail(sizes, skewness, degrees_of_freedom)


def _skewness(values: Floats, squares: Floats) -> Floats:
    """Return the skewness from raw moments, which is safe since the mean is near zero."""
    count = values.shape[-1]
    mean, second = np.add.reduce(values, axis=-1) / count, squares / count
    third = np.vecdot(values * values, values) / count
    variance = np.maximum(second - mean * mean, 0)
    return (third - mean * (second + 2 * variance)) / (variance**1.5 + 1e-100)


def _with_poisson_tail(
    sizes: Floats, skewness: Floats, degrees_of_freedom: Indices | int
) -> Floats:
    """Return the correlations whose normal tail equals the Poisson tail of `sizes`."""
    deviance = -degrees_of_freedom * np.log(np.maximum(1 - sizes**2, MIN_UNEXPLAINED))
    excess = np.maximum(skewness * np.sqrt(deviance), 1e-5)
    factor = 2 * ((1 + excess) * np.log1p(excess) - excess) / excess**2
    return np.sqrt(-np.expm1(-factor * deviance / degrees_of_freedom))
