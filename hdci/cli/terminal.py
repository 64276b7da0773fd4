"""Notices on standard error, and tables on standard output."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from hdci.report.terminal import fitted_to

if TYPE_CHECKING:
    from hdci.common.arrays import Columns


def tell(notices: Iterable[str]) -> None:
    for notice in notices:
        print(fitted_to(sys.stderr, notice), file=sys.stderr)


def write_parts(out: Path | None, parts: Iterable["Columns"]) -> None:
    from hdci.results import tsv  # it loads NumPy, which `hdci run` does not need

    if out:
        tsv.write_parts(out, parts)
        return
    for text in tsv.format_parts(parts):
        sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()


def write_table(out: Path | None, columns: "Columns") -> None:
    write_parts(out, [columns])
