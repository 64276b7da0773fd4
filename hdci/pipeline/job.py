"""One job of the workflow: what its rule gives it, how it is run, and its log.

The log is how a job's notices and its error reach the terminal, wherever the job ran.
"""

import fcntl
import functools
import importlib
import os
import platform
import resource
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hdci.common.errors import InputError, explain
from hdci.common.files import digest_of
from hdci.common.notices import Notice
from hdci.common.parallel import share
from hdci.manifest import Entry, Manifest, content_digest

# One run at a time for each folder of results.

_HOLDER = "HDCI_LOCKED_ON"  # tells a run's jobs which machine holds its lock


@functools.cache
def lock(outdir: str) -> None:
    """Take a lock that the system releases however this process ends, and tidy up after a crash."""
    work = Path(outdir) / "work"
    try:
        work.mkdir(parents=True, exist_ok=True)
        handle = os.open(work / "lock", os.O_CREAT | os.O_RDWR, 0o666)
    except OSError as error:
        raise InputError(
            f"Cannot write to {outdir}: {error.strerror}. Choose another `outdir`."
        ) from None
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        os.environ[_HOLDER] = platform.node()
    except BlockingIOError:
        raise InputError(
            f"Another run is writing to {outdir}. Wait, or choose another `outdir`."
        ) from None
    except OSError:
        pass  # some cluster file systems have no locks
    for partial in Path(outdir).rglob(".*." + "[0-9a-f]" * 8 + ".partial"):
        partial.unlink(missing_ok=True)


def end_with_the_run(outdir: str) -> None:
    """Have this job's process exit when the run's lock is released, as by `kill -9`.

    On another machine the lock may seem free all along, and the job then goes on.
    """
    try:
        handle = os.open(Path(outdir, "work", "lock"), os.O_RDONLY)
        fcntl.flock(handle, fcntl.LOCK_SH | fcntl.LOCK_NB)
        os.close(handle)
        if os.environ.get(_HOLDER) == platform.node():
            os._exit(1)
    except BlockingIOError:
        threading.Thread(target=_exit_when_free, args=[handle], daemon=True).start()
    except OSError:
        pass


def _exit_when_free(handle: int) -> None:
    fcntl.flock(handle, fcntl.LOCK_SH)
    fcntl.flock(handle, fcntl.LOCK_UN)  # at once, since the next run may be waiting
    os._exit(1)


# What a rule gives its job

_HEADING, _NOTICE, _ERROR = "hdci step: ", "Notice: ", "Error: "
_RELAYED = "HDCI_RELAYED"


@dataclass(frozen=True)
class Job:
    """All that a step is given.

    Attributes
    ----------
    settings
        Those of the job's stage, and of the stages before it. A step sees no others.
    inputs, outputs
        The rule's files, by their names in the rule.
    values
        The job's wildcards, and whatever else the rule passes to `step`.
    results
        The outputs that have fixed paths, by their path within `outdir`.
    """

    settings: dict[str, Any]
    inputs: Mapping[str, list[Path]]
    outputs: Mapping[str, list[Path]]
    values: Mapping[str, Any]
    results: Mapping[str, Path]
    manifest: Manifest
    threads: int
    log: Path

    def input_list(self, name: str) -> list[Path]:
        """Return the inputs of this name, of which there must be some."""
        if not self.inputs.get(name):
            raise InputError(f"This step needs an input called {name!r}. Mend its rule.")
        return self.inputs[name]

    def input(self, name: str) -> Path:
        """Return the first input of this name."""
        return self.input_list(name)[0]

    def output(self, name: str) -> Path:
        """Return the first output of this name."""
        if not self.outputs.get(name):
            raise InputError(f"This step needs an output called {name!r}. Mend its rule.")
        return self.outputs[name][0]

    def share_of(self, count: int) -> range:
        """Return the part of `count` items that falls to this job's shard."""
        return share(range(count), int(self.values["shard"]) - 1, int(self.values["shards"]))

    def record(self, line: str) -> None:
        with self.log.open("a", encoding="utf-8") as handle:
            print(line, file=handle)

    def tell(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self.record(_NOTICE + notice.replace("\n", " "))
            if not is_relayed("notices"):
                print(f"hdci: {notice}", file=sys.stderr, flush=True)

    def report(self, progress: str) -> None:
        self.tell([Notice(progress)])


# Running


def step_named(name: str) -> Callable[[Job], None]:
    """Return the step called module.function, under hdci.pipeline.steps."""
    module, _, function = name.rpartition(".")
    return getattr(importlib.import_module(f"hdci.pipeline.steps.{module}"), function)


def run(request: Mapping[str, Any], log: Path) -> int:
    """Run the step that `Session.command` asks for, and return the job's exit status."""
    job = Job(
        settings=request["settings"],
        inputs={name: list(map(Path, paths)) for name, paths in request["input"].items()},
        outputs={name: list(map(Path, paths)) for name, paths in request["output"].items()},
        values=request["values"],
        results={name: Path(path) for name, path in request["results"].items()},
        manifest=Manifest(Path(request["outdir"])),
        threads=request["threads"],
        log=log,
    )
    end_with_the_run(request["outdir"])
    try:
        log.write_text(f"{_HEADING}{request['step']}\n")
        step = step_named(request["step"])
        start_up, started = time.process_time(), time.perf_counter()
        _make_outputs(step, request, job)
        job.record(
            f"{request['step']}: start-up {start_up:.2f} s, "
            f"work {time.perf_counter() - started:.2f} s, peak memory {_peak_megabytes():.0f} MB"
        )
    except (InputError, MemoryError, OSError) as error:
        _report_error(job, explain(error))
        return 1
    except Exception as error:
        job.record(traceback.format_exc())
        bug = f"hdci has a bug: {type(error).__name__}: {error}. Please report it with {log}."
        _report_error(job, bug)
        return 1
    return 0


def _make_outputs(step: Callable[[Job], None], request: Mapping[str, Any], job: Job) -> None:
    """Run the step, and keep the manifest true at every moment."""
    manifest, made_from = job.manifest, request["made_from"]
    if request["folder"] and not manifest.entry(request["folder"]):
        manifest.enter(request["folder"], Entry("", None, made_from))
    with manifest.writing(job.results):
        step(job)
    for path, digest in request["files"].items():
        if digest_of(Path(path)) != digest:  # the outputs' key would then be a lie
            raise InputError(f"{path} changed during this run. Run again.")
    for name, path in job.results.items():
        manifest.enter(name, Entry(request["keys"][name], content_digest(path), made_from))


def _report_error(job: Job, message: str) -> None:
    try:
        job.record(_ERROR + message)
        if is_relayed("results"):
            return
    except OSError:
        pass  # a full disk, say
    print(_ERROR + message, file=sys.stderr, flush=True)


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


# Logs


def relay(kind: str) -> None:
    """Tell this run's jobs that the main process shows their "notices", or their "results"."""
    os.environ[_RELAYED] = f"{os.environ.get(_RELAYED, '')} {kind}"


def is_relayed(kind: str) -> bool:
    return kind in os.environ.get(_RELAYED, "")


def _text(log: Path) -> str:
    try:
        return log.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def notices_in(log: Path) -> list[str]:
    whole_lines = _text(log).split("\n")[:-1]
    return [line.removeprefix(_NOTICE) for line in whole_lines if line.startswith(_NOTICE)]


def error_in(log: Path) -> str:
    return ("\n" + _text(log)).partition("\n" + _ERROR)[2].strip()


def is_job_log(log: Path) -> bool:
    """Whether a job wrote this file. Format 4's logs have no heading, but end with the timing."""
    text = _text(log)
    starts = (_HEADING, _NOTICE, _ERROR, "Traceback")
    return log.is_file() and (not text or text.startswith(starts) or "s, peak memory " in text)
