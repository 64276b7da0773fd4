"""Any table as rows of cells: delimited text, GCT, one of GEO's tables, or a binary file."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from hdci.errors import InputError
from hdci.formats import limits
from hdci.formats.declared import Declared, plain_table
from hdci.formats.signatures import binary_format
from hdci.formats.textfiles import read_lines

_LOOKAHEAD = 200
_LOOKAHEAD_BYTES = 8 * 2**20
_DELIMITERS = ("\t", ";", ",", "|", " ")
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1b\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")  # as grep leaves it
_QUOTED = re.compile(r'"[^"]*"')
# No quotation marks, or one pair at the start: such a line cannot run on into the next.
_WHOLE_QUOTES = re.compile(r'("[^"]*")?')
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
        cells = parts[0] if (parts := self.split_after(1)) else self.cells
        return text_of(cells[0]) if cells else ""

    def split_after(self, count: int) -> tuple[list[str], str] | None:
        """The first `count` cells and the rest as text, if the line is that simple."""
        if not self._text or self._delimiter == " ":
            return None
        *cells, rest = self._text.split(self._delimiter, count)
        if len(cells) < count or not rest.strip():
            return None
        for at, cell in enumerate(cells):
            if '"' in cell:
                if not _QUOTED.fullmatch(cell):
                    return None
                cells[at] = cell[1:-1]
        return cells, rest


@dataclass
class Grid:
    """A header, the first rows (for guessing at the layout), and then the rest of them."""

    path: Path
    header: list[str]
    preview: list[Row]
    rest: Iterator[Row]
    delimiter: str | None
    declared: Declared | None


def text_of(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = "" if cell is None else str(cell)
    if not text.isprintable():
        text = _COLOUR.sub("", text).translate(_INVISIBLE)
    return text.strip()


def _filled(cells: list[Any]) -> int:
    return sum(bool(text_of(cell)) for cell in cells)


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


def _detect_delimiter(lines: list[str]) -> str:
    """Take the first delimiter that gives most lines one width. Commas may be decimal, and spaces
    may be inside names, so those come late.
    """
    lines = [line for line in lines if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or lines
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines]  # quoted text is no evidence
    best, best_share = "\t", 0.0
    for delimiter in _DELIMITERS:
        widths = Counter(len(next(split([line], delimiter), [])) for line in lines)
        share = max((n for width, n in widths.items() if width > 1), default=0) / max(len(lines), 1)
        if share > 0.5 or (delimiter == "\t" and widths[1] < len(lines) / 2):
            return delimiter
        if share > best_share:
            best, best_share = delimiter, share
    return best


def _text_rows(path: Path, lines: Iterator[str]) -> tuple[Iterator[Row], str]:
    opening, declared = next(lines, "\n"), None
    if match := re.fullmatch(r'"?sep=(.)"?\s*', opening, re.IGNORECASE):
        opening, declared = "\n", match[1]
    lines = chain([opening], lines)
    ahead: list[str] = []
    size = filled = 0
    for line in lines:
        ahead.append(line)
        size, filled = size + len(line), filled + (line[0] not in "\n#")
        if filled >= _LOOKAHEAD or (size > _LOOKAHEAD_BYTES and filled > 4):
            break
    delimiter = declared if declared in _DELIMITERS else _detect_delimiter(ahead)

    def rows() -> Iterator[Row]:
        # A quote in a comment must not swallow the lines after it.
        source = (x.replace('"', "") if x[0] == "#" else x for x in chain(ahead, lines))
        start = 1
        try:
            for line in source:
                if _WHOLE_QUOTES.fullmatch(line, 0, line.rfind('"') + 1):
                    yield Row(start, None, line, delimiter)
                    start += 1
                    continue
                reader = split(chain([line], source), delimiter)
                cells = next(reader)
                if reader.line_num > 21:
                    raise csv.Error("a quotation mark is never closed")
                yield Row(start, cells)
                start += reader.line_num
        except csv.Error as error:
            raise InputError(f"{path}, line {start}: {error}. Mend the quotes there.") from None

    return rows(), delimiter


def _header_position(rows: list[Row]) -> int:
    """Skip title lines, which fill far fewer cells than the table under them."""
    plain = [at for at, row in enumerate(rows) if not _is_comment(row.cells)]
    if not plain:
        return len(rows) - 1
    counts = sorted(_filled(rows[at].cells) for at in plain)
    usual = counts[len(counts) // 2]
    first = next(at for at in plain if _filled(rows[at].cells) > min(usual / 2, usual - 1))
    if first == 0:
        return 0
    # The line above is the header if it is one with a # in front, or one with no corner cell.
    above, cells = rows[first - 1].cells, [text_of(cell) for cell in rows[first].cells]
    below = {text_of(cell) for row in rows[first + 1 :] for cell in row.cells}
    looks_like_data = any(_DECIMAL.fullmatch(cell) or cell in below for cell in cells if cell)
    return first - 1 if _filled(above) >= usual - 1 and looks_like_data else first


def read_grid(path: Path, encoding: str | None, notices: list[str]) -> Grid:
    delimiter = None
    if kind := binary_format(path):
        from hdci.formats.binary_tables import binary_rows

        cells, declared = binary_rows(path, kind, notices)
        rows: Iterator[Row] = (Row(line, row) for line, row in enumerate(cells, start=1))
    else:
        lines, declared = plain_table(path, read_lines(path, encoding, notices))
        rows, delimiter = _text_rows(path, lines)
    rows = (row for row in rows if row.first or not _is_blank(row.cells))
    preview: list[Row] = []
    size = plain = 0
    for row in rows:
        preview.append(row)
        size, plain = size + len(row.cells), plain + (not _is_comment(row.cells))
        if plain >= _LOOKAHEAD or (size > 1_000_000 and plain > 4):
            break
    if len(preview) < 2:
        raise InputError(f"{path} has no rows under its header. Check that it is the right file.")
    position = 0 if declared else _header_position(preview)
    header = [text_of(cell) for cell in preview[position].cells]
    header[0] = header[0].lstrip("# ")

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
