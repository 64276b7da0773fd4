"""Detect and correct inflated statistics, which would make forward selection collapse.

Genes that were imputed in the same samples have fewer independent values than there are samples.
They then correlate by chance far more than the test expects. Each such gene that is selected
shrinks σ̂, until all of them look significant. We call that a collapse.

Whatever the imputation method, those genes share a pattern: the samples in which their
leave-one-out errors are small. So the check asks whether the genes of some pattern have larger
statistics, on average, than chance allows. That inflation factor is the sample size over the
effective sample size.
"""

from functools import lru_cache

import numpy as np

from hdci.common.arrays import Floats, Floats32, Mask, every_nth
from hdci.common.notices import Notice, warning
from hdci.common.parallel import fill_blocks
from hdci.mixed import constants

_MEAN_SIZE, _RELATIVE_SPREAD = 0.797, 0.75  # of |z| for a standard normal z, capped at MAX_Z
_TYPICAL_RATIO = 10  # of a gene's polygenic variance to its noise variance
_MAX_ERROR = 3  # times a gene's mean error, so that an outlier is no pattern
_BLOCK = 1024
# In an imputed sample, a gene's error is under this share of the other genes' errors.
_IMPUTED_ERROR = 0.6
_MIN_IMPUTED_SHARE = 0.1  # of the samples
_COMPARED_GENES = 500


def _error_map(basis: Floats, eigenvalues: Floats) -> Floats32:
    """Return the matrix that takes a rotated predictor to its leave-one-out errors."""
    basis = basis[:, every_nth(basis.shape[1], constants.MAX_PATTERN_SAMPLES)]
    solving = basis / (1 + _TYPICAL_RATIO * eigenvalues / eigenvalues.mean())[:, None]
    solving /= np.sqrt(np.maximum(np.sum(solving * basis, axis=0), 1e-12))
    return solving.astype(np.float32)


def _error_sizes(rotated: Floats, error_map: Floats32) -> Floats32:
    """Return the size of each predictor's error in each sample, as a multiple of its mean."""
    sizes = np.abs(rotated.astype(np.float32, copy=False) @ error_map)
    sizes /= np.maximum(sizes.mean(axis=1, keepdims=True), 1e-30)
    return np.minimum(sizes, _MAX_ERROR)


def find_patterns(rotated: Floats, basis: Floats, eigenvalues: Floats) -> Floats32:
    """Return orthonormal rows over the predictors: a constant, and then each pattern's loadings.

    The patterns are the principal components of the sizes of the genes' leave-one-out errors, as
    far as they stand out from noise. With none, there are no rows.
    """
    width = len(rotated)
    most = min(constants.MAX_PATTERNS, width // constants.GENES_PER_PATTERN)
    if not most:
        return np.empty((0, width), dtype=np.float32)
    error_map = _error_map(basis, eigenvalues)
    samples = error_map.shape[1]
    sizes = np.empty((width, samples), dtype=np.float32)

    def measure(block: slice) -> None:
        sizes[block] = _error_sizes(rotated[block], error_map)

    fill_blocks(measure, width, _BLOCK)
    sizes -= sizes.mean(axis=0)

    is_wide = width >= samples
    gram = sizes.T @ sizes if is_wide else sizes @ sizes.T
    variances, directions = np.linalg.eigh(gram.astype(np.float64))
    # The edge of the Marchenko–Pastur law, with a margin.
    noise = 1.1 * np.median(variances) * (1 + np.sqrt(len(gram) / max(width, samples))) ** 2
    chosen = np.flatnonzero(variances > max(noise, 1e-6 * width))[-most:]
    if not chosen.size:
        return np.empty((0, width), dtype=np.float32)
    loadings = directions[:, chosen].astype(np.float32)
    if is_wide:
        loadings = sizes @ loadings / np.sqrt(variances[chosen])
    return np.vstack([np.full(width, width**-0.5), loadings.T], dtype=np.float32)


def pattern_totals(patterns: Floats32, statistics: Floats) -> Floats32:
    """Return the projection of the predictors' capped |z| on each pattern."""
    return patterns @ np.minimum(np.abs(statistics), constants.MAX_Z, dtype=np.float32)


def _sd_lower_bound(loadings: Floats32, totals: Floats32, standard_errors: float) -> Floats:
    """Return a lower bound for the standard deviation of z among genes like each predictor."""
    sd = np.vecdot(loadings.T, totals, dtype=np.float64) / _MEAN_SIZE
    leverage = np.vecdot(loadings.T, loadings.T)
    return sd * np.maximum(1 - standard_errors * _RELATIVE_SPREAD * leverage**0.5, 0)


def inflation(loadings: Floats32, totals: Floats32, standard_errors: float) -> Floats:
    """Return the variance of z among genes like each predictor: a lower bound, and at least 1.

    `loadings` has those predictors' columns of the patterns.
    """
    return np.maximum(_sd_lower_bound(loadings, totals, standard_errors), 1) ** 2


def is_inflated(loadings: Floats32, totals: Floats32, degrees_of_freedom: int) -> bool:
    """Whether z is inflated among the genes like one selected gene, or like a long list's mean."""
    sds = _sd_lower_bound(loadings, totals, constants.MEMBER_ERRORS).tolist()
    if max(sds) > constants.MEMBER_INFLATION**0.5:
        return True
    if (members := len(sds)) < constants.LONG_LIST:
        return False
    average = np.add.reduce(loadings, axis=1) / members
    return bool(
        _sd_lower_bound(average, totals, constants.LIST_ERRORS)
        > _list_bound(members / degrees_of_freedom)
    )


def look_imputed(is_suspect: Mask, rotated: Floats, basis: Floats, eigenvalues: Floats) -> bool:
    """Whether these predictors are many, and have far smaller residuals in some samples.

    Genes that are merely more co-regulated than the rest are inflated too, but lack such samples.
    """
    if is_suspect.mean() < constants.WIDESPREAD:
        return False
    if is_suspect.all():  # no genes are left to compare with
        return True
    error_map = _error_map(basis, eigenvalues)

    def by_sample(is_among: Mask) -> Floats32:
        predictors = np.flatnonzero(is_among)
        sample = predictors[every_nth(predictors.size, _COMPARED_GENES)]
        return _error_sizes(rotated[sample], error_map).mean(axis=0)

    is_filled = by_sample(is_suspect) < _IMPUTED_ERROR * by_sample(~is_suspect)
    return bool(is_filled.mean() >= _MIN_IMPUTED_SHARE)


@lru_cache(maxsize=1024)
def _list_bound(share: float) -> float:
    """Return the largest sd of z that is allowed for a list with this length-to-samples ratio."""
    return float(np.interp(share, constants.LIST_SHARES, constants.LIST_INFLATIONS)) ** 0.5


def deflated(correlations: Floats, loadings: Floats32, totals: Floats32) -> Floats:
    """Shrink the correlations, so that their p-values allow for the effective sample size."""
    powers = 1 / inflation(loadings, totals, constants.STRICT_ERRORS)
    squares = 1 - np.maximum(1 - correlations**2, 1e-16) ** powers
    return np.copysign(np.sqrt(squares), correlations)


def collapse_warning(name: str, values: Floats) -> Notice:
    """Return the warning about a target whose statistics were inflated."""
    same = int(np.unique(values, return_counts=True)[1].max())
    sign = ""
    if same > values.size / 10:
        sign = f" In {same} of its {values.size} samples it has one value."
    return warning(
        f"{name} may have imputed values, or hold little of its own in many samples."
        f"{sign} Genes with the same pattern follow it far more than chance allows, so its list "
        "comes from a stricter test. If values were imputed, use the table that has the gaps."
    )
