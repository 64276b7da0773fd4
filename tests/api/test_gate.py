"""Every function on arrays treats names, missing values and covariates alike."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pyarrow
import pytest

import hdci
from tests.cohorts import expression_frame

FRAME = expression_frame().T
X, y = FRAME.drop(columns="MYCN"), FRAME["MYCN"]
CALLS = {
    "intervals": lambda X, y: hdci.confidence_intervals(X, y, "mixed").to_frame().estimate,
    "discoveries": lambda X, y: hdci.discoveries(X, y).effect,
    "validate": lambda X2, y2: hdci.validate(hdci.discoveries(X, y), X2, y2).validation_effect,
    "estimator": lambda X, y: pd.Series(hdci.LassoOLS(0.1).fit(X, y).coef_),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_names_are_used_or_refused(call):
    with pytest.raises(hdci.InputError, match="y has X's samples in another order"):
        call(X, y[::-1])
    arrow = pyarrow.Table.from_pandas(X, preserve_index=False)
    pd.testing.assert_series_equal(call(arrow, pyarrow.array(y.to_numpy())), call(X, y))


def test_y_and_the_covariates_must_agree_even_if_x_has_no_names():
    with pytest.raises(hdci.InputError, match="covariates has y's samples in another order"):
        hdci.discoveries(X.to_numpy(), y, covariates=X.ATRX[::-1])


@pytest.mark.parametrize("make", [pd.Series, dict])
def test_groups_go_by_name(make):
    groups = {name: f"gene {name}" for name in X.columns[::-1]}
    found = hdci.discoveries(X, y, groups=make(groups))
    assert found.group.tolist() == [f"gene {name}" for name in found.index]
    del groups["TERT"]
    with pytest.raises(hdci.InputError, match="groups lacks TERT"):
        hdci.discoveries(X, y, groups=make(groups))


IS_MISSING = np.arange(len(y)) < 3


@pytest.mark.parametrize(
    "marked",
    [
        np.ma.masked_array(y.mask(IS_MISSING, -999), IS_MISSING),
        y.astype("Float64").mask(IS_MISSING),
        y.astype(object).mask(IS_MISSING, pd.NA),
        pd.to_timedelta(y, unit="D").mask(IS_MISSING),
        pd.to_datetime(y, unit="D").mask(IS_MISSING),
        pyarrow.array(y.to_numpy(), mask=IS_MISSING),
    ],
    ids=["masked", "nullable", "object", "duration", "date", "arrow"],
)
def test_every_marker_of_a_missing_value_is_one(marked):
    expected = hdci.discoveries(X[3:], y[3:]).p_value
    pd.testing.assert_series_equal(hdci.discoveries(X, marked).p_value, expected, rtol=1e-4)
    with pytest.raises(hdci.InputError, match="missing"):
        hdci.confidence_intervals(X, marked)
    with pytest.raises((ValueError, TypeError)):
        hdci.LassoOLS(0.1).fit(X, marked)


def test_a_covariates_kind_comes_from_its_values_and_its_type():
    def estimates(covariates):
        return hdci.confidence_intervals(X, y, "mixed", covariates=covariates).estimate

    batch, age = np.resize([1, 2, 3], len(y)), np.arange(len(y)) % 47
    np.testing.assert_allclose(estimates(pd.Categorical(batch)), estimates(np.eye(4)[batch, 1:]))
    np.testing.assert_allclose(estimates(pd.Series(age, dtype=object)), estimates(age))
    with pytest.warns(UserWarning, match="is text, so each of its 25 values"):
        estimates(pd.Series(age % 25).astype(str))


def test_enrich_drops_missing_names_and_tells_of_an_empty_test():
    genes, background = ["TOP2A", "CDK1"], ["TOP2A", "CDK1", "ALK", "TP53"]
    padded = [[*names, np.nan, None, pd.NA] for names in (genes, background)]
    pd.testing.assert_frame_equal(hdci.enrich(*padded), hdci.enrich(genes, background))
    with pytest.warns(UserWarning, match="nothing was tested"):
        hdci.enrich(["1007_s_at"], ["1007_s_at", "1053_at"])


def test_a_constant_y_and_sparse_predictors_raise_no_false_alarm():
    mutations = (np.random.default_rng(0).random((200, 60)) < 0.03).astype(float)
    with warnings.catch_warnings(action="error"):
        model = hdci.LassoPartialRidge().fit(X, np.full(len(y), 2.0))
        hdci.discoveries(mutations, np.random.default_rng(1).standard_normal(200))
    assert not model.coef_.any() and model.intercept_ == 2


def test_a_pickled_answer_reports_the_file_that_it_read(tmp_path):
    FRAME.T.to_csv(path := tmp_path / "expression.tsv", sep="\t")
    stored = pickle.dumps(hdci.Study(path).discover("MYCN"))
    pickle.loads(stored).report(tmp_path / "before.html")
    path.unlink()
    pickle.loads(stored).report(tmp_path / "after.html")
    assert "SHA-256" in (page := (tmp_path / "after.html").read_text())
    assert page == (tmp_path / "before.html").read_text()
