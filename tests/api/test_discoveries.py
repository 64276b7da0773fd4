import functools

import numpy as np
import pytest
from scipy.stats import false_discovery_control, pearsonr

import hdci
from hdci.lpr.residual_test import residual_test
from hdci.stats.multiple_testing import benjamini_hochberg
from hdci.stats.standardize import standardize
from tests.cohorts import regression_data


@pytest.fixture(params=["mixed", "residual"])
def discoveries(request):
    return functools.partial(hdci.discoveries, test=request.param)


def test_q_values_match_scipy():
    p = np.random.default_rng(0).random(50) ** 3
    np.testing.assert_allclose(
        benjamini_hochberg(np.append(p, np.nan))[:-1], false_discovery_control(p)
    )
    np.testing.assert_allclose(
        benjamini_hochberg(p, 80), false_discovery_control([*p, *[1] * 30])[:50]
    )


def test_residual_test_is_never_bolder_than_pearson_and_ignores_one_outlier():
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((2, 20, 100))
    x[0, 0], y[0, 0] = 100, 10
    x, y = x - x.mean(axis=1, keepdims=True), y - y.mean(axis=1, keepdims=True)
    ours, plain = residual_test(standardize(x).design, x, y), pearsonr(x, y, axis=1).pvalue
    assert (ours >= plain - 1e-12).all()
    assert np.isclose(ours, plain).any()
    assert plain[0] < 1e-9 < 0.01 < ours[0]


def test_false_discoveries_are_rare_and_true_ones_found(discoveries):
    false_shares, true_counts, null_lists = [], [], []
    for seed in range(40):
        X, y = regression_data(seed, 100, 300, noise=1)
        found = discoveries(X, y, lambda1=0.12).index
        false_shares.append(np.sum(found >= 3) / max(found.size, 1))
        true_counts.append(np.sum(found < 3))
        null_lists.append(len(discoveries(X, np.roll(y, 1), lambda1=0.4)) > 0)
    assert np.mean(false_shares) <= 0.1
    assert np.mean(null_lists) <= 0.1 + 2 * np.sqrt(0.09 / 40)
    assert np.mean(true_counts) >= 2.8


# In these data column 55 has a least-squares t of -3.8 by chance, which the mixed model resolves.
AT_STRICT_RATES = pytest.mark.parametrize(("test", "fdr"), [("residual", 0.01), ("mixed", 0.001)])


@AT_STRICT_RATES
def test_transcripts_do_not_hide_their_gene(test, fdr):
    X, y = regression_data(0, 100, 200, noise=1)
    copies = X[:, [2]] + 0.25 * X[:, 2].std() * np.random.default_rng(1).standard_normal((100, 6))
    X, genes = np.column_stack([X, copies]), [*range(200), *[2] * 6]
    apart = hdci.discoveries(X, y, fdr=0.01, test="residual")
    together = hdci.discoveries(X, y, fdr, groups=genes, test=test)
    assert sorted(apart.index) == [0, 1]
    assert sorted(together.group) == [0, 1, 2]


@AT_STRICT_RATES
def test_genes_that_cannot_be_told_apart_are_one_discovery(test, fdr):
    X, y = regression_data(0, 100, 200)
    near = X[:, 0] + 0.02 * np.random.default_rng(1).standard_normal(100)
    found = hdci.discoveries(np.column_stack([X, near, X[:, 0]]), y, fdr, test=test)
    assert len(found) == 3
    (row,) = set(found.index) - {1, 2}
    assert {row, *found.look_alikes[row]} == {0, 200, 201}


def test_effects_are_on_the_original_scale(discoveries):
    X = np.random.default_rng(0).standard_normal((200, 300)) * 10
    y = 0.3 * X[:, 5] - 0.1 * X[:, 9] + np.random.default_rng(1).standard_normal(200)
    assert discoveries(X, y).effect[[5, 9]].tolist() == pytest.approx([0.3, -0.1], abs=0.025)


def test_a_covariate_removes_a_batch_effect(discoveries):
    rng = np.random.default_rng(0)
    batch, X = np.repeat([0.0, 1.0], 50), rng.standard_normal((100, 150))
    X[:, 0] += 4 * batch
    y = 4 * batch + rng.standard_normal(100)
    assert 0 in discoveries(X, y).index
    assert 0 not in discoveries(X, y, covariates=batch).index


@pytest.mark.parametrize("p", [1, 4, 30])
def test_fewer_predictors_than_samples(p):
    rng = np.random.default_rng(p)
    X, true = rng.standard_normal((200, p)), -(-p * 3 // 4)
    found = hdci.discoveries(X, X[:, :true].sum(axis=1) + rng.standard_normal(200), fdr=0.01)
    assert sorted(found.index) == list(range(true))


@pytest.mark.parametrize("p", [3, 300])
@pytest.mark.filterwarnings("ignore:y has all but a copy")
def test_ten_samples(p):
    rng = np.random.default_rng(0)
    nulls = [
        len(hdci.discoveries(rng.normal(size=(10, p)), rng.normal(size=10))) for _ in range(150)
    ]
    assert np.mean(np.array(nulls) > 0) <= 0.1 + 2 * np.sqrt(0.09 / 150)
    X = rng.standard_normal((10, p))
    assert hdci.discoveries(X, X[:, 1] + 0.03 * rng.standard_normal(10)).index[0] == 1


@pytest.mark.filterwarnings("ignore:y has all but a copy")
def test_an_exact_copy_of_the_target_is_the_whole_answer():
    X, _ = regression_data(0)
    found = hdci.discoveries(X, 3 - 2 * X[:, 5])
    assert found.effect.to_dict() == pytest.approx({5: -2})


def test_samples_that_lack_the_target_are_left_out():
    X, y = regression_data(0)
    found = hdci.discoveries(X, np.where(np.arange(60) < 20, np.nan, y))
    assert len(found)
    assert found.equals(hdci.discoveries(X[20:], y[20:]))


@pytest.mark.filterwarnings("ignore:y has all but a copy")
def test_barely_expressed_rows_and_targets_give_no_calls():
    rng = np.random.default_rng(0)
    X = np.log2(1 + rng.poisson(np.geomspace(0.02, 3, 3000), (100, 3000)))
    with pytest.warns(UserWarning, match="y is barely expressed"):
        calls = [len(hdci.discoveries(X, rng.permutation(y))) for y in X.T[400:1600:40]]
    assert np.mean(np.array(calls) > 0) <= 0.1


def test_a_large_set_of_look_alikes_is_marked():
    X, y = regression_data(0, 100, 50)
    copies = X[:, [0]] + 0.003 * np.random.default_rng(1).standard_normal((100, 30))
    found = hdci.discoveries(np.column_stack([X, copies]), y, fdr=0.01)
    assert 25 < found.set_size.iloc[0] <= 31
    assert found.too_many_look_alikes.tolist() == [True, False, False]
