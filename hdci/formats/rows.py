"""Any table as rows of cells: delimited text, GCT, a series matrix's table, xlsx or Parquet."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from hdci.errors import InputError
from hdci.formats import limits
from hdci.formats.textfiles import first_bytes, read_lines

_LOOKAHEAD = 200
_LOOKAHEAD_BYTES = 8 * 2**20
_DELIMITERS = ("\t", ";", ",", "|", " ")
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1b\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))
_DECIMAL = re.compile(r"[-+]?\d*[.,]\d+([eE][-+]?\d+)?")


class Row(NamedTuple):
    line: int
    cells: list[Any]


@dataclass
class Grid:
    """A header, the first rows (for guessing at the layout), and then all of the rows."""

    path: Path
    header: list[str]
    preview: list[Row]
    rows: Iterator[Row]
    delimiter: str | None


def text_of(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).translate(_INVISIBLE).strip()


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


def _series_table(path: Path, lines: Iterator[str]) -> Iterator[str]:
    """Blank out all but the table, so that line numbers still hold."""
    inside, count = False, 0
    for line in lines:
        marker = line.lstrip('"').lower()[:30]
        if marker.startswith("!series_matrix_table_end"):
            if count < 2:
                break
            return
        count += inside
        yield line if inside else "\n"
        inside = inside or marker.startswith("!series_matrix_table_begin")
    if count >= 2:
        raise InputError(f"{path} stops inside its table, so it is truncated. Get a fresh copy.")
    raise InputError(
        f"{path} has no expression values, as is usual for an RNA-seq series. Set `expression` "
        "to one of the series' supplementary files, as geo:GSE…/FILE."
    )


def is_series_matrix(first_lines: list[str]) -> bool:
    return any(line.lstrip('"').startswith(("!Series_", "!Sample_")) for line in first_lines)


def _without_gct_preamble(path: Path, lines: Iterator[str]) -> Iterator[str]:
    """GCT 1.3 may put sample annotations under the header; its second line counts them."""
    next(lines)
    sizes = [int(size) for size in re.findall(r"\d{1,9}", next(lines, ""))]
    if len(sizes) < 2:
        raise InputError(f"{path}, line 2: a GCT file gives its numbers of rows and columns here.")
    yield from ("\n", "\n", next(lines, "\n"))
    yield from ("\n" for _ in islice(lines, sizes[3] if len(sizes) > 3 else 0))
    count = 0
    for line in lines:
        count += bool(line.strip())
        yield line
    if count != sizes[0]:
        raise InputError(f"{path} has {count} rows, but line 2 says {sizes[0]}. Is it truncated?")


def _text_rows(path: Path, lines: Iterator[str]) -> tuple[Iterator[Row], str]:
    opening = list(islice(lines, 5))
    lines, declared = chain(opening, lines), None
    if is_series_matrix(opening):
        lines = _series_table(path, lines)
    elif opening and re.match(r"#1\.[23]\s*$", opening[0]):
        lines = _without_gct_preamble(path, lines)
    elif opening and (match := re.fullmatch(r'"?sep=(.)"?\s*', opening[0], re.IGNORECASE)):
        lines, declared = chain(["\n"], islice(lines, 1, None)), match[1]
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
        reader, start = split(source, delimiter), 1
        try:
            for cells in reader:
                if reader.line_num - start > 20:
                    raise csv.Error("a quotation mark is never closed")
                yield Row(start, cells)
                start = reader.line_num + 1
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
    magic, delimiter = first_bytes(path), None
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file. Save it as plain xlsx or CSV.")
    if magic.startswith((b"PK\x03\x04", b"PAR1\x15")):
        from hdci.formats import binary_tables

        cells = (
            binary_tables.parquet_rows(path)
            if magic[1] == 65
            else binary_tables.xlsx_rows(path, notices)
        )
        rows: Iterator[Row] = (Row(line, row) for line, row in enumerate(cells, start=1))
    else:
        rows, delimiter = _text_rows(path, read_lines(path, encoding, notices))
    rows = (row for row in rows if not _is_blank(row.cells))
    preview: list[Row] = []
    size = plain = 0
    for row in rows:
        preview.append(row)
        size, plain = size + len(row.cells), plain + (not _is_comment(row.cells))
        if plain >= _LOOKAHEAD or (size > 1_000_000 and plain > 4):
            break
    if len(preview) < 2:
        raise InputError(f"{path} has no rows under its header. Check that it is the right file.")
    position = _header_position(preview)
    header = [text_of(cell) for cell in preview[position].cells]
    header[0] = header[0].lstrip("# ")

    def is_data(row: Row) -> bool:
        if _is_comment(row.cells) and _filled(row.cells) < _filled(header):
            return False
        repeats_header = (
            text_of(row.cells[0]) == header[0] and list(map(text_of, row.cells)) == header
        )
        return not repeats_header

    preview = list(filter(is_data, preview[position + 1 :]))
    if not preview:
        raise InputError(f"{path} has no rows under its header. Check that it is the right file.")
    full = [
        row for row in preview if len(row.cells) > len(header) and text_of(row.cells[len(header)])
    ]
    if len(full) > len(preview) / 2:
        header.insert(0, "")  # R leaves out the corner cell
    return Grid(path, header, preview, chain(preview, filter(is_data, rows)), delimiter)
