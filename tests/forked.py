"""Run `python -m hdci` or `python -m snakemake` in a fork of a process that has loaded them.

Loading takes longer than most of the tests' runs, so a workflow's scripts run in forks too. The
tests that use a terminal, a signal, Slurm or an installed wheel start each job as a user does.
"""

import atexit
import importlib
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(["tests.preloaded"])


def can_run(command):
    return command[:2] == [sys.executable, "-m"] and command[2] in ("hdci", "snakemake")


def _run_script_in_a_fork(script, path, edit=False):
    pid = os.fork()
    if not pid:
        try:
            # Another thread may have been writing to the parent's streams.
            sys.stdout, sys.stderr = (os.fdopen(number, "w", 1) for number in (1, 2))
            runpy.run_path(path, run_name="__main__")  # its job ends the process
        except BaseException:
            traceback.print_exc()
        os._exit(1)
    if code := os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]):
        raise subprocess.CalledProcessError(code, path)


def _as_main(module, arguments, folder, environment, streams):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number, path in enumerate(streams, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
    importlib.import_module("snakemake.script").PythonScript.execute_script = _run_script_in_a_fork
    sys.argv = [module, *arguments]
    try:
        runpy.run_module(module, run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()  # a fork would end without them


def run(command, folder, timeout, merged=False):
    """Return what `subprocess.run` would, as text. If `merged`, each stream has both."""
    with tempfile.TemporaryDirectory() as scratch:
        streams = [Path(scratch, "stdout"), Path(scratch, "stdout" if merged else "stderr")]
        given = (command[2], command[3:], Path(folder).absolute(), dict(os.environ), streams)
        process = _SERVER.Process(target=_as_main, args=given)
        process.start()
        process.join(timeout)
        if process.is_alive():
            process.kill()
            raise subprocess.TimeoutExpired(command, timeout)
        stdout, stderr = (path.read_text() for path in streams)
    return subprocess.CompletedProcess(command, process.exitcode, stdout, stderr)
