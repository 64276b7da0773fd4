"""One job of the workflow: its rule's inputs, outputs and parameters, and its log.

A job's notices and errors reach the terminal through its log, so they also do from a cluster node.
"""

import contextlib
import fcntl
import os
import platform
import resource
import sys
import threading
import time
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from hdci.common.errors import InputError, explain
from hdci.common.files import digest_of
from hdci.common.notices import Notice
from hdci.common.parallel import Workers, share

# Environment variables from Snakemake's main process: which messages it shows on the jobs' behalf,
# the command line, and the host and path of its lock.
SHOWS_NOTICES, SHOWS_ERRORS, SHOWS_ANSWERS = "HDCI_NOTICES", "HDCI_ERRORS", "HDCI_ANSWERS"
COMMAND, HELD_LOCK = "HDCI_COMMAND", "HDCI_LOCK"
_NOTICE, _ERROR = "Notice: ", "Error: "


class Job:
    """A wrapper of a script's `snakemake` object. As a context manager, it logs errors and exits.

    `settings` has the settings of the rule's stage, and of the stages before it.
    """

    def __init__(self, snakemake: Any) -> None:
        self.input, self.output = snakemake.input, snakemake.output
        self.params, self.wildcards = snakemake.params, snakemake.wildcards
        self.settings: dict[str, Any] = snakemake.params.get("settings", {})
        self.workers = Workers(snakemake.threads)
        self.rule, self.log = snakemake.rule, Path(snakemake.log[0])

    def inputs(self, name: str) -> list[Path]:
        """Return the files of the rule's input with this name."""
        paths = self.input.get(name)
        if paths is None:
            raise InputError(f"Rule {self.rule} needs an input called {name!r}. Mend the rule.")
        return [Path(paths)] if isinstance(paths, str) else list(map(Path, paths))

    def share_of(self, count: int) -> range:
        """Return this shard's range among `count` items."""
        return share(range(count), int(self.wildcards.shard) - 1, int(self.wildcards.shards))

    def record(self, line: str) -> None:
        with self.log.open("a", encoding="utf-8") as handle:
            print(line, file=handle)

    def notify(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self.record(_NOTICE + notice.replace("\n", " "))
            if SHOWS_NOTICES not in os.environ:
                print(f"hdci: {notice}", file=sys.stderr, flush=True)

    def __enter__(self) -> Self:
        threading.Thread(target=_exit_with_snakemake, daemon=True).start()
        self._start_up, self._started = time.process_time(), time.perf_counter()
        self.log.write_text("")
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        error = error or self._changed_input()
        if error:
            self._report(error)
        else:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            self.record(
                f"{self.rule}: start-up {self._start_up:.2f} s, "
                f"work {time.perf_counter() - self._started:.2f} s, "
                f"peak memory {peak / (1e6 if sys.platform == 'darwin' else 1e3):.0f} MB"
            )
        os._exit(1 if error else 0)  # a normal shutdown takes as long as a short job

    def _changed_input(self) -> InputError | None:
        """Return an error if an input file has changed since this job's key was computed."""
        for path, digest in self.params.get("digests", {}).items():
            if digest_of(Path(path)) != digest:
                return InputError(f"{path} changed during this run. Run again.")
        return None

    def _report(self, error: BaseException) -> None:
        details, message = "", explain(error)
        if not isinstance(error, InputError | MemoryError | OSError):
            details = "".join(traceback.format_exception(error))
            message = f"hdci has a bug: {error!r}. Please report it with {self.log}."
        with contextlib.suppress(OSError):  # a full disk, say
            self.record(details + _ERROR + message)
            if SHOWS_ERRORS in os.environ:
                return
        print(_ERROR + message, file=sys.stderr, flush=True)


def _exit_with_snakemake() -> None:
    """Exit once the local Snakemake process releases its lock, as it does even after `kill -9`."""
    machine, _, path = os.environ.get(HELD_LOCK, "").partition(" ")
    if machine == platform.node():
        with contextlib.suppress(OSError):
            with open(path) as lock:
                fcntl.flock(lock, fcntl.LOCK_SH)
            os._exit(1)


def _text_of(log: Path) -> str:
    try:
        return log.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def notices_in(log: Path) -> list[str]:
    lines = _text_of(log).split("\n")
    return [line.removeprefix(_NOTICE) for line in lines if line.startswith(_NOTICE)]


def error_in(log: Path) -> str:
    return ("\n" + _text_of(log)).partition("\n" + _ERROR)[2].strip()
