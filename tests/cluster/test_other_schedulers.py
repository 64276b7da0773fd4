"""The PBS, SGE and LSF profiles, against stand-ins for the schedulers' commands."""

import os

import pytest

from hdci import cluster
from tests.cohorts import HDCI, execute, table

# Submit command, its answer, status command, and its answers: running, ended, failed.
ANSWERS = {
    "pbs": (
        "qsub",
        "42.server",
        "qstat",
        ["job_state = R", "job_state = F\n Exit_status = 0", "job_state = F\n Exit_status = -29"],
    ),
    "sge": (
        "qsub",
        "42",
        "qstat",
        ["job_number: 42", "Following jobs do not exist:", "error reason 1: x"],
    ),
    "lsf": ("bsub", "Job <42> is submitted to queue <x>.", "bjobs", ["RUN", "DONE", "EXIT"]),
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")

    def install(name, script):
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)

    return install


@pytest.mark.parametrize("name", ANSWERS)
def test_status(name, install):
    *_, command, answers = ANSWERS[name]
    for answer, expected in zip(
        [*answers, "cannot connect"], ["running", "success", "failed", "running"], strict=True
    ):
        install(command, f"echo '{answer}'")
        assert cluster.status(cluster.SCHEDULERS[name], "42") == expected


@pytest.mark.parametrize("name", ANSWERS)
def test_a_job_goes_through_the_profile(name, install, cohort, monkeypatch):
    submit, answer, status, (_, ended, _) = ANSWERS[name]
    install(
        submit,
        f'echo "$@" >> submitted; for last; do :; done; sh "$last" >job.log 2>&1; echo "{answer}"',
    )
    install(status, f"echo '{ended}'")
    monkeypatch.setenv("HDCI_SUBMIT_ARGS", "-q mine")
    execute(
        [
            *HDCI,
            "run",
            "results/identifiers.tsv",
            "--profile",
            name,
            "--seconds-between-status-checks",
            1,
        ],
        cohort,
    )
    (submitted,) = (cohort / "submitted").read_text().splitlines()
    assert all(part in submitted for part in ("-q mine", "=801", "0:11"))
    assert table(cohort / "results/identifiers.tsv").symbol[0] == "MYCN"
