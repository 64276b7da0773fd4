"""Submit and poll jobs on PBS Pro, SGE and LSF, for Snakemake's generic executor.

Nothing here names a queue or an account. Those come from the site's defaults, or from
$HDCI_SUBMIT_ARGS.
"""

import math
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

# A scheduler may be down for a while. After this many unknown answers in a row, a job has failed.
PATIENCE = 30
_SECONDS_FOR_AN_ANSWER = 60
_FOLDER = Path(".snakemake", "cluster_logs")


class Scheduler(NamedTuple):
    """A scheduler's commands, and patterns in their output. The status commands are tried in turn.

    With `counts_slots`, the scheduler gives a job one slot for each thread, and memory is per slot.
    """

    submit: str
    job_id: str
    status: tuple[str, ...]
    failed: str
    ended: str
    running: str
    moved_to: str | None = None
    counts_slots: bool = False


SCHEDULERS = {
    "pbs": Scheduler(
        submit="qsub -N hdci -V -j oe -o {logs} -l select=1:ncpus={threads}:mem={mb}mb "
        "-l walltime={hours}:{minutes:02}:00",
        job_id=r"(?m)^(\d\S*)",
        # -x shows finished and moved jobs, and is an error where the server keeps no history.
        status=("qstat -x -f", "qstat -f"),
        # Substates 91 to 93 are terminated, finished and failed.
        failed=r"(?s)job_state = [FMC].*(Exit_status = -?[1-9]|substate = 9[13])"
        r"|too many failed attempts",
        ended=r"(?s)job_state = [FC]|job_state = M.*(substate = 92|Exit_status = 0)"
        r"|Unknown Job Id|Job has finished",
        running=r"job_state = [BEHQRSTUW]",
        moved_to=r"(?s)job_state = M.*?queue = \S*(@\S+)",
    ),
    "sge": Scheduler(
        submit="qsub -terse -N hdci -V -cwd -S /bin/sh -j y -o {logs} "
        "-l mem_free={mb}M,h_rt={hours}:{minutes:02}:00",
        job_id=r"(?m)^(\d+)",
        status=("qstat -j",),
        failed=r"error reason",
        ended=r"do not exist",
        running=r"job_number:",
        counts_slots=True,
    ),
    "lsf": Scheduler(
        submit="bsub -J hdci -o {logs}%J.log -n {threads} -M {mb}MB "
        "-R 'span[hosts=1] rusage[mem={mb}MB]' -W {hours}:{minutes:02}",
        job_id=r"Job <(\d+)>",
        status=("bjobs -noheader -o stat",),
        failed=r"\b(EXIT|ZOMBI)\b",
        ended=r"\bDONE\b|is not found",
        running=r"\b(PEND|PROV|RUN|WAIT|[PSU]SUSP)\b",
    ),
}


def _slots(threads: int, arguments: list[str]) -> tuple[int, list[str]]:
    """Return a job's slot count on SGE, and the user's arguments with a -pe option if needed."""
    if requested := re.search(r"-pe \S+ (\d+)", " ".join(arguments)):
        return int(requested[1]), arguments
    if threads == 1:
        return 1, arguments
    return threads, ["-pe", os.environ.get("HDCI_SGE_PE", "smp"), str(threads), *arguments]


def submit(scheduler: Scheduler, threads: str, mb: str, runtime: str, script: str) -> str:
    logs = _FOLDER.absolute()
    logs.mkdir(parents=True, exist_ok=True)
    hours, minutes = divmod(int(runtime), 60)
    arguments = shlex.split(os.environ.get("HDCI_SUBMIT_ARGS", ""))
    if scheduler.counts_slots:
        slots, arguments = _slots(int(threads), arguments)
        mb = str(math.ceil(int(mb) / slots))
    values = {"logs": f"{logs}/", "threads": threads, "mb": mb, "hours": hours, "minutes": minutes}
    command = [word.format(**values) for word in shlex.split(scheduler.submit)]
    command += [*arguments, script]
    answer = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if answer.returncode or not (match := re.search(scheduler.job_id, answer.stdout)):
        sys.exit(f"The scheduler refused {shlex.join(command)}: {answer.stdout}")
    return match[1]


def _ask(command: str, job: str) -> str:
    try:
        answer = subprocess.run(
            [*command.split(), job], capture_output=True, timeout=_SECONDS_FOR_AN_ANSWER
        )
    except subprocess.TimeoutExpired:
        return "no answer"
    return (answer.stdout + answer.stderr).decode(errors="replace")


def _state(scheduler: Scheduler, job: str) -> tuple[str | None, str]:
    """Return the job's state, or None if it is unknown, and the scheduler's last reply."""
    patterns = {
        "failed": scheduler.failed,
        "success": scheduler.ended,
        "running": scheduler.running,
    }
    for command in scheduler.status:
        text = _ask(command, job)
        for state, pattern in patterns.items():
            if re.search(pattern, text):
                return state, text
        moved = re.search(scheduler.moved_to, text) if scheduler.moved_to else None
        if moved and not job.endswith(moved[1]):
            return _state(scheduler._replace(moved_to=None), job.partition("@")[0] + moved[1])
    return None, text


def status(scheduler: Scheduler, job: str) -> str:
    """Return a job's state. A job that left the queue counts as a success if its outputs exist."""
    state, text = _state(scheduler, job)
    tally = _FOLDER / f"{quote(job, safe='')}.unknown"  # a byte for each unknown answer
    if state is None:
        tally.parent.mkdir(parents=True, exist_ok=True)
        with tally.open("a") as handle:
            handle.write("?")
        if tally.stat().st_size < PATIENCE:
            return "running"
        print(f"hdci: giving up on job {job}. The scheduler says: {text.strip()}", file=sys.stderr)
    tally.unlink(missing_ok=True)
    return state or "failed"


def main() -> None:
    name, action, *arguments = sys.argv[1:]
    scheduler = SCHEDULERS[name]
    try:
        print(
            submit(scheduler, *arguments) if action == "submit" else status(scheduler, *arguments)
        )
    except FileNotFoundError as error:
        sys.exit(f"{error.filename} was not found. Run this on a submit host of a {name} cluster.")
