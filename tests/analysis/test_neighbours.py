"""`neighbours: adjust`, against dense formulas and against an ordinary covariate."""

import numpy as np
import pandas as pd
import pytest

import hdci
from hdci.genes.identifiers import Loci, human_genes, locus_of
from hdci.mixed import fit_given
from hdci.mixed.constants import RATIOS
from hdci.mixed.model import deviances
from tests.cohorts import HDCI, execute, run, table, write_cohort

ELSEWHERE = ["STAT1", "GATA3", "TP53", "MYCN", "SOX2", *(f"ZNF{x}" for x in range(540, 600))]


def near_egfr():
    symbols = [row[1] for row in human_genes().rows if "NM_" in row[4] and row[1] != "EGFR"]
    is_near = Loci(list(map(locus_of, symbols))).are_near(locus_of("EGFR"))
    return [symbol for symbol, near in zip(symbols, is_near, strict=True) if near]


@pytest.fixture(scope="module")
def tumours():
    """EGFR follows its copy number, which its neighbours share, and STAT1."""
    rng, near = np.random.default_rng(0), near_egfr()[:12]
    elsewhere = [x for x in ELSEWHERE if locus_of(x).chromosome not in ("", "7")]
    X = pd.DataFrame(8 + rng.standard_normal((120, 12 + len(elsewhere))), columns=near + elsewhere)
    copies = 2 * rng.standard_normal(120)
    X[near] += np.outer(copies, [2, *[0.6] * 11])
    X["EGFR"] = 8 + copies + 0.7 * (X.STAT1 - 8) + 0.5 * rng.standard_normal(120)
    X["G1"] = X.TP53 + 0.5 * rng.standard_normal(120)
    return X.rename(index="S{}".format), near


def mean_of(X, near):
    return ((X[near] - X[near].mean()) / X[near].std(ddof=0)).mean(axis=1)


def test_the_list_looks_past_the_neighbours(tumours):
    X, near = tumours
    kept = hdci.Study(X).discover("EGFR")
    assert kept.discoveries.near_target.any() and "neighbours=adjust" in repr(kept)
    adjusted = hdci.Study(X, neighbours="adjust").discover("EGFR")
    assert adjusted.discoveries.id[0] == "STAT1"
    assert not set(near) & {*adjusted.gene_tests.id, *adjusted.signature.id}
    assert adjusted.prediction.r2_covariates[0] > 0.7
    assert "their mean standard score was a covariate" in adjusted.methods_text


@pytest.mark.parametrize("samples", [40, 120], ids=["wide", "tall"])
@pytest.mark.parametrize("regulators", [None, ELSEWHERE[:9]], ids=["all", "regulators"])
def test_the_model_is_the_dense_one_with_that_covariate(tumours, samples, regulators):
    X, near = tumours[0][:samples], tumours[1]
    dataset = hdci.Study(X, neighbours="adjust", regulators=regulators)._data.dataset
    target, spectrum = dataset.target("EGFR"), dataset.spectrum
    response = dataset.mixed_response(target)
    members = spectrum.predictors_in([X.columns.get_loc("STAT1")]).tolist()
    fit = fit_given(spectrum, response, members)

    columns = dataset.matrix.design.columns[dataset.matrix.column_of[spectrum.rows]]
    others = np.delete(columns, response.own, axis=0)
    fixed = np.column_stack([np.ones(samples), mean_of(X, near), columns[members].T])
    y, dense_deviances = X.EGFR.to_numpy(), []
    for ratio in RATIOS:
        inverse = np.linalg.inv(np.eye(samples) + ratio * others.T @ others)
        gram = fixed.T @ inverse @ fixed
        P = inverse - inverse @ fixed @ np.linalg.solve(gram, fixed.T @ inverse)
        log_determinants = np.linalg.slogdet(gram)[1] - np.linalg.slogdet(inverse)[1]
        dense_deviances.append(log_determinants + (samples - 3) * np.log(y @ P @ y))
        if ratio == fit.projection.ratio:
            np.testing.assert_allclose(fit.scores, columns @ P @ y, atol=1e-7)
            np.testing.assert_allclose(fit.information, np.diag(columns @ P @ columns.T), atol=1e-6)
            np.testing.assert_allclose(fit.projection.diagonal, np.diag(P), atol=1e-9)
    assert fit.projection.degrees_of_freedom == samples - 3
    assert np.ptp(deviances(spectrum, response, members) - dense_deviances) < 1e-4


def test_the_lassos_intervals_are_those_with_an_ordinary_covariate(tumours):
    X, near = tumours
    study = hdci.Study(X, neighbours="adjust", replicates=50, lambda1=0.1)
    ours = study.intervals("EGFR").set_index("id")
    predictors, mean = X.drop(columns=["EGFR", *near]), mean_of(X, near)
    expected = hdci.confidence_intervals(
        predictors, X.EGFR, "pblpr", 0.95, 50, 0.1, covariates=mean
    )
    np.testing.assert_allclose(ours.lower[predictors.columns], expected.lower, atol=1e-8)
    assert ours.note[near].str.contains("neighbour").all()
    with pytest.warns(UserWarning, match="`neighbours` does not apply to LDPE"):
        unadjusted = study.intervals("EGFR", "ldpe")
    pd.testing.assert_frame_equal(unadjusted, hdci.Study(X, lambda1=0.1).intervals("EGFR", "ldpe"))


@pytest.mark.filterwarnings("ignore:the field pair looks like a donor")
@pytest.mark.parametrize(
    "settings", [{"discovery_test": "residual"}, {"donor": "pair", "by": "half"}]
)
def test_other_settings_adjust_too(tumours, settings):
    X = tumours[0]
    fields = pd.DataFrame({"pair": np.arange(120) // 2, "half": np.arange(120) // 60}, X.index)
    answer = hdci.Study(X, samples=fields, neighbours="adjust", **settings).discover("EGFR")
    assert answer.discoveries.id[0] == "STAT1" and not answer.discoveries.near_target.any()


def test_a_target_with_no_position_gets_a_notice_and_the_usual_answer(tumours):
    answers = [hdci.Study(tumours[0], neighbours=x).discover("G1") for x in ("keep", "adjust")]
    pd.testing.assert_frame_equal(*(answer.discoveries for answer in answers))
    assert any("G1 has no known position" in notice for notice in answers[1].notices)


def test_a_network_has_each_targets_list(tumours):
    X, near = tumours
    edges = hdci.network(X, targets=["EGFR", "G1"], neighbours="adjust").query("target == 'EGFR'")
    expected = hdci.Study(X, neighbours="adjust").discover("EGFR").discoveries
    np.testing.assert_allclose(edges.query("discovery").q_value, expected.q_value)
    assert not set(near) & set(edges.regulator)


@pytest.mark.filterwarnings("ignore:`neighbours` does not apply to BLDPE")
def test_the_workflow_and_the_command_agree(tumours, cohort):
    write_cohort(cohort, targets=["EGFR"], methods=["pblpr", "bldpe"], neighbours="adjust")
    tumours[0].T.to_csv(cohort / "expression.tsv", sep="\t")
    run(cohort)
    options = ["expression.tsv", "--target", "EGFR", "--neighbours", "adjust", "--out"]
    execute([*HDCI, "discover", *options, "found.tsv"], cohort)
    found = table(cohort / "results/EGFR/discoveries.tsv")
    pd.testing.assert_frame_equal(found, table(cohort / "found.tsv")[found.columns])
    study = hdci.Study(cohort / "expression.tsv", neighbours="adjust", replicates=70, cv_repeats=2)
    for method in ("pblpr", "bldpe"):
        stored = table(cohort / f"results/EGFR/{method}/intervals.tsv")
        np.testing.assert_allclose(stored.lower, study.intervals("EGFR", method).lower, rtol=1e-4)
    page = (cohort / "results/EGFR/report.html").read_text()
    assert "does not apply to BLDPE" in page and page.count("regulators=tf") == 1


def test_cxcl10_has_stat1_and_irf1_in_both_cohorts(shared):
    first, second = (shared / f"data/cohorts/rectum_{x}.tsv.gz" for x in "ab")
    study = hdci.Study(first, validation=second, regulators="tf", neighbours="adjust")
    assert {"STAT1", "IRF1"} <= set(study.discover("CXCL10").discoveries.query("replicated").symbol)
