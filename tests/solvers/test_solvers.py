import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdci.solvers import active_set, lasso
from hdci.solvers.lasso import LassoProblem, lasso_paths, solve_lasso, square_root_lasso
from hdci.solvers.partial_ridge import DualRidge, PrimalRidge, expand, partial_ridge
from hdci.stats.standardize import standardize
from tests import oracles
from tests.cohorts import regression_data

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def awkward_matrix(kind, n, p, rng):
    X = rng.standard_normal((p, n))
    if kind == "correlated":
        X += 5 * rng.standard_normal(n)
    elif kind == "twins":
        X[1::2] = X[: p // 2 * 2 : 2] + 10.0 ** rng.integers(-7, 0, (p // 2, 1)) * X[1::2]
    elif kind == "binary":
        X = (X > 1).astype(float)
    elif kind == "low rank":
        X = rng.standard_normal((p, 3)) @ rng.standard_normal((3, n))
    X[0, 0] += 1.5
    return X


@given(
    seed=st.integers(0, 10**6),
    n=st.integers(5, 60),
    p=st.integers(1, 400),
    kind=st.sampled_from(["plain", "correlated", "twins", "binary", "low rank"]),
    share=st.sampled_from([2, 0.5, 0.1, 0.01, 1e-4]),
    scale=st.sampled_from([1e-20, 1, 1e20]),
    covariates=st.integers(0, 2),
)
def test_lasso_meets_its_optimality_conditions(seed, n, p, kind, share, scale, covariates):
    rng = np.random.default_rng(seed)
    design = standardize(awkward_matrix(kind, n, p, rng), rng.random((n, covariates))).design
    y = scale * (design.columns[:3].sum(axis=0) + rng.standard_normal(n))
    penalty = share * np.abs(design.columns @ y).max() / n
    weights = [np.full(n, 1 / n), *rng.multinomial(n, np.full(n, 1 / n), size=3) / n]
    (start,) = solve_lasso(design, [LassoProblem(y, penalty)])
    problems = [LassoProblem(y, penalty, w, start=start) for w in weights]
    for w, fit in zip(weights, solve_lasso(design, problems), strict=True):
        root = np.sqrt(w)
        residual = root * (y - fit.coef @ design.columns[fit.support])
        residual = oracles.residualised(residual, (root * design.free).T)
        gradient = design.columns @ (root * residual) / penalty
        assert np.abs(gradient).max() <= 1 + 1e-6
        np.testing.assert_allclose(gradient[fit.support], np.sign(fit.coef), atol=1e-6)
        assert fit.support.size < np.count_nonzero(w)


@pytest.mark.parametrize(("n", "p", "penalty"), [(60, 900, 0.05), (80, 20, 0.01), (20, 200, 1e-3)])
def test_lasso_matches_scikit_learn(n, p, penalty):
    X, y = regression_data(1, n, p)
    (fit,) = solve_lasso(standardize(X.T).design, [LassoProblem(y, penalty)])
    expected = oracles.estimators(oracles.scaled(X), y, penalty, 1)
    np.testing.assert_array_equal(fit.support, np.flatnonzero(expected["lasso"]))
    np.testing.assert_allclose(fit.coef, expected["lasso"][fit.support], atol=1e-9)
    np.testing.assert_allclose(fit.refit, expected["lasso_ols"][fit.support], atol=1e-8)


def test_a_violation_below_single_precision_is_found():
    X, y = regression_data(2, 50, 2000)
    design = standardize(X.T).design
    entry = np.abs(design.columns @ y).max() / 50
    inside, outside = solve_lasso(design, [LassoProblem(y, entry * (1 + d)) for d in (-1e-8, 1e-8)])
    assert (inside.support.size, outside.support.size) == (1, 0)


def test_paths_equal_separate_solutions():
    X, y = regression_data(3, 50, 600)
    design, penalties = standardize(X.T).design.without(np.array([0])), np.geomspace(1.5, 0.02, 15)
    paths = lasso_paths(design, [LassoProblem(y, 1.0, excluded=np.array([1]))], penalties, ahead=6)
    for penalty, (fit,) in zip(penalties, paths, strict=True):
        expected = oracles.lasso(oracles.scaled(X)[:, 2:], y, penalty)
        np.testing.assert_array_equal(fit.support - 2, np.flatnonzero(expected))


def test_square_root_lasso_reaches_the_fixed_point_or_stops_short_of_interpolation():
    X, y = regression_data(4)
    design = standardize(X.T).design
    coef, sigma = oracles.square_root_lasso(oracles.scaled(X), y, 0.25)
    fit, penalty = square_root_lasso(design, y, 0.25)
    assert penalty == pytest.approx(0.25 * sigma, rel=1e-9)
    np.testing.assert_allclose(fit.coef, coef[coef != 0], atol=1e-9)
    assert 3 <= square_root_lasso(design, y, 0.08)[0].support.size <= 30


@given(
    seed=st.integers(0, 10**6),
    n=st.integers(8, 40),
    p=st.integers(2, 80),
    share_selected=st.sampled_from([0, 0.3, 1]),
    penalty=st.sampled_from([1e-3, 0.03, 1]),
    resampled=st.booleans(),
    covariates=st.integers(0, 1),
)
def test_partial_ridge_matches_a_dense_solve(
    seed, n, p, share_selected, penalty, resampled, covariates
):
    rng = np.random.default_rng(seed)
    design = standardize(rng.standard_normal((p, n)), rng.random((n, covariates))).design
    design, y = design.without(np.array([p - 1])), rng.standard_normal(n)
    rows = rng.integers(n, size=n) if resampled else np.arange(n)
    rank = min(np.unique(rows).size - 1 - covariates, p - 1)
    support = np.sort(rng.permutation(p - 1)[: int(share_selected * rank)])
    ridge = partial_ridge(
        design, penalty, np.bincount(rows, minlength=n) / n if resampled else None
    )
    assert isinstance(ridge, PrimalRidge if p < n else DualRidge)
    ((dense, on_support),) = ridge.solve(y[None], [support])
    coef = expand(design, dense[None], slice(None))[:-1, 0]
    coef[support] += on_support
    X, free = design.columns[:-1].T[rows], design.free.T[rows]
    expected = oracles.partial_ridge(X, y[rows], support, penalty, free)
    np.testing.assert_allclose(coef, expected, atol=1e-7 * max(np.abs(expected).max(), 1))


def test_each_kernel_has_one_build():
    """A second build would be compiled by every job, past the warmed cache."""
    X, y = regression_data(0)
    solve_lasso(
        standardize(X.T).design, [LassoProblem(y, 0.1), LassoProblem(y, 1, np.ones(60) / 60)]
    )
    kernels = (
        active_set.solve_exactly,
        lasso.descend,
        lasso.renew,
        lasso.residual_of,
    )
    assert [len(kernel.signatures) for kernel in kernels] == [1] * 4
