"""Each predictor alone, against statsmodels and on null data."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from hdci.common.arrays import NO_INDICES
from hdci.stats.associations import associations_of

N = 120
INTERCEPT, EVEN = np.ones((1, N)), np.ones(N)


def statistics_of(genes, response, donors=NO_INDICES):
    return associations_of(genes, response - response.mean(), EVEN, INTERCEPT, donors).statistics


def test_a_number_gets_the_t_test_of_its_regression():
    rng = np.random.default_rng(0)
    age = rng.standard_normal(N)
    genes = rng.uniform(-1, 1, (30, N)) + age / 4
    response = genes[0] + age + rng.uniform(-2, 2, N)
    free = np.vstack([EVEN, age])
    ours = associations_of(genes, sm.OLS(response, free.T).fit().resid, EVEN, free, NO_INDICES)
    fits = [sm.OLS(response, np.column_stack([gene, *free])).fit() for gene in genes]
    np.testing.assert_allclose(ours.slopes, [fit.params[0] for fit in fits])
    expected = [np.sign(fit.params[0]) * stats.norm.isf(fit.pvalues[0] / 2) for fit in fits]
    np.testing.assert_allclose(ours.statistics, expected, atol=0.01)


def test_one_outlying_sample_makes_no_association():
    gene, response = np.random.default_rng(1).standard_normal((2, N))
    gene[0] = response[0] = 20
    assert stats.pearsonr(gene, response).pvalue < 1e-10
    assert abs(statistics_of(gene[None], response)[0]) < 2


@pytest.mark.parametrize("noise", [0, 0.5], ids=["a donor's trait", "a sample's trait"])
def test_donors_make_no_association_and_hide_no_real_one(noise):
    rng, donors = np.random.default_rng(2), np.arange(N) // 6
    genes = rng.standard_normal((2000, 20))[:, donors] + 0.5 * rng.standard_normal((2000, N))
    response = rng.standard_normal(20)[donors] + noise * rng.standard_normal(N)
    assert np.mean(np.abs(statistics_of(genes, response)) > 1.96) > 0.25
    assert 0.025 < np.mean(np.abs(statistics_of(genes, response, donors)) > 1.96) < 0.065
    assert statistics_of(genes[:1] / 2 + response, response, donors)[0] > 4


def test_donors_in_whom_everything_varies_more_make_no_association():
    rng, donors = np.random.default_rng(3), np.arange(N) // 12
    spreads = np.where(donors < 3, 2.5, 1)
    genes = spreads * rng.standard_normal((300, N))
    responses = spreads * rng.standard_normal((30, N))
    statistics = [statistics_of(genes, response, donors) for response in responses]
    assert np.mean(np.abs(statistics) > 1.96) < 0.07
