"""The network through the workflow and the command, regulators in every method, and the page."""

import io

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

import hdci
from hdci.simulation.example import PLANTED
from tests.cohorts import (
    HDCI,
    assert_same_intervals,
    execute,
    expression_frame,
    on_a_terminal,
    rules_in,
    run,
    table,
    write_cohort,
)
from tests.pages import first_column

HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three blocks of targets. TP53 drives ten autophagy genes."""
    folder = write_cohort(tmp_path_factory.mktemp("network"), shards=3)
    frame, rng = expression_frame(p=280), np.random.default_rng(1)
    for gene in (*PLANTED, HOSTILE):
        frame.loc[gene] = frame.loc["TP53"] + rng.standard_normal(frame.shape[1]).round(4)
    others = [
        "GAPDH",
        "ACTB",
        "ALB",
        "INS",
        "CD4",
        "CD19",
        "COL1A1",
        "KRT5",
        "MBP",
        "HBB",
        "RHO",
        "TTN",
    ]
    others += [
        f"RPL{number}" for number in (*range(3, 16), 17, 18, 19, *range(21, 25), *range(26, 33))
    ]
    frame = frame.rename(index={f"probe{at}": gene for at, gene in enumerate(others)})
    frame.to_csv(folder / "expression.tsv", sep="\t")
    run(folder, "network")
    return folder


def test_the_workflow_the_command_and_python_agree(study):
    stored = (study / "results/network/edges.tsv").read_text()
    command = [*HDCI, "network", "expression.tsv", "--cores", 2]
    assert execute(command, study).stdout == stored
    edges = table(io.StringIO(stored))
    ours = hdci.network(hdci.read_expression(study / "expression.tsv"))
    ours["look_alikes"] = ours.look_alikes.map(";".join)
    pd.testing.assert_frame_equal(edges[ours.columns].fillna(""), ours, check_dtype=False)
    scenic = table(io.StringIO(execute([*command, "--pyscenic"], study).stdout))
    assert scenic.columns.tolist() == ["TF", "target", "importance"]
    assert scenic.to_numpy().tolist() == edges[["regulator", "target", "score"]].to_numpy().tolist()
    pd.testing.assert_frame_equal(scenic, table(study / "results/network/adjacencies.tsv"))
    assert table(study / "results/network/decoys.tsv").runs[0] == 29


def test_shards_resume_and_change_nothing(study):
    edges = study / "results/network/edges.tsv"
    before = edges.read_bytes()
    next(study.glob("results/work/network_shard-*/2-of-3.npz")).unlink()
    command = [edges.relative_to(study), "--forcerun", "merge_network"]
    assert rules_in(run(study, *command))["network_shard"] == 1
    assert edges.read_bytes() == before
    assert rules_in(run(study, *command, shards=5))["network_shard"] == 5  # two are empty
    assert edges.read_bytes() == before


def test_the_page(study, browser):
    browser.get((study / "results/network/report.html").as_uri())
    assert "It has no direction" in browser.find_element(By.ID, "answer").text
    assert first_column(browser, "hubs")[0] == "TP53"
    assert "autophag" in browser.find_element(By.CSS_SELECTOR, "#hubs td:last-child").text

    edges = table(study / "results/network/edges.tsv")
    browser.find_element(By.ID, "search").send_keys("mycn")
    assert browser.find_element(By.ID, "name").text == "MYCN"
    assert set(first_column(browser, "predictors")) == set(edges.regulator[edges.target == "MYCN"])
    browser.find_element(By.ID, "only").click()
    found = edges[edges.discovery]
    assert set(first_column(browser, "predictors")) == set(found.regulator[found.target == "MYCN"])
    drawn = (found.target == "MYCN").sum() + (found.regulator == "MYCN").sum()
    assert len(browser.find_elements(By.CSS_SELECTOR, "#graph path")) == drawn > 2

    browser.find_element(By.CSS_SELECTOR, "#hubs a").click()
    WebDriverWait(browser, 10).until(lambda _: browser.find_element(By.ID, "name").text == "TP53")
    assert set(first_column(browser, "predicted")) == set(found.target[found.regulator == "TP53"])
    browser.find_element(By.ID, "search").clear()
    browser.find_element(By.ID, "search").send_keys("script")
    assert not browser.find_element(By.ID, "gene").is_displayed()
    browser.find_element(By.CSS_SELECTOR, "#matches a").click()
    WebDriverWait(browser, 10).until(lambda _: browser.find_element(By.ID, "name").text == HOSTILE)
    browser.find_element(By.ID, "search").send_keys("zzz")
    assert "No gene" in browser.find_element(By.ID, "matches").text
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert not browser.get_log("browser")


def test_the_command_with_lists_a_page_and_a_terminal(cohort, browser):
    (cohort / "tfs.txt").write_text("# mine\nALK\ntp53\nENSG00000206503\nSOX2\n")
    options = "--regulators tfs.txt --targets MYCN,ALK --out edges.tsv --report page.html"
    shown = on_a_terminal([*HDCI, "network", "expression.tsv", *options.split()], cohort)
    assert (
        "━" in shown
        and "1 of the 4 regulators in tfs.txt were not found in the table: SOX2" in shown
    )
    pairs = table(cohort / "edges.tsv").groupby("target").regulator.agg(set).to_dict()
    assert pairs == {"MYCN": {"ALK", "TP53", "HLA-A"}, "ALK": {"TP53", "HLA-A"}}
    assert "comes from the list of regulators" in (cohort / "page.html").read_text()
    browser.get((cohort / "page.html").as_uri() + "#gene=N-myc")
    assert "is an alias of MYCN" in browser.find_element(By.ID, "matches").text
    assert "It was not tested as a regulator" in browser.find_element(By.ID, "predicted").text


def test_regulators_in_every_method(cohort):
    regulators, methods = ["ALK", "TP53", "NKX2-1", "PHOX2B", "TERT"], ["pblpr", "ldpe", "jm"]
    settings = {"methods": ",".join(methods), "cv_repeats": 10, "shards": "null"}
    goals = [f"results/MYCN/{method}/intervals.tsv" for method in methods]
    goals.append("results/MYCN/gene_tests.tsv")
    run(cohort, *goals, regulators=",".join(["MYCN", *regulators]), **settings)
    X = expression_frame().T
    for method in methods:
        expected = hdci.confidence_intervals(X[regulators], X.MYCN, method, replicates=70)
        ours = table(cohort / f"results/MYCN/{method}/intervals.tsv")
        assert ours.id.tolist() == regulators
        assert_same_intervals(ours, expected.to_frame())
    assert set(table(cohort / "results/MYCN/gene_tests.tsv").id) == set(regulators)
    assert rules_in(run(cohort, "--dry-run", **settings))["bootstrap"] == 1
