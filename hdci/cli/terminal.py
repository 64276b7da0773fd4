"""Notices and progress on standard error, and tables on standard output."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hdci.formats.tsv import Columns


def tell(notices: Iterable[str]) -> None:
    for notice in notices:
        print(notice, file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(
        console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task("preparing", total=None)
        yield lambda name, done, total: bar.update(
            task, description=name, completed=done, total=total
        )


def write_table(out: Path | None, columns: "Columns") -> None:
    from hdci.formats import tsv

    if out:
        tsv.write_table(out, columns)
    else:
        sys.stdout.buffer.write(tsv.format_table(columns).encode())
        sys.stdout.flush()
