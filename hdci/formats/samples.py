"""Sample metadata, from a GEO series matrix or a table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from hdci.errors import InputError, did_you_mean, some_of
from hdci.formats import limits
from hdci.formats.rows import is_series_matrix, read_grid, split, text_of
from hdci.formats.table import squashed
from hdci.formats.textfiles import first_bytes, read_lines

_MOST_FIELDS = 5000


@dataclass(frozen=True)
class Samples:
    """Text fields with one value for each sample; "" where a sample lacks the field."""

    source: str
    title: str
    fields: dict[str, list[str]]
    notices: list[str]

    def find(self, name: str) -> str | None:
        """Return the field called `name`, ignoring case and punctuation."""
        if name in self.fields:
            return name
        return next((field for field in self.fields if squashed(field) == squashed(name)), None)

    def values(self, name: str, key: str) -> list[str]:
        """Return the field that the setting `key` names."""
        if (field := self.find(name)) is None:
            raise InputError(
                f"{self.source} has no field {name!r}.{did_you_mean(name, self.fields)} "
                f"Set `{key}` from: {some_of(self.fields, 25)}."
            )
        return self.fields[field]


def _records(lines: Iterator[str]) -> Iterator[tuple[int, str]]:
    """Yield each "!tag" line of the metadata, rejoining any that a line break in a cell has cut."""
    start = 0
    parts: list[str] = []
    for number, line in enumerate(lines, start=1):
        if re.match(r'"?!(Series|Sample)_', line, re.IGNORECASE):
            if parts:
                yield start, " ".join(parts)
            if "series_matrix_table_begin" in line[:30]:
                return
            start, parts = number, []
        if start and line.strip():
            parts.append(line.rstrip("\n"))
    if parts:
        yield start, " ".join(parts)


def _cells(record: str) -> list[str]:
    tag = re.match(r'"?![^\t,;]*(.?)', record)
    if tag and tag[1] in (",", ";"):  # saved again by a spreadsheet
        return next(split([record], tag[1]))
    # GEO does not escape quotes inside a cell, so a CSV reader would lose its place.
    return [cell.strip().removeprefix('"').removesuffix('"').strip() for cell in record.split("\t")]


def _read_series_matrix(path: Path, lines: Iterator[str], notices: list[str]) -> Samples:
    title, count = "", 0
    fields: dict[str, list[str]] = {}
    for number, record in _records(lines):
        tag, *cells = _cells(record)
        if tag == "!Series_title":
            title = cells[0] if cells else ""
        if not tag.startswith("!Sample_"):
            continue
        if not count:
            count = max((at + 1 for at, cell in enumerate(cells) if cell), default=0)
            limits.check(path, "samples", count, limits.SAMPLES)
        if len(cells) < count or any(cells[count:]):
            raise InputError(
                f"{path}, line {number}: {tag[:60]} has {len(cells)} cells for {count} samples. "
                "The file is damaged or truncated: get a fresh copy."
            )
        name = tag.removeprefix("!Sample_")
        for at, cell in enumerate(cells[:count]):
            key, value = name.removesuffix("_ch1"), cell
            # By key and cell by cell: a sample that lacks a characteristic shifts its later ones.
            if name.startswith("characteristics") and ":" in cell:
                key, value = (part.strip() for part in cell.split(":", 1))
                key += " (channel 2)" if name.endswith("_ch2") else ""
            if value:
                if key not in fields:
                    limits.check(path, "sample fields", len(fields), _MOST_FIELDS)
                    fields[key] = [""] * count
                fields[key][at] = fields[key][at] or value
    if not fields:
        raise InputError(f"{path} has no !Sample_ lines, so it is truncated. Get a fresh copy.")
    return Samples(str(path), title, fields, notices)


def _read_sample_table(path: Path, encoding: str | None, notices: list[str]) -> Samples:
    grid = read_grid(path, encoding, notices)
    limits.check(path, "sample fields", len(grid.header), _MOST_FIELDS)
    width, rows = len(grid.header), []
    for row in grid.rows:
        cells = [text_of(cell) for cell in row.cells]
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {row.line} has {len(cells)} cells, but the header has {width}. "
                "Mend that line, or quote a cell that holds the separator."
            )
        rows.append(cells[:width] + [""] * (width - len(cells)))
        limits.check(path, "samples", len(rows), 10 * limits.SAMPLES)
    fields: dict[str, list[str]] = {}
    for at, name in enumerate(grid.header):
        column = [row[at] for row in rows]
        if fields.setdefault(name or f"column {at + 1}", column) != column:
            raise InputError(f"{path} has two different columns headed {name!r}. Rename one.")
    return Samples(str(path), "", fields, notices)


def read_samples(path: Path, encoding: str | None = None) -> Samples:
    if not first_bytes(path).startswith((b"PK\x03\x04", b"PAR1\x15", b"\xd0\xcf")):
        notices: list[str] = []
        lines = read_lines(path, encoding, notices)
        opening = list(islice(lines, 5))
        if is_series_matrix(opening):
            return _read_series_matrix(path, chain(opening, lines), notices)
    return _read_sample_table(path, encoding, [])
