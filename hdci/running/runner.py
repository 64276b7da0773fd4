"""Run one step, and turn what goes wrong into one message."""

import importlib
import resource
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hdci.common.digests import digest_of
from hdci.common.errors import InputError, explain
from hdci.running import manifest
from hdci.running.binding import Request, arguments_for
from hdci.running.lock import end_with_the_run
from hdci.steps import logs
from hdci.steps.job import Job


def step_named(name: str) -> Callable[..., None]:
    """Return the step called module.function, under hdci.steps."""
    module, _, function = name.rpartition(".")
    return getattr(importlib.import_module(f"hdci.steps.{module}"), function)


def run(request: Request, log: Path) -> int:
    """Run the step, and return the job's exit status."""
    job = Job(request["settings"], request["threads"], log)
    end_with_the_run(request["outdir"])
    try:
        log.write_text("")
        step = step_named(request["step"])
        start_up, started = time.process_time(), time.perf_counter()
        _make_outputs(step, request, job)
        job.record(
            f"{request['step']}: start-up {start_up:.2f} s, "
            f"work {time.perf_counter() - started:.2f} s, peak memory {_peak_megabytes():.0f} MB"
        )
    except (InputError, MemoryError, OSError) as error:
        _report(job, explain(error))
        return 1
    except Exception as error:
        job.record(traceback.format_exc())
        _report(
            job, f"hdci has a bug: {type(error).__name__}: {error}. Please report it with {log}."
        )
        return 1
    return 0


def _make_outputs(step: Callable[..., None], request: Request, job: Job) -> None:
    """Run the step, and then enter its results in the manifest."""
    entries = {Path(entry): key for entry, key in request["manifest"].items()}
    for entry in entries:
        entry.unlink(missing_ok=True)
    arguments = arguments_for(step, request, job)
    if not _is_adopted(request, arguments):
        step(**arguments)
    for path, digest in request["files"].items():
        if digest_of(Path(path)) != digest:  # the outputs' key would then be a lie
            raise InputError(f"{path} changed during this run. Run again.")
    for entry, key in entries.items():
        manifest.write_entry(entry, key)


def _is_adopted(request: Request, arguments: dict[str, Any]) -> bool:
    """Whether the folder has an earlier release's work, and that could stand in for this job's."""
    if not Path(request["outdir"], "work", "settings").exists():
        return False
    from hdci.running import upgrade  # it loads much that a light step does not need

    return upgrade.adopt(request["step"], arguments)


def _report(job: Job, message: str) -> None:
    try:
        job.record(logs.ERROR + message)
        if logs.is_relayed("results"):
            return
    except OSError:
        pass  # a full disk, say
    print(logs.ERROR + message, file=sys.stderr, flush=True)


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)
