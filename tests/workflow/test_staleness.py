"""No result is stale, and no work is redone for nothing."""

import os
import re
import shutil
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
import yaml

from hdci.common.files import ROOT
from tests.cohorts import (
    HDCI,
    QUICK,
    SNAKEMAKE,
    computing_rules_in,
    execute,
    expression_frame,
    results_in,
    rules_in,
    run,
    table,
    write_cohort,
)
from tests.workflow.walk import Walk

INTERVALS, DISCOVERIES = "results/MYCN/pblpr/intervals.tsv", "results/MYCN/discoveries.tsv"
MERGE = {"merge_intervals": 1, "publish_intervals": 1}


@pytest.mark.long
def test_a_short_walk(tmp_path):
    walk = Walk(tmp_path, seed=3)
    for _ in range(3):
        walk.step()


def test_a_target_that_joined_under_other_settings(cohort):
    mycn = expression_frame().loc["MYCN"]
    pd.DataFrame({"purity": mycn + 0.01 * expression_frame(1).loc["ALK"]}).to_csv(cohort / "s.csv")
    goals = ["results/ALK/discoveries.tsv"]
    run(cohort, *goals, targets="MYCN,ALK", samples="s.csv", covariates="purity")
    adjusted = table(cohort / goals[0])
    run(cohort, *goals, targets="MYCN,ALK")
    assert "MYCN" in set(table(cohort / goals[0]).symbol) - set(adjusted.symbol)


def test_a_profiles_settings_stand_beside_config_as_in_plain_snakemake(cohort):
    (cohort / "config.yaml").write_text(f"geo_mirror: {QUICK['geo_mirror']}")
    (cohort / "study.yaml").write_text(yaml.safe_dump(QUICK))
    (cohort / "mine").mkdir()
    (cohort / "mine/config.yaml").write_text("configfile: study.yaml\nconfig: [fdr=0.2]\n")
    expected = run(cohort, "--dry-run", "--configfile", "study.yaml", fdr=0.01)
    for command in ([*HDCI, "run"], SNAKEMAKE):
        flags = ["--profile", "mine", "--dry-run", "--config", "fdr=0.01"]
        planned = execute([*command, *flags], cohort).output
        assert re.search(r"work/discover-\w+/MYCN", planned)[0] in expected


def test_a_job_ends_with_its_run(finished):
    shutil.rmtree(finished / "results/logs")
    command = [*HDCI, "run", INTERVALS, "--cores", "2", "--config", "cv_repeats=1000"]
    with subprocess.Popen(command, cwd=finished, stderr=subprocess.PIPE) as process:
        while not list(finished.glob("results/logs/MYCN/drop/tune-*.log")):
            assert process.poll() is None
            time.sleep(0.02)
        process.kill()
        process.communicate(timeout=60)  # it ends once no process holds the pipe
    assert len(list(finished.glob("results/work/tune-*/MYCN/drop/tuning.npz"))) == 1


def test_an_input_that_changes_during_a_run_poisons_no_work_file(cohort):
    expression_frame(seed=1).to_csv(cohort / "other.tsv", sep="\t")
    (cohort / "Snakefile").write_text(
        f"include: '{ROOT}/Snakefile'\nos.replace('other.tsv', 'expression.tsv')\n"
    )
    command = [*SNAKEMAKE, "-s", "Snakefile", "-c1", "results/identifiers.tsv"]
    assert "expression.tsv changed during this run" in execute(command, cohort, False).stderr
    assert not list(cohort.glob("results/work/**/*.np?"))


def test_inspections_see_what_a_run_would_do_and_change_nothing(finished):
    shutil.rmtree(finished / ".snakemake")
    before = results_in(finished / "results")
    assert rules_in(run(finished, INTERVALS, "--dry-run", level=0.5)) == MERGE
    summary = run(finished, INTERVALS, "--summary", level=0.5).splitlines()
    pending = [line.split()[0] for line in summary if "update pending" in line]
    assert [path for path in pending if not path.startswith("results/work/")] == [INTERVALS]
    run(finished, "--lc", "params", level=0.5)
    assert results_in(finished / "results") == before
    upper = table(finished / INTERVALS).upper[0]
    os.utime(finished / INTERVALS, (time.time() + 10**6,) * 2)
    assert rules_in(run(finished, INTERVALS, level=0.5)) == MERGE
    assert table(finished / INTERVALS).upper[0] < upper
    assert not (finished / "results/MYCN/report.html").exists()  # it is of the other level


def test_a_forced_job_hides_no_missing_result(finished):
    """Snakemake asks no more of what follows a job that is due, unless an input leads there."""
    (finished / INTERVALS).unlink()
    planned = rules_in(run(finished, INTERVALS, "--dry-run", "--forcerun", "parse_expression"))
    assert planned["merge_intervals"] == planned["bootstrap"] == 1


def test_touch_mends_a_copy_with_other_times(finished):
    rng, before = np.random.default_rng(0), results_in(finished / "results")
    for path in finished.glob("results/**/*"):  # as `cp -r` or a download leaves them
        os.utime(path, (1e9 + rng.integers(1000),) * 2)
    (finished / "expression.tsv").touch()
    run(finished, "--touch")
    assert not rules_in(run(finished))
    assert results_in(finished / "results") == before


def test_a_mirrors_file_that_is_edited_in_place(cohort):
    source = cohort / "mirror/geo/series/GSEnnn/GSE1/suppl/table.tsv"
    source.parent.mkdir(parents=True)
    shutil.copy(cohort / "expression.tsv", source)
    settings = {"expression": "geo:GSE1/table.tsv", "geo_mirror": "mirror", "samples": "null"}
    run(cohort, goal := "results/identifiers.tsv", **settings)
    assert "ALK" in set(table(cohort / goal).symbol)
    state = source.stat()
    source.write_text(source.read_text().replace("ALK", "MYC"))
    os.utime(source, ns=(state.st_atime_ns, state.st_mtime_ns))
    run(cohort, goal, **settings)
    assert "MYC" in set(table(cohort / goal).symbol)
    shutil.rmtree(cohort / "mirror")
    assert not rules_in(run(cohort, goal, **settings))


@pytest.fixture(scope="module")
def downloaded(tmp_path_factory, serve_for_module):
    """A run of two targets on a table from a server, which now has MYC in ALK's place."""
    folder = tmp_path_factory.mktemp("downloaded")
    address = f"{serve_for_module(folder)}/expression.tsv"
    write_cohort(folder, expression=address, targets=["MYCN", "TP53"], methods=["mixed"])
    run(folder)
    path = folder / "expression.tsv"
    path.write_text(path.read_text().replace("ALK", "MYC"))
    return folder


@pytest.mark.parametrize("ending", ["one target", "one file", "killed"])
def test_a_forced_download_reaches_every_target(downloaded, tmp_path, ending):
    folder = shutil.copytree(downloaded, tmp_path, dirs_exist_ok=True)
    (download,) = folder.glob("results/downloads/*/expression.tsv")
    assert "ALK" in set(table(folder / DISCOVERIES).symbol)
    forced = ["--forcerun", "download"]
    if ending == "one target":
        run(folder, *forced, targets="TP53")
    elif ending == "one file":
        run(folder, download.relative_to(folder), *forced)
    else:
        command = [*HDCI, "run", *forced]
        with subprocess.Popen(command, cwd=folder, start_new_session=True) as process:
            while not has_myc(download):
                assert process.poll() is None
                time.sleep(0.002)
            os.killpg(process.pid, signal.SIGKILL)
    run(folder, DISCOVERIES)
    assert {"MYC", "ALK"} & set(table(folder / DISCOVERIES).symbol) == {"MYC"}


def has_myc(path):
    try:
        return "\nMYC\t" in path.read_text()
    except FileNotFoundError:
        return False


def test_an_input_from_the_future_and_an_edited_result(finished):
    os.utime(finished / "expression.tsv", (time.time() + 10**6,) * 2)
    (finished / DISCOVERIES).write_text("with my notes")
    before = (finished / (goal := "results/identifiers.tsv")).read_bytes()
    (finished / goal).unlink()
    assert rules_in(run(finished, goal)) == {"publish_file": 1}
    assert (finished / goal).read_bytes() == before
    assert not rules_in(run(finished))
    assert (finished / DISCOVERIES).read_text() == "with my notes"


def test_going_back_after_a_mistyped_option_fits_nothing_again(finished):
    def work():
        return {
            path: path.stat().st_mtime_ns for path in finished.glob("results/work/*-*/**/*.np?")
        }

    before, results = work(), results_in(finished / "results")
    run(finished, orientation="samples_in_rows", succeeds=False)
    run(finished)
    assert work().items() >= before.items() and len(before) > 8
    assert results_in(finished / "results") == results


@pytest.mark.parametrize(
    "names",
    [
        ["MYCN/gene_tests.tsv", "MYCN/pblpr/significant.tsv", "MYCN/figures/intervals.svg"],
        ["MYCN/settings.yaml"],
    ],
)
def test_a_deleted_result_is_published_again(finished, names):
    before = results_in(finished / "results")
    for name in names:
        (finished / "results" / name).unlink()
    assert computing_rules_in(run(finished)).keys() == {"all"}
    assert results_in(finished / "results") == before


def test_the_folder_of_figures_can_be_the_goal(finished):
    shutil.rmtree(finished / "results/MYCN/figures")
    run(finished, "results/MYCN/figures")
    assert (finished / "results/MYCN/figures/intervals.svg").exists()
