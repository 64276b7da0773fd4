import numpy as np
import pytest
from hdci.inference.discoveries import residual_test
from scipy.stats import false_discovery_control, pearsonr

import hdci
from hdci.inference.multiple_testing import benjamini_hochberg
from hdci.inference.standardize import standardize
from tests.cohorts import regression_data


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


def test_false_discoveries_are_rare_and_true_ones_found():
    false_shares, true_counts, null_lists = [], [], []
    for seed in range(40):
        X, y = regression_data(seed, 100, 300, noise=1)
        found = hdci.discoveries(X, y, lambda1=0.12).index
        false_shares.append(np.sum(found >= 3) / max(found.size, 1))
        true_counts.append(np.sum(found < 3))
        null_lists.append(len(hdci.discoveries(X, np.roll(y, 1), lambda1=0.4)) > 0)
    assert np.mean(false_shares) <= 0.1
    assert np.mean(null_lists) <= 0.1 + 2 * np.sqrt(0.09 / 40)
    assert np.mean(true_counts) >= 2.8


def test_transcripts_do_not_hide_their_gene():
    X, y = regression_data(0, 100, 200, noise=1)
    copies = X[:, [2]] + 0.25 * X[:, 2].std() * np.random.default_rng(1).standard_normal((100, 6))
    X, genes = np.column_stack([X, copies]), [*range(200), *[2] * 6]
    apart = hdci.discoveries(X, y, fdr=0.01)
    together = hdci.discoveries(X, y, fdr=0.01, groups=genes)
    assert sorted(apart.index) == [0, 1]
    assert sorted(together.group) == [0, 1, 2]


def test_genes_that_cannot_be_told_apart_are_one_discovery():
    X, y = regression_data(0, 100, 200)
    near = X[:, 0] + 0.02 * np.random.default_rng(1).standard_normal(100)
    found = hdci.discoveries(np.column_stack([X, near, X[:, 0]]), y, fdr=0.01)
    assert len(found) == 3
    (row,) = set(found.index) - {1, 2}
    assert {row, *found.look_alikes[row]} == {0, 200, 201}


def test_effects_are_on_the_original_scale():
    X = np.random.default_rng(0).standard_normal((200, 300)) * 10
    y = 0.3 * X[:, 5] - 0.1 * X[:, 9] + np.random.default_rng(1).standard_normal(200)
    assert hdci.discoveries(X, y).effect[[5, 9]].tolist() == pytest.approx([0.3, -0.1], abs=0.025)


def test_a_covariate_removes_a_batch_effect():
    rng = np.random.default_rng(0)
    batch, X = np.repeat([0.0, 1.0], 50), rng.standard_normal((100, 150))
    X[:, 0] += 4 * batch
    y = 4 * batch + rng.standard_normal(100)
    assert 0 in hdci.discoveries(X, y).index
    assert 0 not in hdci.discoveries(X, y, covariates=batch).index
