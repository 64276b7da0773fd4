from dataclasses import replace
from itertools import takewhile

import numpy as np
import pytest
from scipy.stats import median_abs_deviation, norm

import hdci
from hdci.common.store import Store
from hdci.common.streams import Purpose, stream
from hdci.lpr import linear_model
from hdci.lpr.tuning import tune_nodewise
from hdci.solvers import jm
from hdci.solvers.jm import jm_scores
from hdci.solvers.nodewise import TWIN_CORRELATION, correlated_with, ldpe_scores
from hdci.stats.standardize import standardize
from tests import oracles
from tests.cohorts import regression_data

N, P, LAMBDA1, NODEWISE = 60, 70, 0.12, 0.2
X, Y = regression_data(0, N, P)
Z, Y, SCALE = oracles.scaled(X), Y - Y.mean(), X.std(axis=0)


@pytest.fixture(scope="module")
def scores():
    others = (np.delete(Z, j, axis=1) for j in range(P))
    z = np.array(
        [x - rest @ oracles.lasso(rest, x, NODEWISE) for x, rest in zip(Z.T, others, strict=True)]
    )
    return z / np.sum(z * Z.T, axis=1, keepdims=True)


def dense_ldpe(y, scores):
    coef = oracles.lasso(Z, y, LAMBDA1)
    residual = y - y.mean() - Z @ coef
    sigma = np.sqrt(residual @ residual / (N - np.count_nonzero(coef) - 1))
    return coef, coef + scores @ residual, sigma * np.linalg.norm(scores, axis=1)


def assert_normal_intervals(result, centre, error):
    expected = [centre + factor * error for factor in (0, norm.ppf(0.025), norm.ppf(0.975))]
    np.testing.assert_allclose(
        [result.estimate, result.lower, result.upper], expected / SCALE, atol=1e-6
    )
    np.testing.assert_allclose(result.p_value, 2 * norm.sf(np.abs(centre) / error), atol=1e-5)


def test_ldpe_matches_a_dense_implementation(scores):
    result = hdci.confidence_intervals(X, Y, "ldpe", lambda1=LAMBDA1, lambda_nodewise=NODEWISE)
    assert_normal_intervals(result, *dense_ldpe(Y, scores)[1:])


def test_ldpe_from_the_scaled_lasso_matches_a_dense_implementation(scores):
    result = hdci.confidence_intervals(
        X, Y, "ldpe", lambda_nodewise=NODEWISE, ldpe_start="scaled_lasso"
    )
    coef, sigma = oracles.square_root_lasso(Z, Y, np.sqrt(2 * np.log(P) / N))
    assert_normal_intervals(
        result, coef + scores @ (Y - Z @ coef), sigma * np.linalg.norm(scores, axis=1)
    )


def test_bldpe_matches_a_dense_implementation(scores):
    result = hdci.confidence_intervals(
        X, Y, "bldpe", replicates=50, lambda1=LAMBDA1, lambda_nodewise=NODEWISE
    )
    coef, centre, error = dense_ldpe(Y, scores)
    pivots = []
    for b in range(50):
        noise = (Y - Z @ coef)[stream(0, Purpose.RESIDUALS, b).integers(N, size=N)]
        _, again, its_error = dense_ldpe(Z @ coef + noise, scores)
        pivots.append((again - coef) / its_error)
    expected = (centre - error * np.quantile(pivots, [0.975, 0.025], axis=0)) / SCALE
    np.testing.assert_allclose([result.lower, result.upper], expected, atol=1e-8)


def dense_descent(sigma, j, mu):
    """Return m, and whether it settled."""
    rho = np.delete(np.abs(sigma[j]), j).max()
    unit = np.eye(len(sigma))[j]
    m = checked = unit / (1 + rho)
    if mu >= rho / (1 + rho):
        return m, True
    for sweep in range(1, 32):
        m = m.copy()
        for k in range(len(sigma)):
            free = unit[k] - sigma[k] @ m + m[k]
            m[k] = np.sign(free) * max(abs(free) - mu, 0)
        if sweep in (1, 3, 7, 15, 31):
            if np.linalg.norm(m - checked) < 0.01 * np.linalg.norm(m):
                return m, True
            checked = m
    return m, False


def dense_jm_row(sigma, j, first):
    falling = dense_descent(sigma, j, first)[1]
    tries = (dense_descent(sigma, j, first * 1.3 ** (-k if falling else k)) for k in range(9))
    if falling:
        return list(takewhile(lambda each: each[1], tries))[-1][0]
    return next(m for m, settled in tries if settled)


@pytest.mark.parametrize("working", [256, 12])
def test_jm_and_its_allowance_match_a_dense_implementation(working, monkeypatch):
    sigma = Z.T @ Z / N
    # The response counts as a column of the matrix.
    M = np.array([dense_jm_row(sigma, j, norm.isf(0.1 / (P + 1) ** 2) / N**0.5) for j in range(P)])
    rate = np.sqrt(norm.isf(0.1 / P) / N)
    coef, _ = oracles.square_root_lasso(Z, Y, rate)
    centre, variances = coef + M @ Z.T @ (Y - Z @ coef) / N, np.diag(M @ sigma @ M.T)
    t = centre / np.sqrt(variances)
    null = np.abs(t) < 3 * median_abs_deviation(t, scale="normal")
    noise = np.sqrt(N * np.sum(centre[null] ** 2) / variances[null].sum())
    error, effects = noise * np.sqrt(variances / N), np.sum(~null)
    assert effects > 2
    worst = np.sort(np.abs(M @ sigma - np.eye(P)), axis=1)[:, 1 - effects :]
    reach = norm.ppf(0.975) * error + noise * rate * np.linalg.norm(worst, axis=1)

    monkeypatch.setattr(jm, "WORKING", working)
    result = hdci.confidence_intervals(X, Y, "jm")
    expected = np.array([centre, centre - reach, centre + reach]) / SCALE
    found = np.array([result.estimate, result.lower, result.upper])
    if working < P:  # on a working set, a descent now and then settles at another μ
        assert np.mean(np.abs(found - expected).max(axis=0) < 0.05 * reach / SCALE) >= 0.9
    else:
        np.testing.assert_allclose(found, expected, atol=1e-7)
        np.testing.assert_allclose(result.p_value, 2 * norm.sf(np.abs(centre) / error), rtol=1e-4)


@pytest.mark.parametrize(("n", "p"), [(50, 1500), (120, 30)])
def test_jm_nearly_meets_its_constraint_and_sums_its_leaks(n, p):
    design = standardize(regression_data(1, n, p)[0].T).design
    scores = jm_scores(design, np.arange(p))
    gaps = np.abs(scores.vectors @ design.columns.T - np.eye(p))
    assert (gaps.max(axis=1) < scores.penalties + 0.02).all()
    fewer = design.without(np.array([3, 4]))
    for count in (5, p // 4):  # from the stored leaks, and beyond them
        expected = np.linalg.norm(np.sort(gaps[:, fewer.usable], axis=1)[:, -count:], axis=1)
        np.testing.assert_allclose(
            jm.leak_norms(fewer, scores.vectors, scores.leaks, count), expected
        )


def test_the_search_for_near_copies_misses_none():
    rng = np.random.default_rng(0)
    rows = np.repeat(rng.standard_normal((150, 200)), 4, axis=0) * rng.choice([-1, 1], (600, 1))
    design = standardize(
        rows + rng.uniform(0.1, 0.35, (600, 1)) * rng.normal(size=rows.shape)
    ).design
    expected = (np.abs(np.corrcoef(design.columns)) >= 0.95) & ~np.eye(600, dtype=bool)
    found = correlated_with(design, np.arange(600), 0.95)
    assert 300 < expected.sum() < 1500
    assert [sorted(near) for near in found] == [np.flatnonzero(row).tolist() for row in expected]


@pytest.mark.parametrize(
    "solve", [jm_scores, lambda design, columns: ldpe_scores(design, columns, 0.2)]
)
def test_scores_that_did_not_touch_a_column_survive_its_removal(solve):
    design, removed = standardize(regression_data(2, 50, 200)[0].T).design, np.array([199])
    before, after = (solve(each, np.arange(199)) for each in (design, design.without(removed)))
    changed = np.flatnonzero(np.abs(before.vectors - after.vectors).max(axis=1) > 1e-10)
    assert changed.size
    assert set(changed) <= set(before.depending_on(removed))
    assert before.depending_on(removed).size < 100


@pytest.mark.parametrize("method", ["ldpe", "jm", "bldpe"])
def test_twins_get_a_reason_and_no_call(method):
    noise = np.random.default_rng(0).standard_normal(N)
    with_twins = np.column_stack([X, 2 * X[:, 0], X[:, 1] + 1e-3 * noise])
    frame = hdci.confidence_intervals(with_twins, Y, method, replicates=50).to_frame()
    twins = frame.loc[[0, P, 1, P + 1]]
    assert twins.note.tolist() == [
        "undefined: one of 2 identical rows",
        "not fitted: identical to 0",
        f"undefined: nearly identical to {P + 1}",
        "undefined: nearly identical to 1",
    ]
    assert twins[["estimate", "lower", "p_value"]].isna().all(axis=None)
    assert not twins.significant.any()
    assert frame.significant[2]


def test_a_null_column_just_short_of_a_twin_is_seldom_called():
    calls = []
    for seed in range(60):
        data, y = regression_data(seed, 100, 120)
        x, noise = oracles.scaled(data[:, 0]), np.random.default_rng(seed + 99).standard_normal(100)
        noise, r = oracles.scaled(oracles.residualised(noise, x[:, None])), TWIN_CORRELATION - 0.002
        data[:, -1] = r * x + np.sqrt(1 - r**2) * noise
        result = hdci.confidence_intervals(data, y, "ldpe", lambda1=0.1, lambda_nodewise=0.1)
        assert np.isfinite(result.lower[-1])
        calls.append(result.significant[-1])
    assert np.mean(calls) <= 0.15


def test_nodewise_penalty_ignores_the_order_of_columns():
    penalties = {tune_nodewise(standardize(data.T).design) for data in (X, X[:, ::-1], -X)}
    assert len(penalties) == 1
    assert 0.02 < penalties.pop() < 0.4


def test_nodewise_tuning_goes_past_the_flat_start_of_its_curve():
    rng = np.random.default_rng(0)
    moderately_correlated = rng.standard_normal((100, 300)) + 0.7 * rng.standard_normal(300)
    assert tune_nodewise(standardize(moderately_correlated).design) < 0.15


def test_only_the_shared_regressions_that_used_a_dropped_column_are_redone(monkeypatch):
    whole = standardize(X.T).design
    shared = ldpe_scores(whole, np.arange(P), NODEWISE)
    design = replace(whole, usable=np.arange(P) != 3)
    settings = linear_model.LassoSettings(lambda_nodewise=NODEWISE)
    expected = linear_model.LinearModel(design, Y, settings).scores("ldpe")

    redone, compute = [], linear_model.compute_scores

    def recording(design, kind, columns, *rest):
        redone.extend(columns)
        return compute(design, kind, columns, *rest)

    monkeypatch.setattr(linear_model, "compute_scores", recording)
    store = Store({"ldpe_regressions": [shared]})
    reused = linear_model.LinearModel(design, Y, settings, design_store=store).scores("ldpe")
    assert 0 < len(redone) < P / 2
    np.testing.assert_allclose(reused.vectors, expected.vectors, atol=1e-8)
