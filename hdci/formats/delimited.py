"""Rows of cells from delimited text, GCT, or one of GEO's tables."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.formats.grid import LOOKAHEAD, Grid, Row, grid_of, split
from hdci.formats.record import DeclaredLayout
from hdci.formats.textfiles import read_lines

#
# GCT and GEO's formats are reduced to a plain table. Other lines become blank, to keep line
# numbers.

_TABLE_BEGIN = re.compile(r'"?!(series_matrix|dataset|platform|sample)_table_begin', re.IGNORECASE)
_SOFT_START = re.compile(r"\^(DATABASE|DATASET|PLATFORM|SERIES|SAMPLE|Annotation)\b")
_TABLE_END = re.compile(r'"?!\w+_table_end', re.IGNORECASE)


class EmptyMatrixError(InputError):
    """A whole series matrix whose table is empty."""


def is_series_matrix(first_lines: list[str]) -> bool:
    if _is_soft(first_lines):
        return False
    return any(line.lstrip('"').startswith(("!Series_", "!Sample_")) for line in first_lines)


def _is_soft(first_lines: list[str]) -> bool:
    return bool(first_lines and _SOFT_START.match(first_lines[0]))


def _geo_table(path: Path, lines: Iterator[str]) -> Iterator[str]:
    for line in lines:
        yield "\n"
        if _TABLE_BEGIN.match(line):
            break
    else:
        raise InputError(f"{path} stops before its table, so it is truncated. Get a fresh copy.")
    count = 0
    for line in lines:
        if _TABLE_END.match(line):
            break
        count += bool(line.strip())
        yield line
    else:
        raise InputError(f"{path} stops inside its table, so it is truncated. Get a fresh copy.")
    if count < 2:
        raise EmptyMatrixError(
            f"{path} has no expression values, as is usual for an RNA-seq series. Set `expression` "
            "to geo:GSE… for NCBI's counts, or to a supplementary file, as geo:GSE…/FILE."
        )


def _gct_table(path: Path, lines: Iterator[str], rows: int, sample_fields: int) -> Iterator[str]:
    yield from ("\n", "\n", next(lines, "\n"))
    yield from ("\n" for _ in islice(lines, sample_fields))
    count = 0
    for line in lines:
        count += bool(line.strip())
        yield line
    if count != rows:
        raise InputError(f"{path} has {count} rows, but line 2 says {rows}. Is it truncated?")


def _gct(path: Path, lines: Iterator[str]) -> tuple[Iterator[str], DeclaredLayout]:
    next(lines)
    sizes = [int(size) for size in re.findall(r"\d{1,9}", next(lines, ""))]
    if len(sizes) < 2:
        raise InputError(f"{path}, line 2: a GCT file gives its numbers of rows and columns here.")
    # Version 1.2 always has one column of descriptions, and no sample fields.
    annotations, sample_fields = sizes[2:4] if len(sizes) > 3 else (1, 0)
    layout = DeclaredLayout("GCT", annotations, sizes[1])
    return _gct_table(path, lines, sizes[0], sample_fields), layout


def plain_table(path: Path, lines: Iterator[str]) -> tuple[Iterator[str], DeclaredLayout | None]:
    opening = list(islice(lines, 5))
    lines = chain(opening, lines)
    if _is_soft(opening):
        return _geo_table(path, lines), DeclaredLayout("SOFT", accessions=True)
    if is_series_matrix(opening):
        return _geo_table(path, lines), DeclaredLayout("series matrix")
    if opening and re.match(r'"?#1\.[23]"?[\s,;]*$', opening[0]):
        return _gct(path, lines)
    if opening and opening[0].startswith("%%MatrixMarket"):
        raise InputError(
            f"{path} is a Matrix Market file, which has no names. Save it as .h5ad or as TSV."
        )
    return lines, None


# From lines to rows of cells

_LOOKAHEAD_BYTES = 8 * 2**20
_DELIMITERS = ("\t", ";", ",", "|", " ")
# No quotation marks, or one pair at the start: such a line cannot run on into the next.
_WHOLE_QUOTES = re.compile(r'("[^"]*")?')


def text_grid(path: Path, encoding: str | None, notices: list[Notice]) -> Grid:
    lines, declared = plain_table(path, read_lines(path, encoding, notices))
    return grid_of(path, *_text_rows(path, lines), declared)


def _detect_delimiter(lines: list[str]) -> str:
    """Return the first of `_DELIMITERS` that gives most lines the same number of cells."""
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
        if filled >= LOOKAHEAD or (size > _LOOKAHEAD_BYTES and filled > 4):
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
