"""No result is stale, and no work is redone for nothing."""

import lzma
import os
import shutil
import signal
import subprocess
import sys
import tarfile
import time

import numpy as np
import pytest
import yaml

from hdci.common.paths import ROOT
from tests.cohorts import HDCI, QUICK, SNAKEMAKE, execute, expression_frame, rules_in, run, table

INTERVALS, DISCOVERIES = "results/MYCN/pblpr/intervals.tsv", "results/MYCN/discoveries.tsv"
TUNING = "results/work/MYCN/observed/tuning.npz"


def test_a_profiles_settings_stand_beside_config_as_in_plain_snakemake(cohort):
    (cohort / "config.yaml").write_text(f"geo_mirror: {QUICK['geo_mirror']}")
    (cohort / "study.yaml").write_text(yaml.safe_dump(QUICK))
    (cohort / "mine").mkdir()
    (cohort / "mine/config.yaml").write_text("configfile: study.yaml\nconfig: [fdr=0.2]\n")
    for command in ([*HDCI, "run"], SNAKEMAKE):
        flags = ["--profile", "mine", "--dry-run", "-p", "--config", "fdr=0.01"]
        planned = execute([*command, *flags], cohort).output
        assert "results/MYCN/report.html" in planned and "CAMTA1" not in planned
        assert '"fdr": 0.01' in planned and '"fdr": 0.2' not in planned


def started_job(folder, log, *settings):
    """Start a run, and return it once a job has begun to write this log."""
    (folder / log).unlink()
    command = [*HDCI, "run", INTERVALS, "--cores", "2", "--config", *settings]
    process = subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, start_new_session=True)
    while not (folder / log).exists():
        assert process.poll() is None
        time.sleep(0.02)
    return process


def test_a_job_ends_with_its_run(finished):
    with started_job(finished, "results/logs/MYCN/observed/tune.log", "cv_repeats=1000") as process:
        process.kill()
        process.communicate(timeout=60)  # it ends once no process holds the pipe
    assert not (finished / TUNING).exists()


def test_a_job_that_outlives_its_run_overwrites_nothing(finished):
    log = "results/logs/MYCN/observed/tune.log"
    with started_job(finished, log, "seed=5") as orphan:
        os.killpg(orphan.pid, signal.SIGSTOP)
        # As on a cluster whose nodes do not share locks, it will not notice that its run is gone.
        (finished / "results/work/lock").unlink()
        try:
            run(finished, INTERVALS, lambda1=0.5)
            expected = (finished / TUNING).read_bytes()
            os.killpg(orphan.pid, signal.SIGCONT)
            os.kill(orphan.pid, signal.SIGSTOP)  # the job goes on, and its run does not
            deadline = time.time() + 120
            while "its work is discarded" not in (finished / log).read_text():
                assert time.time() < deadline
                time.sleep(0.1)
        finally:
            os.killpg(orphan.pid, signal.SIGKILL)
    assert (finished / TUNING).read_bytes() == expected
    assert not rules_in(run(finished, INTERVALS, lambda1=0.5))


def test_a_results_path_as_the_goal_without_snakemakes_records(finished):
    shutil.rmtree(finished / ".snakemake")
    before = table(finished / INTERVALS)
    assert rules_in(run(finished, INTERVALS, "--dry-run", level=0.5)) == {"merge_intervals": 1}
    assert rules_in(run(finished, INTERVALS, level=0.5)) == {"merge_intervals": 1}
    assert table(finished / INTERVALS).upper[0] < before.upper[0]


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


@pytest.mark.parametrize(("name", "refits"), [("go.tsv.xz", 0), ("genes.tsv.xz", 1)])
def test_a_new_snapshot(finished, name, refits):
    copy = finished / "release"
    for folder in ("hdci", "workflow", "resources", "profiles", "envs"):
        shutil.copytree(ROOT / folder, copy / folder)
    for file in ("Snakefile", "config.yaml"):
        shutil.copy(ROOT / file, copy)
    snapshot = copy / "resources" / name
    snapshot.write_bytes(lzma.compress(lzma.decompress(snapshot.read_bytes())[1:], preset=0))
    command = [sys.executable, "-m", "snakemake", "--snakefile", copy / "Snakefile", "--dry-run"]
    planned = rules_in(execute(command, finished).output)
    assert planned["enrich"] and planned["bootstrap"] == refits


def test_copies_and_touches_redo_nothing(first_run, tmp_path):
    with tarfile.open(tmp_path / "copy.tar", "w", format=tarfile.GNU_FORMAT) as archive:
        archive.add(first_run, "copy")
    with tarfile.open(tmp_path / "copy.tar") as archive:
        archive.extractall(tmp_path, filter="data")
    folder = tmp_path / "copy"
    (folder / "expression.tsv").touch()
    assert not rules_in(run(folder))
    rng = np.random.default_rng(0)
    for path in folder.glob("results/**/*"):  # as `cp -r` or a download leaves them
        os.utime(path, (1e9 + rng.integers(1000),) * 2)
    assert rules_in(run(folder)).keys() <= {"all"}


def test_going_back_after_a_mistyped_option_redoes_nothing(finished):
    def files():
        return {path: path.stat().st_mtime_ns for path in finished.glob("results/**/*.np[yz]")}

    before = files()
    run(finished, "--dry-run", seed=9)
    run(finished, orientation="samples_in_rows", succeeds=False)
    assert (finished / INTERVALS).exists()
    assert not rules_in(run(finished))
    assert files() == before


@pytest.mark.parametrize("name", ["gene_tests", "prediction", "held_out"])
def test_a_deleted_table_is_made_again(finished, name):
    (finished / f"results/MYCN/{name}.tsv").unlink()
    planned = run(finished, "--dry-run")
    assert f"results/MYCN/{name}.tsv" in planned
    assert "bootstrap" not in rules_in(planned)


def test_identifiers_come_back_by_their_path_with_no_refit(finished):
    path = "results/identifiers.tsv"
    before = (finished / path).read_bytes()
    (finished / path).unlink()
    run(finished, path)
    assert (finished / path).read_bytes() == before
    assert not rules_in(run(finished))


def test_a_new_target_hides_no_other_change(finished):
    settings = {"targets": "MYCN,ALK", "lambda1": 0.5}
    run(finished, "results/work/ALK/target.npz", **settings)  # as a killed run leaves it
    for targets in ("MYCN,ALK", "MYCN,ALK,TP53"):
        planned = run(finished, "--dry-run", **settings | {"targets": targets})
        assert f"output: {TUNING}" in planned
        assert "output: results/ALK/report.html" in planned


def test_after_any_changes_the_results_equal_a_fresh_runs(finished, tmp_path_factory):
    rng, settings = np.random.default_rng(0), {}
    choices = {"seed": [0, 1], "level": [0.95, 0.8], "lambda1": ["null", 0.3], "fdr": [0.1, 0.5]}
    targets = ["MYCN", "ALK", "TP53", "ATRX"]

    def change_a_setting():
        key = rng.choice(list(choices))
        settings[key] = choices[key][settings.get(key, choices[key][0]) == choices[key][0]]

    def change_the_table():
        expression_frame(rng.integers(2)).to_csv(finished / "expression.tsv", sep="\t")
        os.utime(finished / "expression.tsv", (1e9, 1e9))

    def lose_files():
        shutil.rmtree(finished / ".snakemake", ignore_errors=True)
        rng.choice(sorted(finished.glob("results/work/MYCN/**/*.npz"))).unlink()

    for count in (2, 3, 4):
        settings["targets"] = ",".join(targets[:count])
        change_a_setting()
        rng.choice([change_a_setting, change_the_table, lose_files])()
        run(finished, rng.choice([INTERVALS, DISCOVERIES, TUNING]), **settings)
    fresh = tmp_path_factory.mktemp("fresh")
    for name in ("config.yaml", "expression.tsv"):
        shutil.copy(finished / name, fresh)
    for folder in (finished, fresh):
        run(folder, INTERVALS, DISCOVERIES, **settings)
    for name in (INTERVALS, DISCOVERIES):
        assert (finished / name).read_bytes() == (fresh / name).read_bytes()
