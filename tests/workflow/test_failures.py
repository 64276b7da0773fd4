import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest

from tests.cohorts import (
    HDCI,
    SNAKEMAKE,
    as_another_user,
    assert_same_intervals,
    computing_rules_in,
    execute,
    rules_in,
    run,
    table,
)

INTERVALS = "results/MYCN/pblpr/intervals.tsv"


def assert_matches_a_clean_fit(cohort, replicates):
    options = ["--target", "MYCN", "--lambda1", 0.1, "--replicates", replicates, "--out", "fit.tsv"]
    execute([*HDCI, "fit", "expression.tsv", *options], cohort)
    assert_same_intervals(table(cohort / INTERVALS), table(cohort / "fit.tsv"))


def test_unknown_targets_are_all_named_and_stop_the_run_before_any_fitting(finished):
    command = [*HDCI, "run", "--full-log", "-c1", "-C", "methods=pblpr,ldpe"]
    command += ["targets=ALK,MYNC,TP35"]
    output = execute(command, finished, succeeds=False).output
    assert output.count("Target 'MYNC' is not in the expression table. Did you mean MYCN") == 1
    assert "Target 'TP35' is not in the expression table" in output
    assert not rules_in(output).keys() & {"tune", "tune_nodewise", "bootstrap"}


def test_ones_own_table_needs_a_target(cohort):
    (cohort / "config.yaml").write_text("expression: expression.tsv\n")
    output = run(cohort, "--until", "discover", succeeds=False)
    assert "No target is set. Name your gene in `targets`" in output


def test_a_table_that_was_read_the_wrong_way_round_gets_a_hint(cohort):
    output = run(cohort, "--until", "discover", orientation="samples_in_rows", succeeds=False)
    assert "'MYCN' was read as a sample. Set `orientation` the other way" in output


def test_a_config_mistake_is_one_message(cohort):
    output = execute(
        [*SNAKEMAKE, "--cores", 1, "--config", "sead=1"], cohort, succeeds=False
    ).output
    assert "unknown key 'sead'. Did you mean seed?" in output
    assert len(output.splitlines()) < 8


def test_after_kill_9_a_rerun_keeps_the_finished_shards(finished):
    cohort = finished
    shutil.rmtree(*cohort.glob("results/work/paired-*"))
    settings = {"shards": 6, "replicates": 6000, "lambda1": 0.1}
    command = [*HDCI, "run", INTERVALS, "--full-log", "--cores", "2", "--config"]
    command += [f"{key}={value}" for key, value in settings.items()]
    for moment in ("rule tune:", "(Rule: bootstrap)"):
        with subprocess.Popen(
            command, cwd=cohort, stderr=subprocess.PIPE, text=True, start_new_session=True
        ) as process:
            assert any(moment in line for line in process.stderr)
            time.sleep(0.3)
            os.killpg(process.pid, signal.SIGKILL)
    (shards,) = cohort.glob("results/work/paired-*/MYCN/drop")
    before = {path: path.stat().st_mtime_ns for path in shards.glob("*.npz")}
    assert 0 < len(before) < 6
    (shards / ".6-of-6.npz.0123abcd.partial").write_text("cut short")
    assert rules_in(run(cohort, INTERVALS, **settings))["bootstrap"] < 6
    assert any(path.stat().st_mtime_ns == stamp for path, stamp in before.items())
    assert not list(cohort.rglob("*.partial"))
    assert_matches_a_clean_fit(cohort, 6000)


def test_a_write_that_fails_and_a_foreign_shard(first_run, finished):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))

    command = [*HDCI, "run", INTERVALS, "--full-log", "--cores", 2]
    command += ["--config", "replicates=4000", "lambda1=0.1"]
    output = execute(command, finished, succeeds=False, preexec_fn=small_disk).output
    shard = finished / re.search(r"Cannot write (results/work/paired-\S+/1-of-1.npz)", output)[1]
    assert computing_rules_in(execute(command, finished).output).keys() == {
        "bootstrap",
        "merge_intervals",
    }
    assert_matches_a_clean_fit(finished, 4000)

    shutil.copy(*first_run.glob("results/work/paired-*/MYCN/drop/1-of-1.npz"), shard)
    output = execute(command, finished, succeeds=False).output
    assert f"{shard.relative_to(finished)} is from other data or settings. Delete it" in output


def test_a_damaged_matrix_is_named_with_a_cure_that_works_under_any_profile(finished):
    (finished / "profiles/default").mkdir(parents=True)
    (finished / "profiles/default/config.yaml").write_text("keep-going: false\n")
    (matrix,) = finished.glob("results/work/build_design-*/columns.npy")
    with matrix.open("r+b") as handle:
        handle.seek(5000)
        handle.write(bytes(8))
    expected = (finished / INTERVALS).read_bytes()
    output = run(finished, INTERVALS, "--forcerun", "merge_intervals", succeeds=False)
    assert re.search(f"{matrix.relative_to(finished)} is .* damaged .* Delete it and run", output)
    matrix.unlink()
    run(finished, INTERVALS)
    assert (finished / INTERVALS).read_bytes() == expected


def test_a_second_user_with_a_read_only_home(finished, tmp_path_factory):
    command = [*HDCI, "run", goal := "results/MYCN/discoveries.tsv", "-C", "fdr=0.5"]
    home = {"HOME": str(tmp_path_factory.mktemp("home")), "USER": "other", "XDG_CACHE_HOME": ""}
    refused = execute(as_another_user(command), finished, succeeds=False, env=os.environ | home)
    assert "where Snakemake keeps its records. Run in another folder" in refused.stderr
    execute(["chgrp", "-R", 54321, "."], finished)
    execute(["chmod", "-R", "g+rwX", "."], finished)
    execute(as_another_user(command), finished, env=os.environ | home)
    assert (finished / goal).stat().st_uid == 54321


def test_a_folder_called_default_works_twice(cohort):
    for _ in range(2):
        execute([*SNAKEMAKE, "-c1", "default/identifiers.tsv", "-C", "outdir=default"], cohort)


def test_a_damaged_compiled_kernel_is_made_again(tmp_path):
    (tmp_path / "toy.py").write_text(
        "from hdci.solvers.jit import kernel\nprint(kernel(lambda x: 2 * x)(21))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    execute([sys.executable, "toy.py"], tmp_path, env=environment)
    (cached,) = tmp_path.rglob("*.nbc")
    cached.write_bytes(cached.read_bytes()[:500])
    assert execute([sys.executable, "toy.py"], tmp_path, env=environment).stdout == "42\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.tsv --target MYCN", "there is no file absent.tsv"),
        ("expression.tsv --target MYNC", "Did you mean MYCN"),
        ("expression.tsv --target MYCN --method ldep", "Did you mean ldpe"),
        ("expression.tsv --target MYCN --out expression.tsv", "Name another file"),
        ("expression.tsv --target MYCN --covariates Sex", "Set `samples`"),
    ],
)
def test_fit_explains_mistakes(cohort, arguments, message):
    done = execute([*HDCI, "fit", *arguments.split()], cohort, succeeds=False)
    assert message in done.stderr.splitlines()[-1]
    assert not done.stdout
