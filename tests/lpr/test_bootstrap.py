import numpy as np
import pytest
from scipy.stats import false_discovery_control, norm

import hdci
from hdci.common.parallel import SERIAL
from hdci.common.streams import Purpose, stream
from hdci.lpr.tuning import cross_validate, training_weights
from hdci.stats.intervals import percentile_summary
from hdci.stats.standardize import standardize
from tests import oracles
from tests.cohorts import regression_data

B, LAMBDA1, SEED = 40, 0.15, 5


def dense_bootstrap(X, y, method, covariates, contrasts=None):
    """The paper's algorithms, with explicit resamples, for each coefficient or each contrast."""
    n, name = len(y), method[2:]
    free = np.column_stack([np.ones(n), covariates])
    X = oracles.residualised(X, free)
    scale = X.std(axis=0)
    X = X / scale
    full = oracles.estimators(X, y, LAMBDA1, 1 / n, free)
    centre = full["lasso" if name == "lasso" else "lasso_ols"]
    residual, fits = oracles.residualised(y - X @ centre, free), []
    for b in range(B):
        rows = stream(SEED, Purpose.PAIRS if method[0] == "p" else Purpose.RESIDUALS, b).integers(
            n, size=n
        )
        if method[0] == "p":
            fits.append(oracles.estimators(X[rows], y[rows], LAMBDA1, 1 / n, free[rows]))
        else:
            fits.append(oracles.estimators(X, X @ centre + residual[rows], LAMBDA1, 1 / n, free))
    frequency = np.mean([fit["lasso"] != 0 for fit in fits], axis=0)
    for fit in (full, *fits):
        fit["lopr"] = np.where(frequency > 0.5, fit["lasso_ols"], fit["lpr"])
    weights = (np.eye(len(scale)) if contrasts is None else contrasts) / scale
    estimate, centre = weights @ full[name], weights @ centre
    values = np.array([weights @ fit[name] for fit in fits])
    frequency = np.mean([(weights != 0) @ (fit["lasso"] != 0) for fit in fits], axis=0)
    low, high = np.quantile(values, [0.05, 0.95], axis=0)
    if method[0] == "r":
        low, high, values = (estimate + centre - each for each in (high, low, values))
    return estimate, low, high, frequency, values


@pytest.mark.filterwarnings("ignore:.*the lasso keeps")
@pytest.mark.parametrize(("p", "covariates"), [(70, 0), (15, 0), (70, 2), (15, 2)])
@pytest.mark.parametrize("name", ["lpr", "lasso", "lasso_ols", "lopr"])
@pytest.mark.parametrize("scheme", ["pb", "rb"])
def test_intervals_match_the_dense_algorithm(scheme, name, p, covariates):
    X, y = regression_data(0, 40, p)
    terms = np.random.default_rng(1).standard_normal((40, covariates)) + y[:, None] / 3
    result = hdci.confidence_intervals(
        X, y, scheme + name, 0.9, B, LAMBDA1, seed=SEED, covariates=terms if covariates else None
    )
    *expected, values = dense_bootstrap(X, y, scheme + name, terms)
    found = [result.estimate, result.lower, result.upper, result.selection_frequency]
    np.testing.assert_allclose(found, expected, atol=1e-8)
    if name == "lpr":
        p_values = 2 * norm.sf(np.abs(values.mean(axis=0)) / values.std(axis=0, ddof=1))
        np.testing.assert_allclose(result.p_value, p_values, rtol=1e-5)
        np.testing.assert_allclose(result.q_value, false_discovery_control(p_values), rtol=1e-5)
    else:
        assert np.isnan(result.p_value).all()


@pytest.mark.filterwarnings("ignore:.*the lasso keeps")
@pytest.mark.parametrize("p", [70, 15])
@pytest.mark.parametrize("method", ["pblpr", "rblpr", "pblopr", "rblasso"])
def test_contrasts_and_groups_match_the_dense_algorithm(method, p):
    X, y = regression_data(0, 40, p)
    rng = np.random.default_rng(2)
    contrasts = rng.standard_normal((4, p)) * (rng.random((4, p)) < 0.4)
    groups = np.arange(p) % 5
    sums = (groups == np.arange(5)[:, None]).astype(float)
    for given, weights in (({"contrasts": contrasts}, contrasts), ({"groups": groups}, sums)):
        result = hdci.confidence_intervals(X, y, method, 0.9, B, LAMBDA1, seed=SEED, **given)
        expected = dense_bootstrap(X, y, method, np.empty((40, 0)), weights)[:4]
        found = [result.estimate, result.lower, result.upper, result.selection_frequency]
        np.testing.assert_allclose(found, expected, atol=1e-8)


def test_only_a_paired_bootstrap_has_stable_calls():
    X, y = regression_data(3, 60, 900)
    paired = hdci.confidence_intervals(X, y, replicates=100, lambda1=0.1).to_frame()
    assert paired.stable.equals(paired.significant & (paired.selection_frequency >= 0.5))
    assert list(np.flatnonzero(paired.stable)) == [0, 1, 2]
    noise = np.random.default_rng(0).standard_normal(60)
    by_chance = hdci.confidence_intervals(X, noise, replicates=100, lambda1=1.0).to_frame()
    assert by_chance.significant.any() and not by_chance.stable.any()
    residual = hdci.confidence_intervals(X, y, "rblpr", replicates=20, lambda1=0.3)
    assert np.isnan(residual.stable).all()


def test_a_gene_is_stable_where_its_rows_split_the_vote():
    X, y = regression_data(4, 80, 40)
    noise = np.random.default_rng(0).standard_normal((80, 160))
    rows, genes = X.repeat(4, axis=1) + 0.01 * noise, np.arange(40).repeat(4)
    settings = {"replicates": 100, "lambda1": 0.15}
    assert not hdci.confidence_intervals(rows, y, **settings).stable.any()
    by_gene = hdci.confidence_intervals(rows, y, groups=genes, **settings).to_frame()
    assert by_gene.index[by_gene.stable].tolist() == [0, 1, 2]


def test_a_residual_bootstrap_warns_where_the_lasso_overfits(recwarn):
    X, y = regression_data(0, 40, 70)
    hdci.confidence_intervals(X, y, "rblpr", replicates=20, lambda1=0.4)
    hdci.confidence_intervals(X, y, "pblpr", replicates=20, lambda1=0.01)
    assert not recwarn
    with pytest.warns(UserWarning, match=r"the lasso keeps 3\d rows for 40 samples"):
        hdci.confidence_intervals(X, y, "rblpr", replicates=20, lambda1=0.01)


@pytest.mark.slow
def test_cross_validation_matches_a_plain_loop():
    X, y = regression_data(2, 50, 80)
    Z, y = oracles.scaled(X), y - y.mean()
    design = standardize(X.T).design
    tuning = cross_validate(design, y, seed=3, folds=5, repeats=2)
    folds = (
        np.vstack([training_weights(design, 5, stream(3, Purpose.FOLDS, r)) for r in range(2)]) > 0
    )
    assert ((~folds).sum(axis=0) == 2).all()
    grid = np.abs(Z.T @ y).max() / 50 * np.geomspace(1, 0.01, 100)
    np.testing.assert_allclose(tuning.penalties, grid[: tuning.penalties.size])
    errors = np.zeros((2, tuning.penalties.size))
    for at, penalty in enumerate(tuning.penalties):
        for train in folds:
            fit = oracles.estimators(Z[train], y[train], penalty, 1)
            for row, name in enumerate(("lasso", "lasso_ols")):
                residual = y - Z @ fit[name]
                errors[row, at] += np.mean((residual[~train] - residual[train].mean()) ** 2) / 10
    np.testing.assert_allclose([tuning.lasso_error, tuning.refit_error], errors, rtol=1e-8)
    assert (
        tuning.lambda1 == tuning.penalties[errors[1, : errors[0].argmin() + 1].round(10).argmin()]
    )
    assert tuning.lasso_one_se > tuning.lasso_best == tuning.penalties[errors[0].argmin()]


def test_calls_that_change_with_the_seed_are_mostly_flagged():
    X, y = regression_data(3, 60, 600)
    one, other = (
        hdci.confidence_intervals(X, y, "rblpr", replicates=400, lambda1=0.2, seed=s)
        for s in (0, 1)
    )
    changed = one.significant != other.significant
    assert changed.sum() >= 5
    assert (one.borderline | other.borderline)[changed].mean() >= 0.9
    assert one.borderline.mean() < 0.15
    assert not one.borderline[:2].any()


@pytest.mark.parametrize("method", ["pblasso", "rblasso"])
def test_the_lasso_bootstraps_use_the_plain_lassos_own_penalty(method):
    X, y = regression_data(2, 50, 80)
    tuning = cross_validate(standardize(X.T).design, y - y.mean(), seed=0, folds=5, repeats=10)
    assert tuning.lasso_best < 0.8 * tuning.lambda1
    tuned, given = (
        hdci.confidence_intervals(X, y, method, replicates=30, lambda1=penalty)
        for penalty in (None, tuning.lasso_best)
    )
    np.testing.assert_allclose([tuned.lower, tuned.upper], [given.lower, given.upper], atol=1e-9)


@pytest.mark.parametrize(
    ("replicates", "level"), [(1000, 0.95), (200, 0.5), (7, 0.9), (400, 0.999)]
)
def test_percentiles_are_numpys_and_the_quick_way_makes_the_same_calls(replicates, level):
    rng = np.random.default_rng(replicates)
    values = rng.standard_normal((300, replicates)) + rng.uniform(-4, 4, (300, 1))
    values[::3] *= rng.random((100, replicates)) < 0.5  # a lasso's replicates pile up at zero
    arguments = (np.zeros(300), lambda block: values[block].copy(), replicates, np.zeros(300))
    whole, rough = (percentile_summary(*arguments, level, SERIAL, only) for only in (False, True))
    ends = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=1)
    np.testing.assert_allclose([whole.lower, whole.upper], ends, atol=1e-12)
    assert np.isnan(rough.lower).any() and whole.significant.any()
    np.testing.assert_array_equal(rough.significant, whole.significant)
