"""`hdci.Study` on tables in memory, and `hdci.validate` on the tables that the commands print."""

import io

import anndata
import numpy as np
import pandas as pd
import pytest

import hdci
from hdci.formats import tsv
from tests.cohorts import LAST_DIGIT, expression_frame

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
    np.testing.assert_allclose(
        tested.validation_effect, expected.validation_effect, rtol=LAST_DIGIT
    )
    with pytest.warns(UserWarning, match="sd_ratio"):
        hdci.validate(printed.drop(columns="sd_ratio"), second.drop(columns="MYCN"), second.MYCN)


RATES = (0.01, 0.1, 0.3, 0.9)


def test_fdr_only_cuts_the_list():
    second = expression_frame(seed=1).T.add_prefix("new", axis=0)
    answers = [hdci.Study(X, fdr=fdr, validation=second).discover("MYCN") for fdr in RATES]
    numbers = ["id", "q_value", "p_value", "effect", "statistic"]
    tests = answers[0].gene_tests[numbers]
    for fdr, answer in zip(RATES, answers, strict=True):
        pd.testing.assert_frame_equal(answer.gene_tests[numbers], tests, check_exact=True)
        found, expected = answer.discoveries, tests[tests.q_value <= fdr]
        assert found.id.tolist() == expected.id.tolist()
        assert found[["estimate", "lower", "upper", "validation_p_value"]].notna().all(axis=None)
        on_arrays = hdci.discoveries(X.drop(columns="MYCN"), X.MYCN, fdr)
        assert on_arrays.index.tolist() == expected.id.tolist()
        np.testing.assert_allclose(on_arrays.q_value, expected.q_value, 1e-6)
    assert len(answers[-1].discoveries) > len(answers[1].discoveries)
    assert len({answer.prediction.r2_model[0] for answer in answers}) == 1


def test_fdr_only_cuts_a_network():
    numbers = ["regulator", "target", "q_value", "pooled_q_value"]
    every_pair = hdci.network(X, top=X.shape[1])[numbers]
    for fdr in RATES:
        edges = hdci.network(X, fdr=fdr, top=0)
        found = edges[edges.discovery][numbers].reset_index(drop=True)
        expected = every_pair[every_pair.q_value <= fdr].reset_index(drop=True)
        pd.testing.assert_frame_equal(found, expected)


def test_a_regulator_with_transcripts_has_one_q_value_in_a_network():
    rng = np.random.default_rng(2)
    second_rows = X.iloc[:, 1:10] + X.iloc[:, 1:10].std().to_numpy() * rng.normal(size=(len(X), 9))
    accessions = ["NM_004304", "NM_000546", "NM_002116", "NM_003317", "NM_003924", "NM_000489"]
    second_rows.columns = [*accessions, "NM_198253", "NM_002539", "NM_001363"]
    table = X.join(second_rows)
    expected = hdci.Study(table).discover("probe0").gene_tests.set_index("id").q_value
    for fdr in RATES:
        study = hdci.Study(table, network_targets=["probe0"], fdr=fdr, network_top=X.shape[1])
        found = study.network().set_index("regulator_id").q_value
        assert sorted(found.index) == sorted(expected.index)
        np.testing.assert_allclose(found, expected[found.index], 1e-6)


def _with_copy(name, noise):
    copy = X.MYCN + noise * X.MYCN.std() * np.random.default_rng(1).standard_normal(len(X))
    return X.assign(**{name: copy})


@pytest.mark.parametrize("sign", [1, -1])
def test_python_warns_of_a_copy(sign):
    table = _with_copy("XR_9999", 0.18)
    assert 0.98 < table.MYCN.corr(table.XR_9999) < 0.99
    table["XR_9999"] = 20 + sign * table.XR_9999
    with pytest.warns(UserWarning, match="all but a copy.*XR_9999.*exclude_rows"):
        hdci.Study(table).intervals("MYCN", "mixed")
    predictors = table.drop(columns="MYCN")
    with pytest.warns(UserWarning, match="all but a copy.*XR_9999.*drop it from X"):
        hdci.discoveries(predictors, table.MYCN)
    with pytest.warns(UserWarning, match="all but a copy.*XR_9999.*drop it from X"):
        hdci.confidence_intervals(predictors, table.MYCN, "mixed")


@pytest.mark.filterwarnings("error:.*all but a copy")
def test_own_rows_looser_rows_and_a_shared_covariate_are_no_copies():
    own = hdci.Study(_with_copy("NM_005378", 0.1))
    for fate in ("drop", "keep"):
        assert any("NM_005378" in x for x in own.discover("MYCN", own_transcripts=fate).notices)
    looser = _with_copy("XR_9999", 0.25)
    assert 0.96 < looser.MYCN.corr(looser.XR_9999) < 0.98
    hdci.Study(looser).discover("MYCN")
    sites = pd.DataFrame({"site": np.arange(len(X)) % 2}, X.index)
    shifted = X.assign(MYCN=X.MYCN + 60 * sites.site, probe1=X.probe1 + 60 * sites.site)
    hdci.Study(shifted, samples=sites, covariates=["site"], transform="none").discover("MYCN")


def test_a_loose_rate_lets_no_real_list_run_away(shared):
    table = hdci.read_expression(shared / "data/seqc/genes.tsv.gz")
    targets = np.random.default_rng(33).choice(table.columns, 30, replace=False).tolist()
    edges = hdci.network(table, targets=targets, fdr=0.3, top=0)
    at_default = hdci.network(table, targets=targets, top=0)
    pairs = ["regulator", "target", "q_value", "pooled_q_value"]
    cut = edges[edges.q_value <= 0.1].reset_index(drop=True)
    pd.testing.assert_frame_equal(cut[pairs], at_default[pairs])
    assert len(at_default) < len(edges) < 2 * len(at_default)
