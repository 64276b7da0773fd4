"""Hazard and odds ratios against statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm

from hdci.common.arrays import NO_INDICES
from hdci.stats.ratios import Cox, Logistic, RatioModel

N = 120
RNG = np.random.default_rng(0)
GENES, AGE = RNG.standard_normal((5, N)), RNG.standard_normal(N)
FREE = np.vstack([np.ones(N), AGE])
RISK = GENES[0] - GENES[1] / 2 + AGE / 2
CASES = (RISK + RNG.logistic(size=N) > 0).astype(float)
TIMES, EVENTS = RNG.exponential(np.exp(-RISK)), (RNG.random(N) < 0.7).astype(float)
ONE_STRATUM, DONORS = np.zeros(N, dtype=int), np.arange(N) // 3


def assert_matches(model, fit):
    """`fit` is statsmodels' for some genes and the age."""
    alone, together = model.fit_each(GENES, np.arange(5)), model.together(GENES)
    singly = [fit(np.column_stack([gene, AGE])) for gene in GENES]
    np.testing.assert_allclose(alone.estimates, [x.params[0] for x in singly], atol=1e-4)
    np.testing.assert_allclose(alone.errors, [x.bse[0] for x in singly], rtol=1e-3)
    whole = fit(np.column_stack([*GENES, AGE]))
    np.testing.assert_allclose(together.estimates, whole.params[:5], atol=1e-4)
    np.testing.assert_allclose(together.errors, whole.bse[:5], rtol=1e-3)


@pytest.mark.parametrize("times", [TIMES, np.ceil(2 * TIMES)], ids=["untied", "tied"])
@pytest.mark.parametrize("strata", [ONE_STRATUM, np.arange(N) % 3], ids=["one", "three"])
def test_hazard_ratios_are_efrons(times, strata):
    model = RatioModel(Cox(times, EVENTS, strata), FREE, NO_INDICES)
    assert_matches(model, lambda x: sm.PHReg(times, x, EVENTS, strata=strata, ties="efron").fit())


def test_odds_ratios():
    model = RatioModel(Logistic(CASES), FREE, NO_INDICES)
    assert_matches(model, lambda x: sm.Logit(CASES, sm.add_constant(x, False)).fit(disp=0))


def test_with_donors_the_errors_are_the_clustered_ones():
    model = RatioModel(Cox(TIMES, EVENTS, ONE_STRATUM), FREE, DONORS)
    assert_matches(model, lambda x: sm.PHReg(TIMES, x, EVENTS).fit(groups=DONORS))
    options = {"cov_type": "cluster", "cov_kwds": {"groups": DONORS, "use_correction": False}}
    model = RatioModel(Logistic(CASES), FREE, DONORS)
    assert_matches(
        model, lambda x: sm.Logit(CASES, sm.add_constant(x, False)).fit(disp=0, **options)
    )


@pytest.mark.parametrize(
    ("likelihood", "separator"),
    [(Logistic(CASES), 2 * CASES - 1), (Cox(TIMES, EVENTS, ONE_STRATUM), 2 * EVENTS - 1)],
    ids=["logistic", "cox"],
)
def test_a_gene_that_separates_the_outcome_gets_a_finite_ratio(likelihood, separator):
    model, genes = RatioModel(likelihood, FREE, NO_INDICES), np.vstack([separator, GENES])
    estimates, errors, is_separated = model.fit_each(genes, np.arange(6))
    assert is_separated.tolist() == [True] + 5 * [False]
    assert 2 * errors[0] < estimates[0] < 10
    np.testing.assert_allclose(estimates[1:], model.fit_each(GENES, np.arange(5)).estimates)
