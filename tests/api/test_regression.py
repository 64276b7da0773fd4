import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.datasets import load_diabetes
from sklearn.utils.estimator_checks import parametrize_with_checks

import hdci
from hdci.methods import METHODS
from tests import oracles
from tests.cohorts import assert_same_intervals, regression_data

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
X, Y = regression_data(0, 30, 50)


@parametrize_with_checks([hdci.LassoOLS(cv_repeats=1), hdci.LassoPartialRidge(cv_repeats=1)])
def test_scikit_learn_conventions(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # or one check skips
    check(estimator)


@pytest.mark.parametrize(
    ("estimator", "name"), [(hdci.LassoOLS, "lasso_ols"), (hdci.LassoPartialRidge, "lpr")]
)
def test_estimators_match_a_dense_solve(estimator, name):
    fitted = estimator(0.2).fit(np.column_stack([X, np.ones(30), X[:, 0]]), Y)
    expected = oracles.estimators(oracles.scaled(X), Y, 0.2, 1 / 30)
    coef = expected[name] / X.std(axis=0)
    np.testing.assert_allclose(fitted.coef_, [*coef, 0, 0], atol=1e-9)
    assert fitted.intercept_ == pytest.approx(Y.mean() - X.mean(axis=0) @ coef)
    assert fitted.support_.tolist() == [*(expected["lasso"] != 0), False, False]


@pytest.mark.filterwarnings("ignore:.*the lasso keeps")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("p", "lambda1"), [(50, 100.0), (50, 1e-5), (4, None), (1, None)])
def test_extreme_selections_give_finite_intervals(method, p, lambda1):
    result = hdci.confidence_intervals(X[:, :p], Y, method, replicates=30, lambda1=lambda1)
    assert np.isfinite([result.estimate, result.lower, result.upper]).all()
    assert (result.lower <= result.upper).all()


def test_constant_and_identical_columns_are_named_and_change_nothing_else():
    frame = pd.DataFrame(X).add_prefix("g")
    plain = hdci.confidence_intervals(frame, Y, replicates=50).to_frame()
    padded = frame.assign(flat=0.1, mirror=3 - 2 * frame.g0)
    result = hdci.confidence_intervals(padded, Y, replicates=50).to_frame()
    assert result.index.tolist() == padded.columns.tolist()
    assert_same_intervals(result[:50], plain)
    assert result.note[["g0", "flat", "mirror"]].tolist() == [
        "stands for 2 identical rows",
        "not fitted: constant",
        "not fitted: identical to g0",
    ]


@pytest.mark.parametrize("method", ["pblpr", "rblpr", "jm", "bldpe"])
def test_threads_change_nothing(method):
    one, three = (hdci.confidence_intervals(X, Y, method, replicates=50, n_jobs=n) for n in (1, 3))
    assert_same_intervals(one.to_frame(), three.to_frame())


@pytest.mark.parametrize("method", ["jm", "mixed"])
@pytest.mark.parametrize("samples", [442, 40])
def test_few_predictors_get_the_least_squares_intervals(method, samples):
    design, response = (values[:samples] for values in load_diabetes(return_X_y=True))
    result = hdci.confidence_intervals(design, response, method)
    expected = sm.OLS(response, sm.add_constant(design)).fit().conf_int()[1:]
    np.testing.assert_allclose(np.column_stack([result.lower, result.upper]), expected, rtol=1e-4)


def test_jm_warns_of_few_collinear_predictors():
    design = np.column_stack([X[:, :5], X[:, 0] + 1e-3 * X[:, 6]])
    with pytest.warns(UserWarning, match="few and nearly collinear"):
        hdci.confidence_intervals(design, Y, "jm")


def test_a_frame_of_contrasts_goes_by_names():
    frame = pd.DataFrame(X).add_prefix("g").assign(flat=1.0)
    contrasts = pd.DataFrame({"g1": [-1, 0], "g0": [1, 1], "flat": [0, 1]}, ["g0 - g1", "other"])
    result = hdci.confidence_intervals(frame, Y, replicates=30, contrasts=contrasts).to_frame()
    by_row = hdci.confidence_intervals(frame, Y, replicates=30).to_frame().estimate
    assert result.estimate["g0 - g1"] == pytest.approx(by_row.g0 - by_row.g1)
    assert result.note["other"] == "undefined: flat is not fitted"


def test_the_forest_plot_draws_the_strongest_intervals():
    result = hdci.confidence_intervals(pd.DataFrame(X).add_prefix("g"), Y, replicates=50)
    ax, frame = result.plot(top=6), result.to_frame()
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert len(names) == 6 and set(names[: frame.stable.sum()]) == set(frame.index[frame.stable])
    segments = [segment for lines in ax.collections for segment in lines.get_segments()]
    assert len(segments) == 6
    for (lower, place), (upper, _) in segments:
        assert [lower, upper] == frame.loc[names[int(place)], ["lower", "upper"]].tolist()


def test_categorical_covariates_equal_their_indicators():
    batch = pd.Series(np.resize(["a", "b", "c"], 30))
    indicators = np.column_stack([batch == "b", batch == "c"])
    by_name, by_number = (
        hdci.confidence_intervals(X, Y, "ldpe", covariates=c) for c in (batch, indicators)
    )
    assert_same_intervals(by_name.to_frame(), by_number.to_frame())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "pblrp"}, "Did you mean pblpr"),
        ({"method": "ldpe", "contrasts": np.ones((1, 50))}, "ldpe cannot give an interval for a"),
        ({"contrasts": np.ones((1, 49))}, "each of X's 50 columns"),
        ({"contrasts": np.ones((1, 50)), "groups": range(50)}, "not both"),
        ({"level": 95}, "between 0 and 1"),
        ({"replicates": 0}, "at least 2"),
        ({"lambda2": 0}, "positive"),
        ({"n_jobs": 0}, "every core"),
        ({"y": Y[:-1]}, "one value for each"),
        ({"y": np.ones(30)}, "y is constant"),
        ({"X": np.ones((30, 3))}, "No predictor varies"),
        ({"X": np.where(X[4, 7] == X, np.nan, X)}, r"X\[4, 7\] is missing"),
        ({"X": pd.DataFrame(X), "y": pd.Series(Y)[::-1]}, "another order"),
        (
            {"X": pd.DataFrame(X, range(1, 31)), "y": pd.Series(Y, [99, *range(2, 31)])[::-1]},
            "name different samples: 1, 99",
        ),
    ],
)
def test_mistakes_are_named(change, message):
    with pytest.raises(hdci.InputError, match=message):
        hdci.confidence_intervals(**{"X": X, "y": Y} | change)
