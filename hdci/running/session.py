"""What a run does in Snakemake's own process: before its first job, and after its last."""

import atexit
import contextlib
import functools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hdci.common.errors import InputError, explain
from hdci.report.synopsis import Synopsis
from hdci.report.terminal import show_synopsis
from hdci.running import internals
from hdci.running.lock import lock
from hdci.running.manifest import Manifest
from hdci.steps import logs

# A rule of an earlier release, and the one that now does its work.
_SUCCESSORS = {
    "amend_scores": "merge_intervals",
    "count_calls": "compare_methods",
    "decompose": "build_design",
    "draw_simulation": "summarize_simulation",
    "enrich_discoveries": "enrich",
    "list_discoveries": "discover",
    "parse_samples": "match_samples",
    "standardize": "build_design",
}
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


class Session:
    """A run's lock and manifest, and its last words: the jobs' errors, or else the answers."""

    def __init__(self, workflow: Any, outdir: str) -> None:
        self.workflow, self.folder = workflow, Path.cwd()
        self.invocation = internals.invocation(workflow)
        self.manifest = Manifest(outdir, self.invocation.prefix, self.invocation.uses_storage)
        self.outdir = str(self.manifest.outdir)
        self.snakemake_logs: list[str] = []
        if not self.invocation.is_main_process:
            return
        internals.before_planning(workflow, self._prepare_folder)
        if self.invocation.is_module:
            return
        for old in _SUCCESSORS.keys() & self.invocation.rules_with_resources:
            notice = f"Rule {old} is now part of {_SUCCESSORS[old]}. Set its resources there."
            print(f"hdci: {notice}", file=sys.stderr)
        # Snakemake's handlers do not run when there is nothing to do, and it prints after them.
        atexit.register(self.end)

    def _prepare_folder(self) -> None:
        with one_message():
            lock(self.outdir)
            self.manifest.remove_outdated()

    def stand_in(self) -> list[str]:
        """Return a new file, as the input that has Snakemake redo a job's outdated results.

        A run removes those where it can. A dry run removes nothing.
        """
        return [_new_file()] if self.invocation.is_main_process else []

    def begin(self, snakemake_logs: list[str]) -> None:
        lock(self.outdir)
        self.snakemake_logs = snakemake_logs
        # Logs that go to a storage provider cannot be read here.
        if not self.invocation.uses_storage and internals.outcome(self.workflow):
            logs.relay("results")

    def end(self) -> None:
        if not (outcome := internals.outcome(self.workflow)):
            return
        if outcome.only_touched:
            self.manifest.accept(path for _, path in outcome.outputs)
            return
        errors = {logs.error_in(self.folder / log) for log in outcome.failed_logs}
        with contextlib.suppress(BrokenPipeError):
            for message in sorted(errors - {""}):
                print(f"\nError: {message}", file=sys.stderr)
            if outcome.is_finished:
                # A goal may ask for the discoveries alone.
                answers = self._outputs(outcome, "answer") or self._outputs(outcome, "synopsis")
                self._show_results(answers, self._outputs(outcome, "page"))
            elif self.snakemake_logs and not any(errors):
                print(
                    "\nThe run stopped early. Finished work is kept, and the same command goes on "
                    f"from there. Snakemake's log is {self.snakemake_logs[0]}",
                    file=sys.stderr,
                )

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
            print(f"The results are in {self.folder / self.outdir}", flush=True)
