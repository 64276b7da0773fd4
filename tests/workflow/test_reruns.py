"""One path to the numbers, and only the work that a change calls for."""

import io
import os
import re
import shutil

import pandas as pd
import pytest

import hdci
from tests.cohorts import (
    HDCI,
    SNAKEMAKE,
    assert_same_intervals,
    execute,
    expression_frame,
    rules_in,
    run,
    table,
    write_cohort,
)

METHODS = ["pblpr", "rblpr", "ldpe", "jm", "bldpe"]
FITTING = {
    "parse_expression",
    "build_design",
    "tune",
    "bootstrap",
    "tune_nodewise",
    "nodewise",
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "a folder with spaces"
    write_cohort(
        folder,
        methods=METHODS,
        samples="samples.tsv",
        covariates=["Sex"],
        cv_repeats=10,
        nodewise_shards=2,
    )
    execute([*SNAKEMAKE, "--cores", 2, "--directory", folder], folder.parent)
    return folder


def python_intervals(frame, target, method):
    X = frame.T.dropna(subset=target)
    sex = pd.Series([name[1:] for name in X.index], X.index).astype(int) % 3 == 0
    return hdci.confidence_intervals(
        X.drop(columns=target), X[target], method, replicates=70, covariates=sex
    ).to_frame()


@pytest.mark.parametrize("method", METHODS)
def test_workflow_fit_and_python_agree(study, method):
    options = f"--target MYCN --method {method} --replicates 70 --cores 2"
    options += " --samples samples.tsv --covariates Sex"
    fit = execute(
        [*HDCI, "fit", "expression.tsv", *options.split(), "--discoveries", "d.tsv"], study
    )
    workflow = table(study / f"results/MYCN/{method}/intervals.tsv")
    assert workflow.id.tolist() == expression_frame().index[1:].tolist()
    assert_same_intervals(workflow, table(io.StringIO(fit.stdout)))
    assert_same_intervals(workflow, python_intervals(expression_frame(), "MYCN", method))
    pd.testing.assert_frame_equal(
        table(study / "d.tsv"), table(study / "results/MYCN/discoveries.tsv")
    )


@pytest.mark.parametrize(
    ("change", "refitted"),
    [
        ({"level": 0.9}, {}),
        ({"methods": "pblpr,pblopr,rblasso"}, {"bootstrap": 1}),
        ({"seed": 1}, {"tune": 1, "bootstrap": 3}),
    ],
    ids=str,
)
def test_a_change_reruns_only_what_depends_on_it(study, change, refitted):
    planned = rules_in(run(study, "--dry-run", **change))
    assert {rule: count for rule, count in planned.items() if rule in FITTING} == refitted
    assert planned["target_report"]


def test_a_new_target_redoes_nothing_of_the_others(study):
    planned = run(study, "--dry-run", targets="MYCN,ALK")
    outputs = re.findall(r"^ +output: (.*)", planned, re.MULTILINE)
    assert any("results/ALK/report.html" in line for line in outputs)
    assert not any("MYCN" in line for line in outputs)
    refitted = {rule: count for rule, count in rules_in(planned).items() if rule in FITTING}
    assert refitted == {"tune": 1, "bootstrap": 3}


def test_shuffles_in_one_job_give_the_same_counts(study):
    goal, settings = "results/MYCN/counts.tsv", {"methods": "pblpr", "null_shuffles": 2}
    assert rules_in(run(study, goal, **settings))["count_null_calls"] == 2
    apart = (study / goal).read_text()
    again = ["--forcerun", "target_report"]
    assert rules_in(run(study, goal, *again, shards="null", **settings))["count_null_calls"] == 1
    assert (study / goal).read_text() == apart
    assert (study / "results/MYCN/ldpe/intervals.tsv").exists()  # it is no longer listed


def test_seven_shards_equal_one(study):
    path = "results/MYCN/pblpr/intervals.tsv"
    before = table(study / path)
    output = run(study, path, "--forcerun", "merge_intervals", shards=7, methods="pblpr")
    assert rules_in(output)["bootstrap"] == 7
    assert_same_intervals(before, table(study / path))


def test_a_new_target_reuses_the_shared_regressions(study):
    goals = [f"results/HLA-A/{method}/intervals.tsv" for method in ("ldpe", "jm")]
    ran = rules_in(run(study, *goals, targets="HLA-A", methods="ldpe,jm"))
    assert not ran.keys() & {"parse_expression", "build_design", "nodewise"}
    for method in ("ldpe", "jm"):
        expected = python_intervals(expression_frame(), "HLA-A", method)
        assert_same_intervals(table(study / f"results/HLA-A/{method}/intervals.tsv"), expected)


def test_an_older_input_is_noticed_even_without_snakemakes_records(study):
    frame = expression_frame(seed=1)
    frame.iloc[0, :3] = None  # this target needs a matrix of its own
    frame.to_csv(study / "expression.tsv", sep="\t")
    os.utime(study / "expression.tsv", (1e9, 1e9))
    shutil.rmtree(study / ".snakemake")
    run(study, "results/MYCN/ldpe/intervals.tsv", methods="ldpe", lambda_nodewise=0.2)
    X = frame.T[3:]
    sex = [int(name[1:]) % 3 == 0 for name in X.index]
    expected = hdci.confidence_intervals(
        X.iloc[:, 1:], X.MYCN, "ldpe", covariates=sex, lambda_nodewise=0.2
    )
    assert_same_intervals(table(study / "results/MYCN/ldpe/intervals.tsv"), expected.to_frame())
