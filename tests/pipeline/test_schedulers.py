"""The PBS, SGE and LSF profiles, against stand-ins for the schedulers' commands."""

import os

import pytest

from hdci.pipeline import schedulers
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
    monkeypatch.chdir(tmp_path)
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
        assert schedulers.status(schedulers.SCHEDULERS[name], "42") == expected


@pytest.mark.parametrize("name", ANSWERS)
def test_an_unknown_answer_means_running_only_for_a_while(name, install):
    *_, command, (running, *_) = ANSWERS[name]

    def states(answer, count):
        install(command, f"echo '{answer}'")
        return [schedulers.status(schedulers.SCHEDULERS[name], "42") for _ in range(count)]

    assert set(states("UNKWN", 5) + states(running, 1)) == {"running"}
    assert states("UNKWN", schedulers.PATIENCE) == ["running"] * (schedulers.PATIENCE - 1) + [
        "failed"
    ]


NO_HISTORY = "qstat: PBS is not configured to maintain job history"
MOVED = "job_state = M\n queue = workq@far\n substate = "


@pytest.mark.parametrize(
    ("with_history", "without", "at_far", "expected"),
    [
        (NO_HISTORY, "job_state = Q", "", "running"),
        (NO_HISTORY, "qstat: Unknown Job Id 42.server", "", "success"),
        (MOVED + "94", "Job has finished, use -x or -H", "job_state = R", "running"),
        (MOVED + "94", "", "job_state = F\n Exit_status = 271", "failed"),
        (MOVED + "92", "", "cannot connect", "success"),
        ("job_state = H\n comment = job held, too many failed attempts to run", "", "", "failed"),
    ],
)
def test_pbs_without_history_and_with_moved_jobs(install, with_history, without, at_far, expected):
    cases = f"*@far) echo '{at_far}';; -x*) echo '{with_history}' >&2;; *) echo '{without}';;"
    install("qstat", f'case "$*" in {cases} esac')
    for _ in range(schedulers.PATIENCE + 1):
        assert schedulers.status(schedulers.SCHEDULERS["pbs"], "42.server") == expected


@pytest.mark.parametrize(
    ("threads", "own", "expected"),
    [
        ("1", "", ["mem_free=4000M"]),
        ("4", "", ["mem_free=1000M", "-pe smp 4"]),
        ("4", "-pe threads 8", ["mem_free=500M", "-pe threads 8"]),
    ],
)
def test_sge_counts_memory_for_each_slot(install, tmp_path, monkeypatch, threads, own, expected):
    install("qsub", 'echo "$@" > submitted; echo 42')
    monkeypatch.setenv("HDCI_SUBMIT_ARGS", own)
    assert schedulers.submit(schedulers.SCHEDULERS["sge"], threads, "4000", "5", "job.sh") == "42"
    submitted = (tmp_path / "submitted").read_text()
    assert all(part in submitted for part in expected)
    assert submitted.count("-pe ") == len(expected) - 1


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
    assert all(part in submitted for part in ("-q mine", "=2001", "0:05"))
    assert table(cohort / "results/identifiers.tsv").symbol[0] == "MYCN"
