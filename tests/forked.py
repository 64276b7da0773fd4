"""Run `python -m hdci` or `python -m snakemake` in a fork of a process that has their libraries.

Importing Snakemake takes longer than most of the tests' runs. hdci itself is imported anew in each
fork, and the workflow's jobs start Python as they do for a user.
"""

import atexit
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(
    [
        "snakemake.cli",
        "snakemake.workflow",
        "nbformat",
        "pandas",
        "scipy.special",
        "matplotlib.figure",
    ]
)


def can_run(command):
    return command[:2] == [sys.executable, "-m"] and command[2] in ("hdci", "snakemake")


def _as_main(module, arguments, folder, environment, streams):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number, path in enumerate(streams, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
    sys.argv = [module, *arguments]
    try:
        runpy.run_module(module, run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()  # a fork would end without them


def run(command, folder, timeout):
    """Return what `subprocess.run` would, with the output as text."""
    with tempfile.TemporaryDirectory() as scratch:
        streams = [Path(scratch, "stdout"), Path(scratch, "stderr")]
        given = (command[2], command[3:], Path(folder).absolute(), dict(os.environ), streams)
        process = _SERVER.Process(target=_as_main, args=given)
        process.start()
        process.join(timeout)
        if process.is_alive():
            process.kill()
            raise subprocess.TimeoutExpired(command, timeout)
        stdout, stderr = (path.read_text() for path in streams)
    return subprocess.CompletedProcess(command, process.exitcode, stdout, stderr)
