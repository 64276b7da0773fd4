"""Sample metadata, from a GEO series matrix or a table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

from hdci.common.errors import InputError, did_you_mean, some_of
from hdci.common.notices import Notice
from hdci.formats import limits
from hdci.formats.cells import squashed, text_of
from hdci.formats.delimited import is_series_matrix
from hdci.formats.elements import ElementChoice, refuse_element
from hdci.formats.grid import Grid, split
from hdci.formats.opening import read_grid
from hdci.formats.record import InMemory, TableSource
from hdci.formats.textfiles import binary_format, read_lines

_MAX_FIELDS = 5000  # in a series matrix
_MAX_COLUMNS = 100_000  # a table may hold the genes too
_ANY_TABLE = ElementChoice(key="samples_element")
_NEXT_KEY = re.compile(r"[;,|]\s*(?=[^\W\d][^:=;,|]{0,60}(?::(?!//)|=))")


@dataclass(frozen=True)
class SampleTable:
    """Text fields with one value for each sample; "" where a sample lacks the field.

    Attributes
    ----------
    repeated
        The headings that occur twice with different columns. Using one is an error.
    other_tables
        A hint on how to choose another of the file's tables, if it has several.
    part_sources, part_fields
        For the joined tables of several cohorts, each cohort's file and fields.
    """

    STORED_AS = "Samples"

    source: str
    title: str
    fields: dict[str, list[str]]
    notices: list[Notice]
    repeated: list[str] = field(default_factory=list)
    other_tables: str = ""
    part_sources: list[str] = field(default_factory=list)
    part_fields: list[list[str]] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """The first field, which usually names the samples."""
        return next(iter(self.fields.values()))

    @property
    def size(self) -> int:
        return len(self.names)

    def part(self, number: int) -> "SampleTable | None":
        """Return the table with only the fields of one of its cohorts, if that has any."""
        fields = {name: self.fields[name] for name in self.part_fields[number]}
        return (
            SampleTable(self.part_sources[number], "", fields, [], self.repeated)
            if fields
            else None
        )

    def find(self, name: str) -> str | None:
        """Return the field called `name`, ignoring case and punctuation."""
        if name in self.fields:
            return name
        wanted = squashed(name)
        return next((each for each in self.fields if squashed(each) == wanted), None)

    def values(self, name: str, key: str) -> list[str]:
        """Return the field that the setting `key` names."""
        found = self.find(name)
        if found is None:
            typed = [re.sub("[,;]", "", each) for each in self.fields]  # a comma would end a name
            raise InputError(
                f"{self.source} has no field {name!r}.{did_you_mean(name, typed)} "
                f"Set `{key}` from: {some_of(typed, 25)}.{self.other_tables}"
            )
        if found in self.repeated:
            raise InputError(
                f"{self.source} has two different columns headed {found!r}. Rename one."
            )
        return self.fields[found]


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


def _characteristics(cell: str) -> list[tuple[str, str]]:
    """Split "key: value", or several of them packed into one cell."""
    parts = _NEXT_KEY.split(cell)
    pairs = [re.split(":" if ":" in part else "=", part, maxsplit=1) for part in parts]
    if any(len(pair) < 2 for pair in pairs):
        return []
    return [(key.strip(), value.strip(" ;")) for key, value in pairs]


class _Fields:
    """A collector of sample fields. A key that a sample has twice becomes "key" and "key_2"."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.columns: dict[str, list[str]] = {}

    def add(self, key: str, sample: int, count: int, value: str) -> None:
        name, repeat = key, 1
        while name in self.columns and self.columns[name][sample]:
            repeat += 1
            name = f"{key}_{repeat}"
        if name not in self.columns:
            limits.check(self.path, "sample fields", len(self.columns), _MAX_FIELDS)
            self.columns[name] = [""] * count
        self.columns[name][sample] = value


def _read_series_matrix(path: Path, lines: Iterator[str], notices: list[Notice]) -> SampleTable:
    title, count = "", 0
    tags, characteristics = _Fields(path), _Fields(path)
    for number, record in _records(lines):
        tag, *cells = _cells(record)
        if tag == "!Series_title":
            title = cells[0] if cells else ""
        if not tag.startswith("!Sample_"):
            continue
        if not count:
            count = max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
            limits.check(path, "samples", count, limits.SAMPLES)
        if len(cells) < count or any(cells[count:]):
            raise InputError(
                f"{path}, line {number}: {tag[:60]} has {len(cells)} cells for {count} samples. "
                "The file is damaged or truncated: get a fresh copy."
            )
        name = tag.removeprefix("!Sample_")
        channel = " (channel 2)" if name.endswith("_ch2") else ""
        # Read each cell's own key, since a missing characteristic shifts a sample's later ones.
        for index, cell in enumerate(cells[:count]):
            pairs = _characteristics(cell) if name.startswith("characteristics") else []
            for key, value in pairs:
                if value:
                    characteristics.add(key + channel, index, count, value)
            if cell and not pairs:
                tags.add(name.removesuffix("_ch1"), index, count, cell)
    # GEO's own lines, such as !Sample_type, give way to the authors' fields of the same name.
    taken = set(map(squashed, characteristics.columns))
    fields = {f"Sample_{k}" if squashed(k) in taken else k: v for k, v in tags.columns.items()}
    fields |= characteristics.columns
    if not fields:
        raise InputError(f"{path} has no !Sample_ lines, so it is truncated. Get a fresh copy.")
    return SampleTable(str(path), title, fields, notices)


def _read_sample_table(grid: Grid, notices: list[Notice], choice: list[Notice]) -> SampleTable:
    path, header = grid.path, grid.header
    limits.check(path, "sample fields", len(header), _MAX_COLUMNS)
    width, rows = len(header), []
    for row in chain(grid.preview, grid.rest):
        cells = [text_of(cell) for cell in row.cells]
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {row.line} has {len(cells)} cells, but the header has {width}. "
                "Mend that line, or quote a cell that holds the separator."
            )
        rows.append(cells[:width] + [""] * (width - len(cells)))
        limits.check(path, "samples", len(rows), 10 * limits.SAMPLES)
    fields: dict[str, list[str]] = {}
    repeated = []
    for index, name in enumerate(header):
        column = [row[index] for row in rows]
        if fields.setdefault(name or f"column {index + 1}", column) != column:
            repeated.append(name)
    other_tables = "".join(f" {notice}" for notice in choice)
    return SampleTable(str(path), "", fields, notices + choice, repeated, other_tables)


def read_samples(
    path: TableSource,
    encoding: str | None = None,
    element: str | None = None,
    wanted: ElementChoice = _ANY_TABLE,
) -> SampleTable:
    """Read a sample table: the `wanted` one, or else that of the expression `element`."""
    if isinstance(path, InMemory):
        from hdci.formats import frames, h5ad

        if path.is_anndata:
            grid = frames.frame_grid(Path(path.name), h5ad.anndata_samples(path.content))
        else:
            grid = read_grid(path, encoding, [])
        return _read_sample_table(grid, [], [])
    kind, notices, choice = binary_format(path), list[Notice](), list[Notice]()
    if kind not in ("xlsx", "rds", "RData"):
        refuse_element(path, wanted)
    if not kind:
        remarks: list[Notice] = []
        lines = read_lines(path, encoding, remarks)
        opening = list(islice(lines, 5))
        if is_series_matrix(opening):
            return _read_series_matrix(path, chain(opening, lines), remarks)
    if kind == "xlsx":
        from hdci.formats.workbook import workbook_grid

        grid = workbook_grid(path, wanted, choice, of_samples=True)
    elif kind in ("HDF5", "rds", "RData"):
        from hdci.formats import frames, h5ad, rdata

        if kind == "HDF5":
            frame = h5ad.h5ad_samples(path)
        else:
            frame = rdata.r_samples(path, kind, element, wanted, choice)
        grid = frames.frame_grid(path, frame)
    else:
        grid = read_grid(path, encoding, notices)
    return _read_sample_table(grid, notices, choice)


BLANK_ENTRY = -1  # the entry of every sample whose cohort has no sample table


def stacked_samples(tables: Sequence[SampleTable | None]) -> SampleTable | None:
    """Return the tables' entries one after another, and then `BLANK_ENTRY`.

    Headings that differ only in case and punctuation are one field.
    """
    present = [table for table in tables if table]
    if not present:
        return None
    size, first = sum(table.size for table in present) + 1, 0
    fields: dict[str, list[str]] = {}
    own_fields, repeated = [], []
    for table in tables:
        spellings = {squashed(name): name for name in fields}
        own: dict[str, None] = {}
        for heading, cells in table.fields.items() if table else ():
            name = heading if heading in fields else spellings.pop(squashed(heading), heading)
            fields.setdefault(name, [""] * size)[first : first + len(cells)] = cells
            own[name] = None
            if table and heading in table.repeated:
                repeated.append(name)
        own_fields.append(list(own))
        first += table.size if table else 0
    return SampleTable(
        source=", ".join(dict.fromkeys(table.source for table in present)),
        title="",
        fields=fields,
        notices=[],
        repeated=repeated,
        part_sources=[table.source if table else "" for table in tables],
        part_fields=own_fields,
    )
