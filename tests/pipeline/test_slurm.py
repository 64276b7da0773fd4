import re
import shutil
import subprocess
import time
from pathlib import Path

import pytest

from tests.cohorts import HDCI, assert_same_intervals, execute, table, write_cohort

INTERVALS = "results/MYCN/pblpr/intervals.tsv"
FLAGS = [
    *("--profile", "slurm", "--slurm-no-account", "--slurm-status-command", "squeue"),
    *("--latency-wait", "5", "--slurm-init-seconds-before-status-checks", "2"),
    *("--seconds-between-status-checks", "1"),
]


def squeue(*options):
    command = ["squeue", "--noheader", "--format", "%i|%k|%m|%l|%Z", *options]
    return [line.split("|") for line in subprocess.check_output(command, text=True).splitlines()]


@pytest.fixture(autouse=True)
def cluster():
    config = Path("/etc/slurm/slurm.conf")
    is_ours = shutil.which("scontrol") and config.exists() and "hdci's tests" in config.read_text()
    if not is_ours or "is UP" not in subprocess.getoutput("scontrol ping"):
        pytest.skip("the test cluster is not running: sudo tests/pipeline/slurm.sh start")


def test_slurm_retries_a_killed_shard_and_matches_a_local_run(first_run, tmp_path):
    folder = shutil.copytree(first_run, tmp_path / "my study")
    write_cohort(folder, replicates=6000, shards=2, lambda1=0.1)
    shutil.rmtree(folder / "results/logs")

    def our_jobs(state):
        return [job for job in squeue("--states", state) if job[4] == str(folder)]

    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen(
            [*HDCI, "run", INTERVALS, *FLAGS], cwd=folder, stdout=log, stderr=log
        ) as process,
    ):
        try:
            deadline = time.monotonic() + 400
            while not (begun := list(folder.glob("results/logs/MYCN/drop/paired-*-1-of-2.log"))):
                assert process.poll() is None and time.monotonic() < deadline, (
                    tmp_path / "log"
                ).read_text()
                time.sleep(0.05)
            (victim,) = (job for job in our_jobs("running") if job[1].endswith("_1_2"))
            subprocess.run(["scancel", "--signal", "KILL", victim[0]], check=True)
            assert process.wait(timeout=400) == 0, (tmp_path / "log").read_text()
        finally:
            process.kill()

    assert begun
    first, second = sorted(
        (job for job in our_jobs("all") if job[1] == victim[1]), key=lambda job: int(job[0])
    )
    assert int(second[2].rstrip("M")) >= 2 * int(first[2].rstrip("M")) - 2
    assert not any("publish" in job[1] for job in our_jobs("all"))
    options = "expression.tsv --target MYCN --replicates 6000 --lambda1 0.1 --out fit.tsv"
    execute([*HDCI, "fit", *options.split()], folder)
    assert_same_intervals(table(folder / INTERVALS), table(folder / "fit.tsv"))


def test_a_small_targets_jobs_are_one_submission(finished):
    folder = write_cohort(finished, shards=None, methods=["pblpr", "rblpr"], null_shuffles=1)
    output = execute([*HDCI, "run", *FLAGS], folder).output
    assert "Report:" in output
    (submission,) = (job for job in squeue("--states", "all") if job[4] == str(folder))
    assert "target" in submission[1]
    assert re.fullmatch(r"\d:00", submission[3])  # under ten minutes
    assert table(folder / "results/MYCN/counts.tsv").calls.min() >= 3
