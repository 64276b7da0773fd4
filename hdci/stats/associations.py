"""Test each predictor alone, given the covariates and the donors.

For a numeric target this is a regression's t-test. For events it is the score test of the logistic
or Cox model, with the permutation variance, so that it is valid in the far tail. Both use the mixed
model's correction for outliers.

With donors there are two independent tests: between the donors' means, and within the donors. Each
has its own variance, and they are combined with weights that reflect their information.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices
from hdci.common.parallel import fill_blocks
from hdci.stats import donors as by_donor
from hdci.stats.multiple_testing import signed_z_scores
from hdci.stats.outliers import without_outliers

_BLOCK = 256
_MIN_DEGREES_OF_FREEDOM = 2
_ROUNDING = 1e-12  # of a sum of squares
# A covariate with a smaller between-donor share of its variance, such as a time point that nearly
# all donors have, is left out of the between-donor test to save a degree of freedom.
_MIN_BETWEEN = 0.05
# Each donor's variance is shrunk towards the pooled variance, which has this many samples' weight.
_POOLED_SAMPLES = 2


class _Comparison(NamedTuple):
    """The between-donor or within-donor test: its projection, and its degrees of freedom.

    `variances` has the projected response's relative variances, if they are known to differ.
    """

    view: Callable[[Floats], Floats]
    degrees_of_freedom: int
    variances: Floats | None = None


class _Scatter(NamedTuple):
    """The response's within-donor sums of squares, and its pooled within-donor variance."""

    squares: Floats
    pooled: float


class Associations(NamedTuple):
    """Each predictor's z-score and slope."""

    statistics: Floats
    slopes: Floats


def associations_of(
    predictors: Floats, residuals: Floats, variances: Floats, free: Floats, donors: Indices
) -> Associations:
    """Test each row of `predictors`.

    `residuals` is the response adjusted for the covariates, and `variances` is its variance in each
    sample, up to a constant. `free` has the intercept and the covariates, as in `Design`.
    """
    terms, samples = free.shape
    weights = variances / variances.mean()
    to_covariates = np.linalg.lstsq((free * weights) @ free.T, free * weights)[0].T
    comparisons = [_Comparison(lambda values: values, samples - terms)]
    if donors.size:
        scatter = _scatter(residuals, donors)
        comparisons = [
            _between_donors(residuals, scatter.pooled, free, donors),
            _within_donors(scatter, free, donors),
        ]
    result = Associations(*np.empty((2, len(predictors))))

    def test(block: slice) -> None:
        adjusted = predictors[block] - (predictors[block] @ to_covariates) @ free
        part = _combined(adjusted, residuals, weights, comparisons)
        result.statistics[block], result.slopes[block] = part

    fill_blocks(test, len(predictors), _BLOCK)
    return result


def _combined(
    predictors: Floats, residuals: Floats, weights: Floats, comparisons: list[_Comparison]
) -> Associations:
    squares = np.maximum(np.vecdot(predictors, predictors), 1e-300)
    # A gene that varies most in the noisiest samples has a larger variance under the null.
    inflation = np.maximum(np.square(predictors) @ weights / squares, _ROUNDING)
    total, total_variance, slopes, total_degrees_of_freedom = np.zeros((4, len(predictors)))
    for view, degrees_of_freedom, variances in comparisons:
        response, genes = view(residuals), view(predictors)
        response_squares, gene_squares = response @ response, np.vecdot(genes, genes)
        is_constant = response_squares <= _ROUNDING * (residuals @ residuals)
        if degrees_of_freedom < _MIN_DEGREES_OF_FREEDOM or is_constant:
            continue
        lengths = np.sqrt(np.where(gene_squares > _ROUNDING * squares, gene_squares, np.inf))
        own_inflation = 0 if variances is None else np.square(genes) @ variances / lengths**2
        unit_genes = genes / (lengths * np.sqrt(np.maximum(inflation, own_inflation)))[:, None]
        z_scores = _z_scores(unit_genes, response / np.sqrt(response_squares), degrees_of_freedom)
        # The weight is the response's norm, divided by the gene's standard deviation.
        comparison_weights = np.sqrt(response_squares * degrees_of_freedom) / lengths
        total += comparison_weights * z_scores
        total_variance += comparison_weights**2
        slopes += degrees_of_freedom * (genes @ response) / lengths**2
        total_degrees_of_freedom += degrees_of_freedom * np.isfinite(lengths)
    statistics = total / np.sqrt(np.maximum(total_variance, 1e-300))
    return Associations(statistics, slopes / np.maximum(total_degrees_of_freedom, 1))


def _z_scores(predictors: Floats, response: Floats, degrees_of_freedom: int) -> Floats:
    """Return the outlier-corrected correlations of unit vectors, as z-scores."""
    plain = np.clip(predictors @ response, -1, 1)
    correlations = without_outliers(plain, predictors, response, degrees_of_freedom)
    tails = scipy.special.betainc(
        (degrees_of_freedom - 1) / 2, 0.5, np.maximum(1 - correlations**2, 0)
    )
    return signed_z_scores(tails, plain)


def _scatter(residuals: Floats, donors: Indices) -> _Scatter:
    sizes = np.bincount(donors)
    means = by_donor.totals(residuals, donors) / sizes
    squares = by_donor.totals((residuals - means[donors]) ** 2, donors)
    return _Scatter(squares, squares.sum() / (donors.size - sizes.size))


def _between_donors(residuals: Floats, noise: float, free: Floats, donors: Indices) -> _Comparison:
    sizes = np.bincount(donors)

    def means_of(values: Floats) -> Floats:
        return by_donor.totals(values, donors) / sizes

    # A donor with many samples has a more precise mean.
    means = means_of(residuals)
    shared = max(float(np.mean(means**2 - noise / sizes)), 0)
    precisions = 1 / np.maximum(shared + noise / sizes, 1e-300)
    scales = np.sqrt(sizes.mean() * (precisions / precisions.mean()))
    varying = _directions(means_of(free)[:, donors], _MIN_BETWEEN)
    basis = np.linalg.qr((means_of(varying) * scales).T).Q.T
    return _Comparison(lambda x: _without(means_of(x) * scales, basis), sizes.size - len(basis))


def _within_donors(scatter: _Scatter, free: Floats, donors: Indices) -> _Comparison:
    sizes = np.bincount(donors)
    has_company = sizes[donors] > 1

    def deviations_of(values: Floats) -> Floats:
        means = by_donor.totals(values, donors) / sizes
        return (values - means[..., donors])[..., has_company]

    basis = _directions(deviations_of(free), _ROUNDING)
    degrees_of_freedom = donors.size - sizes.size - len(basis)
    pooled = max(scatter.pooled, 1e-300)
    own = (scatter.squares + _POOLED_SAMPLES * pooled) / (sizes - 1 + _POOLED_SAMPLES)
    variances = own[donors[has_company]] / pooled
    return _Comparison(lambda x: _without(deviations_of(x), basis), degrees_of_freedom, variances)


def _directions(terms: Floats, least_mean_square: float) -> Floats:
    """Return an orthonormal basis of the directions of `terms` that exceed this mean square."""
    _, lengths, directions = np.linalg.svd(terms, full_matrices=False)
    return directions[lengths**2 > least_mean_square * terms.shape[1]]


def _without(values: Floats, basis: Floats) -> Floats:
    return values - (values @ basis.T) @ basis
