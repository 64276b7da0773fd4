"""Survival's helpers against SciPy, scikit-learn and plain loops."""

import warnings

import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.metrics import roc_auc_score

from hdci.common.arrays import NO_INDICES
from hdci.stats.performance import Sampling
from hdci.stats.survival import kaplan_meier, kaplan_meier_band, martingale_residuals, ridge_cox

RNG = np.random.default_rng(0)
X = RNG.standard_normal((60, 3))
TIMES = RNG.exponential(np.exp(-X[:, 0])).round(1) + 0.1  # with ties
EVENTS = (RNG.random(60) < 0.7).astype(float)


def concordance(scores, times, events):
    return Sampling(0.95, NO_INDICES).concordance(scores, times, events, np.zeros(60))[0].value


def test_concordance_counts_pairs_and_is_the_auc_without_times():
    scores = X[:, 0].round(1)
    assert concordance(scores, np.zeros(60), EVENTS) == pytest.approx(roc_auc_score(EVENTS, scores))
    pairs = [
        (scores[i] > scores[j]) + (scores[i] == scores[j]) / 2
        for i in np.flatnonzero(EVENTS)
        for j in range(60)
        if (TIMES[j], not EVENTS[j]) > (TIMES[i], False)
    ]
    assert concordance(scores, TIMES, EVENTS) == pytest.approx(np.mean(pairs))


def test_kaplan_meier_and_martingale_residuals():
    curve = stats.ecdf(stats.CensoredData.right_censored(TIMES, EVENTS == 0)).sf
    times, shares = kaplan_meier(TIMES, EVENTS)
    np.testing.assert_allclose(shares, curve.evaluate(times))
    steps = EVENTS / (TIMES[:, None] <= TIMES).sum(axis=1)
    expected = EVENTS - (TIMES[:, None] >= TIMES) @ steps
    np.testing.assert_allclose(martingale_residuals(TIMES, EVENTS), expected, atol=1e-12)


def test_ridge_cox_maximises_the_penalised_partial_likelihood():
    def loss(weights):
        at_risk = (TIMES[:, None] <= TIMES) @ np.exp(X @ weights)
        return EVENTS @ (np.log(at_risk) - X @ weights) + weights @ weights / 2

    expected = optimize.minimize(loss, np.zeros(3)).x
    np.testing.assert_allclose(X.T @ ridge_cox(X.T, TIMES, EVENTS), expected, atol=2e-3)


def test_the_band_is_scipys_on_the_log_of_the_log():
    curve = stats.ecdf(stats.CensoredData.right_censored(TIMES, EVENTS == 0)).sf
    with warnings.catch_warnings(action="ignore"):  # it has no band where the curve is at 1 or 0
        band = curve.confidence_interval(0.9, method="log-log")
    lower, upper = kaplan_meier_band(TIMES, EVENTS, 0.9)
    np.testing.assert_allclose(lower[2:-1], band.low.probabilities[1:-1])
    np.testing.assert_allclose(upper[2:-1], band.high.probabilities[1:-1])
