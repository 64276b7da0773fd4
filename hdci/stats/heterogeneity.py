"""The test that several groups' estimates differ."""

import numpy as np
import scipy

from hdci.common.arrays import Floats


def heterogeneity_p_values(estimates: Floats, errors: Floats, degrees_of_freedom: Floats) -> Floats:
    """Return Cochran's Q test for each column of the (groups, tests) `estimates`, which may be NaN.

    `degrees_of_freedom` are those of each group's standard errors. Where they are finite, Welch's
    (1951) correction allows for their being estimated.
    """
    is_known = np.isfinite(estimates) & (errors > 0)
    weights = np.divide(1, errors**2, where=is_known, out=np.zeros(errors.shape))
    values, groups = np.where(is_known, estimates, 0), is_known.sum(axis=0)
    shares = weights / np.maximum(weights.sum(axis=0), 1e-300)
    q = np.sum(weights * (values - np.sum(shares * values, axis=0)) ** 2, axis=0)

    k = np.where(groups > 1, groups, np.nan)
    welch_term = np.sum(
        is_known * (1 - shares) ** 2 / np.maximum(degrees_of_freedom, 1)[:, None], axis=0
    )
    if not welch_term.any():
        return scipy.special.chdtrc(k - 1, q)
    statistic = q / (k - 1) / (1 + 2 * (k - 2) / (k**2 - 1) * welch_term)
    return scipy.special.fdtrc(k - 1, (k**2 - 1) / np.maximum(3 * welch_term, 1e-9), statistic)
