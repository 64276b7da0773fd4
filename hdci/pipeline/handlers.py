"""The workflow's onstart, onsuccess and onerror handlers."""

import contextlib
import os
import platform
import shutil
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from hdci.common.errors import InputError, explain
from hdci.common.files import ROOT, RUN_LOCK, lock_for_run
from hdci.pipeline.job import HELD_LOCK, SHOWS_ANSWERS, SHOWS_ERRORS, error_in
from hdci.publishing import MANIFEST
from hdci.report.synopsis import Synopsis
from hdci.report.terminal import show_synopsis

_MAX_TABLES = 5


@contextlib.contextmanager
def exit_on_input_error() -> Iterator[None]:
    """Exit with an input error's message, without the traceback that Snakemake would add."""
    try:
        yield
    except (InputError, MemoryError, OSError) as error:
        sys.exit(f"Error: {explain(error)}")


@dataclass
class Handlers:
    """The handlers of a run into `folder`. With `uses_storage`, its logs cannot be read here."""

    folder: Path
    uses_storage: bool

    def on_start(self) -> None:
        lock = self.folder / RUN_LOCK
        with exit_on_input_error():
            lock_for_run(self.folder)
            lock.write_text("")  # its mtime marks the run's start, by the file system's clock
            if self.folder.parts[:1] == ("default",) and not Path("default/config.yaml").exists():
                # From now on, Snakemake takes this folder for the workflow's profile.
                shutil.copy(ROOT / "profiles" / "default" / "config.yaml", "default")
        os.environ[HELD_LOCK] = f"{platform.node()} {lock.absolute()}"
        if not self.uses_storage:
            os.environ[SHOWS_ERRORS] = "1"
            if sys.stdout.isatty():  # a terminal gets the answers last, so that they stay in view
                os.environ[SHOWS_ANSWERS] = "1"

    def _is_new(self, path: Path) -> bool:
        return path.exists() and path.stat().st_mtime >= (self.folder / RUN_LOCK).stat().st_mtime

    def on_success(self, answers: Mapping[str, Mapping[str, str]]) -> None:
        """Show what was published. `answers` maps each target's results to their synopsis files."""
        synopses = []
        for target, synopsis_of in answers.items():
            new = [
                x for name, x in synopsis_of.items() if self._is_new(self.folder / target / name)
            ]
            synopses += new[:1]
        are_many = len(synopses) > _MAX_TABLES
        with exit_on_input_error():
            for path in synopses if SHOWS_ANSWERS in os.environ else ():
                with contextlib.suppress(FileNotFoundError):  # --touch makes none
                    show_synopsis(Synopsis.read(Path(path)), briefly=are_many)
        pages = [] if are_many else list(filter(self._is_new, self.folder.glob("*/report.html")))
        for page in sorted(pages):
            print(f"Report: {page.absolute()}")
        if len(answers) > 1 and self._is_new(self.folder / "index.html"):
            print(f"All targets: {(self.folder / 'index.html').absolute()}")
        if self._is_new(self.folder / MANIFEST) and not self.uses_storage:
            print(f"The results are in {self.folder.absolute()}", flush=True)

    def on_error(self, snakemake_logs: list[str]) -> None:
        logs = filter(self._is_new, self.folder.glob("logs/**/*.log"))
        errors = sorted(set(map(error_in, logs)) - {""})
        for message in errors:
            print(f"\nError: {message}", file=sys.stderr)
        if not errors:
            print(
                "\nThe run stopped early. Finished work is kept, and the same command goes on from "
                f"there. Snakemake's log is {', '.join(snakemake_logs)}",
                file=sys.stderr,
            )
