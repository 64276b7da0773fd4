"""A gene, an outcome, a second cohort and several libraries, with the mixed model alone."""

import gseapy
import numpy as np
import pandas as pd
import pytest

import hdci
from tests.cohorts import (
    GENES,
    as_written,
    computing_rules_in,
    expression_frame,
    rules_in,
    run,
    table,
    write_cohort,
)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    settings = {"methods": ["mixed"], "targets": GENES[:1], "outcomes": ["high_risk=HR"]}
    settings |= {"samples": "samples.tsv", "gene_sets": ["mine.gmt"], "null_shuffles": 1}
    folder = write_cohort(tmp_path_factory.mktemp("mixed"), **settings)
    (folder / "mine.gmt").write_text("\t".join(["drivers", "", *GENES[1:4]]) + "\n")
    (folder / "output").write_text(run(folder))
    return folder


def test_nothing_is_tuned_or_compiled(study):
    ran = computing_rules_in((study / "output").read_text())
    assert ran["discover"] == max(ran.values()) == 2
    assert not ran.keys() & {"tune", "bootstrap", "compile_kernels"}
    assert len(list(study.glob("results/*/report.html"))) == 2
    X = expression_frame().T
    expected = hdci.confidence_intervals(X.drop(columns="MYCN"), X.MYCN, "mixed").to_frame()
    ours = table(study / "results/MYCN/mixed/intervals.tsv")
    np.testing.assert_allclose(ours.lower, as_written(expected.lower), atol=1e-7)


def test_the_users_set_and_the_ranking_for_gsea(study):
    (term,) = table(study / "results/MYCN/discoveries_enrichment.tsv").itertuples()
    assert (term.overlap, term.background_size) == (3, 90) and term.p_value < 1e-3
    sets = {"drivers": ["ALK", "HLA-A"], "others": GENES[5:]}
    ranking = str(study / "results/MYCN/ranking.rnk")
    found = gseapy.prerank(ranking, sets, min_size=2, permutation_num=50, seed=0, threads=1)
    assert found.res2d.set_index("Term").ES["drivers"] > 0.95


def test_a_second_cohort_keeps_the_first_ones_design_and_intervals(study):
    second = expression_frame(seed=1).add_prefix("B")
    second.to_csv(study / "second.tsv", sep="\t")
    risk = np.where(second.loc["MYCN"] > second.loc["MYCN"].median(), "HR", "LR")
    pd.DataFrame({"high_risk": risk}, second.columns).to_csv(study / "second.csv")
    ran = rules_in(run(study, validation="second.tsv", validation_samples="second.csv"))
    assert ran["prepare_validation"] == 1
    assert not ran.keys() & {"parse_expression", "build_design", "merge_intervals"}
    assert table(study / "results/MYCN/discoveries.tsv").replicated[:3].all()
    assert " replicate in the second cohort" in (study / "results/MYCN/report.html").read_text()
    (outcome,) = study.glob("results/high_risk*/validation.tsv")
    assert table(outcome).auc_model[0] > 0.8
