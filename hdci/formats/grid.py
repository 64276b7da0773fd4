"""A table as a header and rows of cells, before anything is known of its columns."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice
from hdci.formats import limits
from hdci.formats.cells import is_missing, is_number, text_of
from hdci.formats.record import DeclaredLayout

if TYPE_CHECKING:
    import pandas as pd


LOOKAHEAD = 200  # the number of rows from which the layout is detected
_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL = re.compile(r"[-+]?\d*[.,]\d+([eE][-+]?\d+)?")


class Row:
    """A line's cells. A line of text is split only when they are asked for."""

    __slots__ = ("_cells", "_delimiter", "_text", "line")

    def __init__(
        self, line: int, cells: list[Any] | None, text: str = "", delimiter: str = ""
    ) -> None:
        self.line, self._cells, self._text, self._delimiter = line, cells, text, delimiter

    @property
    def cells(self) -> list[Any]:
        if self._cells is None:
            self._cells = next(split([self._text], self._delimiter), [])
        return self._cells

    @property
    def first(self) -> str:
        end = self._text.find(self._delimiter) if self._delimiter not in ("", " ") else -1
        if end >= 0 and '"' not in (start := self._text[:end]):
            return text_of(start)
        cells = parts[0] if (parts := self.split_after(1)) else self.cells
        return text_of(cells[0]) if cells else ""

    def split_after(self, count: int) -> tuple[list[str], str] | None:
        """Return the first `count` cells and the rest as text, or None for complex quoting."""
        if not self._text or self._delimiter == " ":
            return None
        *cells, rest = self._text.split(self._delimiter, count)
        if len(cells) < count or not rest or rest.isspace():
            return None
        for index, cell in enumerate(cells):
            if '"' in cell:
                if not _QUOTED.fullmatch(cell):
                    return None
                cells[index] = cell[1:-1]
        return cells, rest


@dataclass
class Grid:
    """A header, the first rows (for guessing at the layout), and then the rest of them.

    `frame` has the same rows by column, where the format stores them so.
    """

    path: Path
    header: list[str]
    preview: list[Row]
    rest: Iterator[Row]
    delimiter: str | None
    declared: DeclaredLayout | None
    frame: "pd.DataFrame | None" = None


def _filled(cells: list[Any]) -> int:
    """Count the non-empty cells among the first few, which is enough to tell a title from a row."""
    return sum(bool(text_of(cell)) for cell in cells[:LOOKAHEAD])


def _is_blank(cells: list[Any]) -> bool:
    return not any(map(text_of, cells))


def _is_comment(cells: list[Any]) -> bool:
    first = text_of(cells[0])
    return first.startswith(("#", "//")) and not re.fullmatch(r"#[A-Z/0]+[!?A]", first)


def split(lines: Iterable[str], delimiter: str) -> Any:
    csv.field_size_limit(limits.LINE_BYTES)
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _header_position(rows: list[Row]) -> int:
    """Skip title lines, which fill far fewer cells than the table under them."""
    plain = [index for index, row in enumerate(rows) if not _is_comment(row.cells)]
    if not plain:
        return len(rows) - 1
    counts = sorted(_filled(rows[index].cells) for index in plain)
    usual = counts[len(counts) // 2]
    first = next(index for index in plain if _filled(rows[index].cells) > min(usual / 2, usual - 1))
    if first == 0:
        return 0
    # The line above is the header if it is one with a # in front, or one with no corner cell.
    above, cells = rows[first - 1].cells, [text_of(cell) for cell in rows[first].cells]
    below = {text_of(cell) for row in rows[first + 1 :] for cell in row.cells}
    looks_like_data = any(_DECIMAL.fullmatch(cell) or cell in below for cell in cells if cell)
    return first - 1 if _filled(above) >= usual - 1 and looks_like_data else first


def grid_of(
    path: Path,
    rows: Iterator[Row],
    delimiter: str | None = None,
    declared: DeclaredLayout | None = None,
) -> Grid:
    """Find the header among `rows`, and pass over blank lines and comments."""
    rows = (row for row in rows if row.first or not _is_blank(row.cells))
    preview: list[Row] = []
    size = plain = 0
    for row in rows:
        preview.append(row)
        size, plain = size + len(row.cells), plain + (not _is_comment(row.cells))
        if plain >= LOOKAHEAD or (size > 1_000_000 and plain > 4):
            break
    if len(preview) < 2:
        raise InputError(f"{path} has no rows under its header. Check that it is the right file.")
    position = 0 if declared else _header_position(preview)
    header = [text_of(cell) for cell in preview[position].cells]
    # With spaces between the cells, as numpy.savetxt writes them, the # is a cell of its own.
    is_marked = header[0] == "#" and len(header) > len(preview[-1].cells)
    header = header[1:] if is_marked else [header[0].lstrip("# "), *header[1:]]

    def is_data(row: Row) -> bool:
        first = row.first
        if _is_comment([first]) and _filled(row.cells) < _filled(header):
            return False
        repeats_header = first == header[0] and list(map(text_of, row.cells)) == header
        return not repeats_header

    preview = list(filter(is_data, preview[position + 1 :]))
    if not preview:
        raise InputError(f"{path} has no rows under its header. Check that it is the right file.")
    full = [
        row for row in preview if len(row.cells) > len(header) and text_of(row.cells[len(header)])
    ]
    if len(full) > len(preview) / 2:
        header.insert(0, "")  # R leaves out the corner cell
    return Grid(path, header, preview, filter(is_data, rows), delimiter, declared)


# The lines above and below a table's rows: further headers, and a footer.

_LONGEST_FOOTER = 8


def skip_sample_attributes(grid: Grid, notices: list[Notice]) -> None:
    """Drop the lines about the samples that stand above a late heading, as nSolver writes them.

    That heading names the leading columns, of which only the first has any cells above it.
    """
    named = next((index for index, name in enumerate(grid.header) if index and name), 0)
    if named < 2 or grid.declared:
        return
    for index, row in enumerate(grid.preview[:-1]):
        if any(map(text_of, row.cells[1:named])):
            cells = [text_of(cell) for cell in row.cells]
            if all(cells[:named]) and not any(cells[named:]):
                grid.header[:named] = cells[:named]
                notices.append(
                    Notice(f"{grid.path}: the rows start under the headings on line {row.line}.")
                )
                del grid.preview[: index + 1]
                grid.frame = None
            return


def take_further_headers(grid: Grid, notices: list[Notice]) -> None:
    """Merge several header lines, such as a line of groups over a line of samples.

    The result is the first line whose names are unique, or else all the lines joined.
    """
    headers, rows = [grid.header], grid.preview
    while len(rows) > len(headers) and not grid.declared:
        cells = [text_of(cell) for cell in rows[len(headers) - 1].cells]
        words = [cell for cell in cells[1:] if not is_missing(cell)]
        is_full = len(cells) == len(grid.header) and len(words) >= len(cells) / 2
        if not is_full or any(map(is_number, words)):
            break
        headers.append(cells)
    further = len(headers) - 1
    if not further or not any(map(is_number, rows[further].cells[1:])):
        return
    distinct = next((x for x in headers if len(set(x[1:])) == len(x) - 1), None)
    joined = list(map(" ".join, zip(*headers, strict=True)))
    grid.header[1:] = (distinct or joined)[1:]
    if not any(map(text_of, rows[further].cells[1:])):  # pandas gives the corner a line of its own
        grid.header[0], further = rows[further].first, further + 1
    lines = some_of(row.line for row in rows[:further])
    notices.append(
        Notice(f"{grid.path} has several header lines. These were not read as rows: {lines}.")
    )
    del rows[:further]
    grid.frame = None


def without_footer(
    rows: Iterable[Row], numeric: Sequence[int], skipped: list[int]
) -> Iterator[Row]:
    """Yield the rows without any footer: a few last lines, after a blank one, that include text.

    The footer's line numbers are added to `skipped`.
    """

    def is_words(row: Row) -> bool:
        cells = [row.cells[index] for index in numeric if index < len(row.cells)]
        return sum(not is_number(cell) for cell in cells) > len(numeric) / 2

    last: deque[Row] = deque()
    for row in rows:
        last.append(row)
        if len(last) > _LONGEST_FOOTER + 1:
            yield last.popleft()
    tail = list(last)
    gaps = [index for index in range(1, len(tail)) if tail[index].line > tail[index - 1].line + 1]
    if gaps and any(map(is_words, tail[gaps[-1] :])):
        skipped += [row.line for row in tail[gaps[-1] :]]
        del tail[gaps[-1] :]
    yield from tail
