"""The workflow, `hdci discover --report` and `hdci.Study` give the same tables and notices."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import hdci
from hdci.formats import tsv
from tests.cohorts import (
    GENES,
    HDCI,
    LAST_DIGIT,
    execute,
    expression_frame,
    results_in,
    run,
    table,
    without_date_and_command,
)

SURVIVAL = "survival(days,status)"
SETTINGS = {
    "samples": "samples.tsv",
    "covariates": "Sex",
    "donor": "patient",
    "validation": "second.tsv",
    "validation_samples": "second_samples.tsv",
    "gene_sets": "go,mine.gmt",
    "null_shuffles": 1,
    "geo_mirror": "http://127.0.0.1:9",
}
TARGETS = {
    "MYCN": {"target": "MYCN"},
    "high_risk": {"outcome": "high_risk"},
    "survival-days-status": {"outcome": SURVIVAL},
}


def write_tables(folder, expression, samples, seed):
    frame, rng = expression_frame(seed, n=120).add_prefix(f"C{seed}"), np.random.default_rng(seed)
    # A second row of the target, which follows the outcome more closely and is less expressed.
    frame.loc["NM_005378"] = (frame.loc["ALK"] - 9 + rng.standard_normal(120)).round(4)
    frame = frame.rename(index={"MYCN": "ENSG00000134323"})
    frame.iloc[20, 3] = np.nan
    risk = (frame.loc["ALK"] - frame.loc["ALK"].mean()) / frame.loc["ALK"].std()
    fields = {
        "high_risk": np.where(risk + 0.5 * rng.standard_normal(120) > 0, "yes", "no"),
        "days": np.ceil(900 * rng.exponential(np.exp(-1.5 * risk))),
        "status": np.where(rng.random(120) < 0.8, "dead", "alive"),
        "Sex": np.repeat(rng.choice(["F", "M"], 60), 2),
        "patient": [f"P{seed}_{at // 2}" for at in range(120)],
    }
    fields["days"][5] = np.nan
    frame.to_csv(folder / expression, sep="\t")
    pd.DataFrame(fields, frame.columns).to_csv(folder / samples, sep="\t", index_label="sample")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("core")
    write_tables(folder, "first.tsv", "samples.tsv", 0)
    write_tables(folder, "second.tsv", "second_samples.tsv", 1)
    (folder / "mine.gmt").write_text("\t".join(["drivers", "", *GENES[1:4]]) + "\n")
    outcomes = f"high_risk,{SURVIVAL}"
    own = {"expression": "first.tsv", "targets": "MYCN", "outcomes": outcomes, "methods": "mixed"}
    (folder / "by_workflow").write_text(run(folder, **SETTINGS, **own))
    command = [*HDCI, "discover", "first.tsv", "--target", "MYCN", "--outcome", outcomes]
    command += [f"--{key.replace('_', '-')}={value}" for key, value in SETTINGS.items()]
    done = execute([*command, "--report", "quick", "--cores", 2], folder)
    (folder / "by_command").write_text(done.stderr)
    return folder


def assert_same_tables(ours, theirs):
    """Searches that share a pass over the matrix round otherwise than one alone."""
    pd.testing.assert_frame_equal(table(ours), table(theirs), rtol=LAST_DIGIT, atol=1e-6)


def words_of(page):
    return re.sub(r'src="data:[^"]*"', "", without_date_and_command(page.encode()).decode())


def without_links_to_files(page):
    """Only a page that has a folder around it has such links."""
    page = re.sub(r'<(span|p) class="files">.*?</\1>', "", words_of(page), flags=re.DOTALL)
    return re.sub(r'<a href="(?!#|http)[^"]*">(.*?)</a>', r"\1", page)


def test_the_command_writes_what_the_workflow_does(study):
    theirs, ours = results_in(study / "results"), results_in(study / "quick")
    assert ours.keys() == theirs.keys()
    assert len([name for name in ours if "/figures/" not in name]) == 5 + 3 * 22
    for name in ours:
        if name.endswith(".html"):
            assert words_of(ours[name].decode()) == words_of(theirs[name].decode()), name
        elif name.endswith(".md"):
            assert ours[name] == theirs[name]
        elif name.endswith(".yaml"):
            assert ours[name].replace(b"outdir: quick", b"outdir: results") == theirs[name]
        elif "/figures/" not in name:
            assert_same_tables(study / "quick" / name, study / "results" / name)


@pytest.mark.parametrize("folder", TARGETS)
def test_python_gives_the_workflows_tables_notices_and_page(study, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(study)
    with warnings.catch_warnings(action="ignore"):
        cohort = hdci.Study("first.tsv", **SETTINGS)
        answer = cohort.discover(**TARGETS[folder])
        answer.report(tmp_path / "page.html")
    frames = {
        "discoveries": answer.discoveries,
        "gene_tests": answer.gene_tests,
        "modules": answer.modules,
        "associations": answer.associations,
        "prediction": answer.prediction,
        "held_out": answer.held_out,
        "validation": answer.validation,
        "ranked_enrichment": answer.terms,
        "discoveries_enrichment": answer.enrichment,
        "mixed/intervals": cohort.intervals(method="mixed", **TARGETS[folder]),
    }
    assert "ALK" in set(answer.discoveries.symbol)
    for name, frame in frames.items():
        written = io.StringIO("".join(tsv.format_parts([dict(frame.items())])))
        assert_same_tables(written, study / f"results/{folder}/{name}.tsv")
    page = (study / f"results/{folder}/report.html").read_text()
    alone = (tmp_path / "page.html").read_text()
    assert without_links_to_files(alone) == without_links_to_files(page)
    assert len(answer.notices) > 8
    for way in ("by_workflow", "by_command"):
        assert [x for x in answer.notices if x not in (study / way).read_text()] == []


def test_the_workflow_and_the_command_say_the_same(study):
    told = set(re.findall(r"^hdci: (.*)", (study / "by_workflow").read_text(), re.MULTILINE))
    assert len(told) > 12 and told <= set((study / "by_command").read_text().splitlines())
    assert "MYCN is measured by the row ENSG00000134323, the most expressed of its 2 rows." in told


def test_survival_is_spelled_out_once_and_its_old_folder_is_found(study):
    page = (study / "results/survival-days-status/report.html").read_text()
    # Below the heading, only the Methods and the notice of how its fields were read name them.
    places = re.findall(rf"(.{{4}}){re.escape(SURVIVAL)}", words_of(page).partition("</h1>")[2])
    assert places == ["was ", "<li>"]
    old = "results/survival_days_status_9e0423"
    settings = SETTINGS | {"expression": "first.tsv", "outcomes": SURVIVAL, "methods": "mixed"}
    assert f"{old}/discoveries.tsv" in run(study, f"{old}/discoveries.tsv", "-n", **settings)
    (study / old).mkdir()
    assert f"{old}/report.html" in run(study, "-n", **settings)
    (study / old).rmdir()


@pytest.mark.parametrize(
    ("settings", "rule"),
    [({}, "the most expressed"), ({"label": "high_risk"}, "the most correlated with the label")],
)
def test_the_papers_field_in_other_data_is_screened_but_picks_no_row(study, settings, rule):
    fields = table(study / "samples.tsv").set_index("sample").replace({"yes": "HR", "no": "NA"})
    cohort = hdci.Study(study / "first.tsv", samples=fields, **settings)
    with warnings.catch_warnings(action="ignore"):
        answer = cohort.discover("MYCN")
    assert any(rule in notice for notice in answer.notices)
    answer.report(study / "screened.html")
    assert "most correlated with high" in (study / "screened.html").read_text()


def test_the_command_keeps_out_of_a_workflows_folder(study):
    command = [*HDCI, "discover", "first.tsv", "--target", "MYCN", "--report", "results"]
    assert "Name another folder" in execute(command, study, succeeds=False).stderr
