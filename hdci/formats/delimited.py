"""Rows of cells from delimited text, GCT, or one of GEO's tables."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.formats.declared import plain_table
from hdci.formats.rows import LOOKAHEAD, Grid, Row, grid_of, split
from hdci.formats.textfiles import read_lines

_LOOKAHEAD_BYTES = 8 * 2**20
_DELIMITERS = ("\t", ";", ",", "|", " ")
# No quotation marks, or one pair at the start: such a line cannot run on into the next.
_WHOLE_QUOTES = re.compile(r'("[^"]*")?')


def text_grid(path: Path, encoding: str | None, notices: list[Notice]) -> Grid:
    lines, declared = plain_table(path, read_lines(path, encoding, notices))
    return grid_of(path, *_text_rows(path, lines), declared)


def _detect_delimiter(lines: list[str]) -> str:
    """Return the first delimiter that gives most lines one width. Commas and spaces come late."""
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
