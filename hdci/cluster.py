"""Submit and poll jobs on PBS Pro, SGE and LSF, for Snakemake's generic executor.

Nothing here names a queue or an account. Those come from the site's defaults, or from
$HDCI_SUBMIT_ARGS.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple


class Scheduler(NamedTuple):
    """Commands, and patterns in their output. A job that matches neither end is still running."""

    submit: str
    job_id: str
    status: str
    failed: str
    ended: str


SCHEDULERS = {
    "pbs": Scheduler(
        submit="qsub -N hdci -V -j oe -o {logs} -l select=1:ncpus={threads}:mem={mb}mb "
        "-l walltime={hours}:{minutes:02}:00",
        job_id=r"(?m)^(\d\S*)",
        status="qstat -x -f",
        failed=r"(?s)job_state = F.*Exit_status = -?[1-9]",
        ended=r"job_state = F|Unknown Job Id|Job has finished",
    ),
    "sge": Scheduler(
        submit="qsub -terse -N hdci -V -cwd -S /bin/sh -j y -o {logs} "
        "-l mem_free={mb}M,h_rt={hours}:{minutes:02}:00",
        job_id=r"(?m)^(\d+)",
        status="qstat -j",
        failed=r"error reason",
        ended=r"do not exist",
    ),
    "lsf": Scheduler(
        submit="bsub -J hdci -o {logs}%J.log -n {threads} -M {mb}MB "
        "-R 'span[hosts=1] rusage[mem={mb}MB]' -W {hours}:{minutes:02}",
        job_id=r"Job <(\d+)>",
        status="bjobs -noheader -o stat",
        failed=r"\bEXIT\b",
        ended=r"\bDONE\b|is not found",
    ),
}


def submit(scheduler: Scheduler, threads: str, mb: str, runtime: str, script: str) -> str:
    logs = Path(".snakemake", "cluster_logs").absolute()
    logs.mkdir(parents=True, exist_ok=True)
    hours, minutes = divmod(int(runtime), 60)
    values = {"logs": f"{logs}/", "threads": threads, "mb": mb, "hours": hours, "minutes": minutes}
    command = [word.format(**values) for word in shlex.split(scheduler.submit)]
    command += [*shlex.split(os.environ.get("HDCI_SUBMIT_ARGS", "")), script]
    answer = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if answer.returncode or not (match := re.search(scheduler.job_id, answer.stdout)):
        sys.exit(f"The scheduler refused {shlex.join(command)}: {answer.stdout}")
    return match[1]


def status(scheduler: Scheduler, job: str) -> str:
    """A job that has left the queue counts as a success: Snakemake then looks for its outputs,
    which exist only if they are whole. A scheduler that does not answer leaves it running.
    """
    command = [*scheduler.status.split(), job]
    answer = subprocess.run(command, capture_output=True, text=True, check=False)
    text = answer.stdout + answer.stderr
    if re.search(scheduler.failed, text):
        return "failed"
    return "success" if re.search(scheduler.ended, text) else "running"


def main() -> None:
    name, action, *arguments = sys.argv[1:]
    scheduler = SCHEDULERS[name]
    try:
        print(
            submit(scheduler, *arguments) if action == "submit" else status(scheduler, *arguments)
        )
    except FileNotFoundError as error:
        sys.exit(f"{error.filename} was not found. Run this on a submit host of a {name} cluster.")


if __name__ == "__main__":
    main()
