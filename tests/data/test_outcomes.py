"""Sample fields as the target."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from hdci import InputError
from hdci.analysis.findings import find
from hdci.config.schema import defaults
from tests.cohorts import expression_frame, read_dataset

CONFIG = defaults() | {"samples": None, "label": None}
FRAME = expression_frame(n=80)
IS_HIGH = (FRAME.loc["TERT"] > FRAME.loc["TERT"].median()).to_numpy()
TIMES = np.arange(80) % 17 + 1


@pytest.fixture
def read(tmp_path):
    def read(covariates=(), **fields):
        FRAME.to_csv(tmp_path / "e.csv")
        pd.DataFrame(fields, FRAME.columns.rename("sample")).to_csv(tmp_path / "s.csv")
        settings = {"samples": tmp_path / "s.csv", "covariates": list(covariates)}
        return read_dataset(tmp_path / "e.csv", CONFIG | settings)

    return read


def found_for(dataset, outcome):
    (findings,) = find(dataset, [dataset.outcome(outcome)], CONFIG)
    return [dataset.features.genes[row] for row in findings.tests.discoveries(0.1).rows], findings


@pytest.mark.parametrize(
    "words", [(1, 0), ("TRUE", "FALSE"), ("Dead", "Alive"), ("1:DECEASED", "0:LIVING")]
)
def test_events_as_people_write_them(read, words):
    dataset = read(time=TIMES, event=np.where(IS_HIGH, *words))
    for outcome in ("survival(time,event)", "event"):
        target = dataset.outcome(outcome)
        assert target.observed.tolist() == IS_HIGH.tolist()
        assert f"event = {words[0]}" in target.notices[0]
        assert "It is not a" in target.meaning


def test_one_level_against_the_rest_and_samples_without_the_outcome(read):
    stage = np.resize(["1", "4", "4S", "NA"], 80)
    target = read(stage=stage).outcome("stage=4")
    assert target.observed.tolist() == [0, 1, 0] * 20
    assert "20 samples lack the outcome" in target.notices[1]


@pytest.mark.parametrize(
    ("fields", "outcome", "message"),
    [
        ({"site": np.resize(list("abcde"), 80)}, "site", "one level against the rest.*site=a"),
        ({"t": TIMES - 3, "e": IS_HIGH}, "survival(t,e)", "negative times"),
        ({"t": TIMES, "e": IS_HIGH + 1}, "survival(t,e)", r"survival\(t,e=2\)"),
        ({"t": TIMES, "e": IS_HIGH}, "survival(e,t)", "the time first"),
        ({"t": TIMES, "e": np.arange(80) < 3}, "survival(t,e)", "too few events: 3 of 80"),
        ({"t": TIMES}, "survival(t)", "needs two fields"),
        ({"age": TIMES, "covariates": ["age"]}, "age", "Remove it from `covariates`"),
        ({"age": TIMES}, "agee", "Did you mean age"),
    ],
    ids=range(8),
)
def test_bad_input_gets_its_cure(read, fields, outcome, message):
    with pytest.raises(InputError, match=message):
        read(**fields).outcome(outcome)


def test_a_field_as_the_target_points_to_outcome(read):
    with pytest.raises(InputError, match="--outcome risk"):
        read(risk=IS_HIGH).target("risk")


def test_the_auc_is_that_of_the_held_out_scores(read):
    genes, findings = found_for(read(["age"], risk=IS_HIGH, age=TIMES), "risk")
    assert genes[0] == "TERT"
    scores = findings.scores
    for name, values in zip(("covariates", "discoveries", "model"), scores.scores, strict=True):
        assert scores.measures[f"auc_{name}"] == pytest.approx(roc_auc_score(IS_HIGH, values))
    assert scores.measures["auc_covariates"] < 0.7 < 0.9 < scores.measures["auc_model"]


def test_a_gene_that_shortens_survival_has_a_positive_effect(read):
    gene = FRAME.loc["TERT"].to_numpy()
    times = np.random.default_rng(0).exponential(np.exp(-2 * (gene - gene.mean()) / gene.std()))
    genes, findings = found_for(read(t=np.minimum(times, 3), e=times < 3), "survival(t,e)")
    assert genes[0] == "TERT" and findings.listed.corrected.lower[0] > 0
    assert findings.scores.measures["c_index_model"] > 0.75


@pytest.mark.parametrize(
    ("table", "samples", "outcome", "expected"),
    [
        ("seqc/genes.tsv.gz", "seqc/samples.tsv", "mycn_status", {"MYCN"}),
        (
            "cohorts/rectum_a.tsv.gz",
            "cohorts/rectum_a.samples.tsv",
            "sex",
            {"XIST", "RPS4Y1", "DDX3Y", "KDM5D", "EIF1AY", "UTY", "USP9Y", "ZFY", "TXLNGY"},
        ),
    ],
)
def test_real_outcomes(shared, table, samples, outcome, expected):
    data = shared / "data"
    dataset = read_dataset(data / table, CONFIG | {"samples": data / samples})
    assert found_for(dataset, outcome)[0][0] in expected
