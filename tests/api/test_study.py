"""`hdci.Study` on tables in memory, and `hdci.validate` on the tables that the commands print."""

import io

import anndata
import numpy as np
import pandas as pd
import pytest

import hdci
from hdci.results import tsv
from tests.cohorts import expression_frame

X = expression_frame().T
AGES = pd.DataFrame({"age": (40 + 3 * X.ALK + X.probe1 / 5).round(1)})


def test_a_frame_an_anndata_and_a_file_give_one_answer(tmp_path):
    gaps = X.copy()
    gaps.iloc[3, 7] = np.nan
    gaps.T.to_csv(tmp_path / "e.csv")
    AGES.to_csv(tmp_path / "s.csv")
    data = anndata.AnnData(gaps.to_numpy(), AGES, pd.DataFrame(index=gaps.columns))
    data.write_h5ad(tmp_path / "e.h5ad")
    studies = [
        hdci.Study(tmp_path / "e.csv", samples=tmp_path / "s.csv"),
        hdci.Study(gaps, samples=AGES),
        hdci.Study(gaps.reset_index(drop=True), samples=AGES.reset_index(drop=True)),
        hdci.Study(data),
        hdci.Study(tmp_path / "e.h5ad"),
    ]
    for asked in ({"target": "MYCN"}, {"outcome": "age"}):
        expected, *others = (study.discover(**asked).discoveries for study in studies)
        assert "ALK" in set(expected.id)
        for found in others:
            pd.testing.assert_frame_equal(found, expected)


def test_a_study_agrees_with_the_functions():
    study, others = hdci.Study(X, replicates=50, lambda1=0.1), X.drop(columns="MYCN")
    expected = hdci.confidence_intervals(others, X.MYCN, replicates=50, lambda1=0.1)
    np.testing.assert_allclose(study.intervals("MYCN").lower, expected.lower, atol=1e-9)
    found = hdci.discoveries(others, X.MYCN)
    np.testing.assert_allclose(study.discover("MYCN").discoveries.p_value, found.p_value, 1e-6)
    np.testing.assert_allclose(study.network().score, hdci.network(X).score, 1e-6)


def test_an_answer_shows_its_summary_and_its_table():
    hostile = X.rename(columns={"ALK": "<b>x"})
    answer = hdci.Study(hostile).discover("MYCN")
    assert "genes predict MYCN at a false discovery rate of 10%: <b>x" in repr(answer)
    page = answer._repr_html_()
    assert "genes predict MYCN" in page and "<td>&lt;b&gt;x</td>" in page and "held-out" in page


def test_notices_have_levels_and_warnings_point_at_the_caller():
    study = hdci.Study(pd.concat([X, X.iloc[:1].rename(index={"S00": "again"})]))
    with pytest.warns(UserWarning, match="identical") as caught:
        notices = study.discover("MYCN").notices
    assert caught[0].filename == __file__
    (warned,) = (notice for notice in notices if notice.level == "warning")
    assert str(warned) == f"Warning: {warned.text}" and len(notices) > 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hdci.Study(X, covariate="age"), "Did you mean covariates"),
        (lambda: hdci.Study(X.to_numpy()), "not a ndarray"),
        (lambda: hdci.Study("absent.tsv"), "no file absent.tsv"),
        (lambda: hdci.Study(X).discover(), "Name one target"),
        (lambda: hdci.Study(X).discover(outcome="age"), "Set `samples`"),
        (lambda: hdci.Study(X).intervals("MYCN", method="ldep"), "Did you mean ldpe"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(hdci.InputError, match=message):
        call()


def cohort_with_a_look_alike(seed):
    frame, rng = expression_frame(seed, n=150).T, np.random.default_rng(seed)
    frame["PHOX2B"] = 20 - frame.ALK + 0.03 * rng.standard_normal(150)
    return frame.set_axis([f"C{seed}_{at}" for at in range(150)])


@pytest.mark.parametrize("index_col", ["id", None])
def test_validate_takes_a_printed_table_and_gives_the_commands_numbers(index_col):
    first, second = cohort_with_a_look_alike(0), 3 * cohort_with_a_look_alike(1)
    lead = hdci.Study(first).discover("MYCN").discoveries.query("look_alike_signs == 'against'")
    second = second.drop(columns=lead.id)
    noise = np.random.default_rng(2).standard_normal(150)
    second.insert(0, "TP53", noise, allow_duplicates=True)  # a first row that is barely expressed
    expected = hdci.Study(first, validation=second, transform="none").discover("MYCN").discoveries
    own = expected.drop(columns=["validation_effect", "replicated"])
    text = "".join(tsv.format_parts([dict(own.items())]))
    printed = pd.read_table(io.StringIO(text), index_col=index_col)
    tested = hdci.validate(printed, second.drop(columns="MYCN"), second.MYCN)
    assert len(lead) == 1 and expected.replicated[:3].all()
    np.testing.assert_allclose(tested.validation_effect, expected.validation_effect, atol=1e-6)
    with pytest.warns(UserWarning, match="sd_ratio"):
        hdci.validate(printed.drop(columns="sd_ratio"), second.drop(columns="MYCN"), second.MYCN)
