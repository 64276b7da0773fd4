"""What a run does in Snakemake's own process: before its jobs, for each, and after the last."""

import atexit
import contextlib
import functools
import json
import os
import shlex
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from hdci.common.errors import InputError, explain
from hdci.common.parallel import available_cores
from hdci.manifest import Entry, Manifest, content_digest, refuse_inputs, refuse_to_replace
from hdci.pipeline import internals
from hdci.pipeline.job import error_in, is_job_log, lock, relay
from hdci.pipeline.stages import Stage
from hdci.report.synopsis import Synopsis
from hdci.report.terminal import show_synopsis

# A rule of an earlier release, and the one that now does its work.
_SUCCESSORS = {
    "amend_scores": "merge_intervals",
    "associate": "discover",
    "choose_target": "discover",
    "compare_methods": "target_report",
    "count_calls": "target_report",
    "decompose": "build_design",
    "draw_simulation": "summarize_simulation",
    "enrich_discoveries": "enrich",
    "list_discoveries": "discover",
    "match_samples": "parse_expression",
    "parse_samples": "parse_expression",
    "stack_cohorts": "parse_expression",
    "standardize": "build_design",
}
_START = Path(__file__).resolve().with_name("start.py")
_OTHER_OUTDIR = "choose another `outdir`"
_MOST_TABLES = 5
# The answers that the display has printed already.
PRINTED: set[Path] = set()


@contextlib.contextmanager
def one_message() -> Iterator[None]:
    """End with a mistake's message alone, around which Snakemake would put a traceback."""
    try:
        yield
    except (InputError, MemoryError, OSError) as error:
        sys.exit(f"Error: {explain(error)}")


@functools.cache
def _new_file() -> str:
    path = Path(".snakemake", "hdci", "results-are-outdated")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("A job that has this input has results of other settings.\n")
    return str(path)


def _named_paths(files: Any) -> dict[str, list[str]]:
    return {
        name: [str(paths)] if isinstance(paths, str) else list(map(str, paths))
        for name, paths in files.items()
    }


class Session:
    """One run: the keys that its results should have, its jobs' commands, and its last words.

    A result's `name` is its path within `outdir`. A module's prefix stands before the paths on
    disk, and not before those in the rules. `own_inputs` are the user's files that the run reads.
    """

    def __init__(self, workflow: Any, outdir: str, own_inputs: Iterable[Path]) -> None:
        self.workflow, self.folder = workflow, Path.cwd()
        self.invocation = internals.invocation(workflow)
        self.manifest = Manifest(Path(self.invocation.prefix, outdir))
        self.snakemake_logs: list[str] = []
        self._own_inputs = list(own_inputs)
        self._keys: dict[str, str] = {}
        self._stages: dict[str, Stage] = {}
        self._has_room = False
        if not self.invocation.is_main_process:
            return
        internals.before_planning(self._before_planning)
        internals.after_planning(self._make_room)
        if self.invocation.is_module:
            return
        for old in _SUCCESSORS.keys() & self.invocation.rules_with_resources:
            notice = f"Rule {old} is now part of {_SUCCESSORS[old]}. Set its resources there."
            print(f"hdci: {notice}", file=sys.stderr)
        # Snakemake's handlers do not run when there is nothing to do, and it prints after them.
        atexit.register(self.end)

    # Which results are current

    def expect(self, name: str, stage: Stage, form: str = "") -> None:
        """Note the key that a result has under the present settings."""
        self._keys[name], self._stages[name] = f"{stage.key} {form}".strip(), stage

    def is_result(self, name: str) -> bool:
        return name in self._keys

    def is_outdated(self, name: str) -> bool:
        """Whether a result was made with other settings. One in storage is taken to exist."""
        if name not in self._keys:
            return False
        if not (self.invocation.uses_storage or (self.manifest.folder / name).exists()):
            return False
        entry = self.manifest.entry(name)
        return not entry or entry.key != self._keys[name]

    @functools.cached_property
    def outdated(self) -> list[str]:
        return list(filter(self.is_outdated, self._keys))

    def removable(self) -> dict[str, str]:
        """Return the outdated results that a run removes, with the keys that they should have.

        An earlier release's results stay until they are made again, since they have no digest to
        show that nobody has edited them.
        """
        entries = {name: self.manifest.entry(name) for name in self.outdated}
        return {name: self._keys[name] for name, x in entries.items() if x and x.digest}

    def stand_in(self) -> list[str]:
        """Return a new file, as the input that has Snakemake redo a job's outdated results."""
        return [_new_file()] if self.invocation.is_main_process else []

    def forces_download(self) -> bool:
        return any("download" in x or "_companions" in x for x in internals.forced(self.workflow))

    def is_goal(self, *names: str) -> bool:
        return any(goal.endswith(names) for goal in internals.goals(self.workflow))

    # Before the first job

    def _before_planning(self) -> None:
        with one_message():
            if "--delete-all-output" in sys.argv:
                self._refuse_others_files(self._keys)
            elif internals.runs_jobs(self.workflow):
                lock(str(self.manifest.folder))
                self._backdate_outdated()
                if not self.invocation.is_module:
                    internals.limit_cores(self.workflow, available_cores())

    def _backdate_outdated(self) -> None:
        """A result that is dated in the future would look newer than the stand-in."""
        earlier = time.time() - 1
        for name in self.outdated:
            path = self.manifest.folder / name
            if path.exists() and path.stat().st_mtime > earlier and self.manifest.is_ours(name):
                os.utime(path, (earlier, earlier))

    def _refuse_others_files(self, names: Iterable[str]) -> None:
        present = [name for name in names if (self.manifest.folder / name).exists()]
        others = [self.manifest.folder / x for x in present if not self.manifest.is_ours(x)]
        refuse_to_replace(others, _OTHER_OUTDIR)

    def _make_room(self) -> None:
        """Stop if a planned job would replace a file that hdci did not write, or an input."""
        if self._has_room or not internals.runs_jobs(self.workflow):
            return
        self._has_room, manifest = True, self.manifest
        outputs, logs = internals.planned_files(self.workflow)
        names = list(self._results_among(outputs))
        with one_message():
            replaced = [manifest.folder / name for name in (*names, *self.removable())]
            refuse_inputs(replaced, self._own_inputs, f"Copy it elsewhere, or {_OTHER_OUTDIR}.")
            if not (manifest.folder / "work" / "settings").exists():  # formats 1 to 3 left no mark
                own = [x for x in map(Path, logs) if x.is_relative_to(manifest.folder / "logs")]
                others = [x for x in own if os.path.lexists(x) and not is_job_log(x)]
                refuse_to_replace([x for x in others if x.suffix == ".log"], _OTHER_OUTDIR)
            for notice in manifest.make_room(names, _OTHER_OUTDIR):
                print(f"hdci: {notice}", file=sys.stderr)
            self._enter_earlier_downloads(outputs)

    def _enter_earlier_downloads(self, outputs: Iterable[str]) -> None:
        """Note what an earlier release downloaded, to tell whether a forced download differs."""
        for path in map(Path, outputs):
            if path.is_relative_to(self.manifest.folder / "downloads") and path.is_file():
                name = path.relative_to(self.manifest.folder).as_posix()
                if not self.manifest.entry(name):
                    self.manifest.enter(name, Entry("", content_digest(path)))

    def begin(self, snakemake_logs: list[str]) -> None:
        lock(str(self.manifest.folder))
        self._make_room()
        self.snakemake_logs = snakemake_logs
        # Logs that go to a storage provider cannot be read here.
        if not self.invocation.uses_storage and internals.outcome(self.workflow):
            relay("results")

    # Each job

    def command(
        self,
        step: str,
        stage: Stage,
        values: Mapping[str, Any],
        inputs: Any,
        outputs: Any,
        threads: int,
    ) -> str:
        """Return the shell command that runs a step. It takes the log's path as an argument."""
        results, folder = self._results_among(map(str, outputs)), Path(stage.folder).name
        request = {
            "step": step,
            "outdir": str(self.manifest.folder),
            "input": _named_paths(inputs),
            "output": _named_paths(outputs),
            "values": values,
            "settings": stage.settings,
            "files": stage.files,
            "results": results,
            "keys": {name: self._keys[name] for name in results},
            "folder": f"work/{folder}" if any(folder in str(path) for path in outputs) else None,
            "made_from": sorted(stage.made_from),
            "threads": threads,
        }
        python = "python" if self.invocation.uses_conda else sys.executable
        start = shlex.join([python, "-P", str(_START)])
        # On standard input, since an argument's length is limited.
        return f"printf %s {shlex.quote(json.dumps(request))} | {start}"

    def _results_among(self, paths: Iterable[str]) -> dict[str, str]:
        """Return those of these paths that are results, by name."""
        results = {}
        for path in paths:
            # A job writes to a local copy of what is in storage, whose path ends in the result's.
            parts = Path(path).parts
            for start in range(len(parts) if self.invocation.uses_storage else 1):
                name = os.path.relpath(Path(*parts[start:]), self.manifest.folder)
                if name in self._keys:
                    results[name] = path
        return results

    # After the last job

    def end(self) -> None:
        if not (outcome := internals.outcome(self.workflow)):
            return
        if outcome.only_touched:
            self._accept(path for _, path in outcome.outputs)
            return
        errors = {error_in(self.folder / log) for log in outcome.failed_logs}
        with contextlib.suppress(BrokenPipeError):
            for message in sorted(errors - {""}):
                print(f"\nError: {message}", file=sys.stderr)
            if outcome.is_finished:
                answers = self._outputs(outcome, "summary") or self._outputs(outcome, "answer")
                self._show_results(answers, self._pages(outcome))
            elif self.snakemake_logs and not any(errors):
                print(
                    "\nThe run stopped early. Finished work is kept, and the same command goes on "
                    f"from there. Snakemake's log is {self.snakemake_logs[0]}",
                    file=sys.stderr,
                )

    def _accept(self, paths: Iterable[str]) -> None:
        """Let these results count as current, as --touch asks."""
        for name, path in self._results_among(paths).items():
            if os.path.exists(path) and self.manifest.is_ours(name):
                entry = self.manifest.entry(name) or Entry("")
                digest = entry.digest or content_digest(Path(path))
                made_from = sorted(self._stages[name].made_from)
                self.manifest.enter(name, Entry(self._keys[name], digest, made_from))

    def _pages(self, outcome: internals.Outcome) -> list[Path]:
        names = self._results_among(path for _, path in outcome.outputs)
        paths = [self.folder / path for name, path in names.items() if name.endswith(".html")]
        return sorted(filter(Path.exists, paths))

    def _outputs(self, outcome: internals.Outcome, name: str) -> list[Path]:
        paths = [self.folder / path for key, path in outcome.outputs if key == name]
        return sorted(filter(Path.exists, paths))

    def _show_results(self, answers: list[Path], pages: list[Path]) -> None:
        for path in answers:
            try:
                if path not in PRINTED:
                    show_synopsis(Synopsis.read(path), briefly=len(answers) > _MOST_TABLES)
            except InputError as error:
                print(f"Error: {error}", file=sys.stderr)
        print()
        for page in pages:
            if page.name != "index.html" and len(answers) <= _MOST_TABLES:
                print(f"Report: {page}")
        for page in pages:
            if page.name == "index.html" and len(answers) > 1:
                print(f"All targets: {page}")
        if not self.invocation.uses_storage:
            print(f"The results are in {self.folder / self.manifest.folder}", flush=True)
