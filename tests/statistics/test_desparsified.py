import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import median_abs_deviation, norm

import hdci
from hdci.inference.standardize import standardize
from hdci.inference.streams import Purpose, stream
from hdci.inference.tuning import tune_nodewise
from hdci.solvers.nodewise import TWIN_CORRELATION, jm_scores, ldpe_scores
from tests.cohorts import regression_data
from tests.statistics import oracles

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


def dense_jm_row(sigma, j, mu):
    """Minimise over the positive and negative parts of m; None if there is no minimum."""

    def objective(parts):
        m = parts[:P] - parts[P:]
        gradient = sigma @ m - np.eye(P)[j]
        return m @ sigma @ m / 2 - m[j] + mu * parts.sum(), np.concatenate(
            [mu + gradient, mu - gradient]
        )

    options = {"ftol": 0, "gtol": 1e-10, "maxiter": 2000}
    parts = minimize(
        objective, np.zeros(2 * P), jac=True, bounds=[(0, 1e3)] * (2 * P), options=options
    ).x
    return parts[:P] - parts[P:] if parts.max() < 999 else None


def test_jm_matches_a_dense_implementation():
    sigma, M = Z.T @ Z / N, np.zeros((P, P))
    for j in range(P):
        # The response counts as a column of the matrix.
        for mu in norm.isf(0.1 / (P + 1) ** 2) / np.sqrt(N) / 1.3 ** np.arange(9):
            m = dense_jm_row(sigma, j, mu)
            size = N if m is None else np.sum(np.abs(m) > 1e-7)
            M[j] = m if size <= N / 2 else M[j]
            if size > N / 5:
                break
    coef, _ = oracles.square_root_lasso(Z, Y, np.sqrt(norm.isf(0.1 / P) / N))
    centre, spread = coef + M @ Z.T @ (Y - Z @ coef) / N, np.sqrt(np.diag(M @ sigma @ M.T) / N)
    t = centre / spread
    noise = np.sqrt(np.mean(t[np.abs(t) < 3 * median_abs_deviation(t, scale="normal")] ** 2))
    assert_normal_intervals(hdci.confidence_intervals(X, Y, "jm"), centre, noise * spread)


@pytest.mark.parametrize(("n", "p"), [(50, 300), (120, 30)])
def test_jm_meets_its_constraint(n, p):
    design = standardize(regression_data(1, n, p)[0].T).design
    scores = jm_scores(design, np.arange(p))
    gaps = np.abs(scores.vectors @ design.columns.T - np.eye(p)).max(axis=1)
    np.testing.assert_allclose(gaps, scores.penalties, rtol=1e-8)  # met, and tight
    assert (scores.penalties < norm.isf(0.1 / p**2) / np.sqrt(n)).all()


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
