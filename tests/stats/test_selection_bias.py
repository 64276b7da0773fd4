"""CorrectedEffects estimates and `mixed` intervals, where the truth is known."""

import numpy as np
import pytest
from scipy import integrate, stats

import hdci
from hdci.stats.group_tests import _mean_and_ends
from tests.cohorts import regression_data


@pytest.mark.parametrize("statistic", [4.01, 5, 9])
def test_the_estimate_and_its_ends_against_quadrature(statistic):
    def density(mean):
        passing = stats.norm.sf(4 - mean) + stats.norm.cdf(-4 - mean)
        return stats.norm.pdf(statistic - mean) / passing * stats.cauchy.pdf(mean, scale=4)

    def area(function, end=20):
        return integrate.quad(function, -10, end, points=[0])[0]

    estimate, lower, upper = _mean_and_ends(statistic, 4, 0.9)
    assert estimate == pytest.approx(area(lambda x: x * density(x)) / area(density), abs=1e-3)
    shares = [area(density, end) / area(density) for end in (lower, upper)]
    assert shares == pytest.approx([0.05, 0.95], abs=1e-3)


def test_marginal_discoveries_are_corrected_towards_the_truth():
    rng = np.random.default_rng(0)
    X, found = rng.standard_normal((100, 200)), []
    for _ in range(80):
        truth = np.append(rng.exponential(0.12, 12), np.zeros(188))
        table = hdci.discoveries(X, X @ truth + rng.standard_normal(100))
        table["truth"] = truth[table.index]
        found += table[table.effect > 0][
            ["truth", "effect", "estimate", "lower", "upper"]
        ].values.tolist()
    truth, effect, estimate, lower, upper = np.array(found).T
    assert len(found) > 60 and (estimate < effect).all()
    assert effect.sum() / truth.sum() > 1.2
    assert 0.85 < estimate.sum() / truth.sum() < 1.15
    assert np.mean((lower < truth) & (truth < upper)) > 0.9


def test_mixed_intervals_cover_and_follow_the_scales():
    rng = np.random.default_rng(1)
    X, truth = rng.standard_normal((100, 150)), np.append(rng.uniform(0.4, 1, 5), np.zeros(145))
    covered = []
    for _ in range(40):
        y = X @ truth + rng.standard_normal(100)
        result = hdci.confidence_intervals(X, y, "mixed").to_frame()
        covered.append((result.lower < truth) & (truth < result.upper))
    assert np.mean(covered, axis=0)[:5].mean() > 0.9
    assert 0.93 < np.mean(covered, axis=0)[5:].mean() < 0.98
    assert ((result.p_value < 0.05) == (result.lower * result.upper > 0)).all()
    scaled = hdci.confidence_intervals(-2 * X, 6 * y, "mixed").to_frame()
    np.testing.assert_allclose(scaled.lower, -3 * result.upper, atol=1e-6)


def test_mixed_intervals_adjust_for_covariates_and_donors():
    X, y = regression_data(2)
    age, donors = np.linspace(0, 3, 60), np.arange(60) // 2
    plain, shifted = (
        hdci.confidence_intervals(X, each, "mixed", covariates=age, donors=donors).to_frame()
        for each in (y, y + 5 * age)
    )
    np.testing.assert_allclose(plain.estimate, shifted.estimate, atol=1e-6)
    assert (plain.p_value[:3] < 1e-3).all()
