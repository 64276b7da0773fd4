"""The paper's methods against implementations that share neither code nor random numbers."""

import numpy as np
import pytest
import statsmodels.api as sm

import hdci
from tests import oracles
from tests.cohorts import regression_data


@pytest.mark.parametrize("method", ["pblpr", "rblpr"])
def test_a_plain_bootstrap_gives_the_same_intervals(method):
    X, y = regression_data(1, n=80, p=100)
    X, y, penalty, rng = oracles.scaled(X), y - y.mean(), 0.25, np.random.default_rng(5)
    fitted = oracles.estimators(X, y, penalty, 1 / len(y))
    mean = X @ fitted["lasso_ols"]
    replicates = []
    for rows in rng.integers(len(y), size=(300, len(y))):
        sample = (X[rows], y[rows]) if method == "pblpr" else (X, mean + (y - mean)[rows])
        replicates.append(oracles.estimators(*sample, penalty, 1 / len(y))["lpr"])
    expected = np.quantile(replicates, [0.1, 0.9], axis=0)
    if method == "rblpr":
        expected = fitted["lpr"] + fitted["lasso_ols"] - expected[::-1]

    ours = hdci.confidence_intervals(X, y, method, 0.8, 1000, penalty)
    # Monte Carlo error moves an end by about 4% of the interval's length.
    gaps = np.abs([ours.lower, ours.upper] - expected) / (expected[1] - expected[0])
    assert gaps.mean() < 0.06 and gaps[:, :3].max() < 0.15


@pytest.mark.parametrize("method", ["ldpe", "jm"])
def test_with_many_samples_the_desparsified_lasso_is_least_squares(method):
    X, y = regression_data(2, n=2000, p=8)
    ours = hdci.confidence_intervals(X, y, method, lambda_nodewise=1e-5, cv_repeats=1)
    expected = sm.OLS(y, sm.add_constant(X)).fit().conf_int()[1:].T
    gaps = np.abs([ours.lower, ours.upper] - expected) / (expected[1] - expected[0])
    assert gaps.max() < 0.06
