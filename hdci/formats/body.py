"""Collect the rows under a grid's header into a table of numbers."""

import contextlib
import operator
import re
from collections.abc import Callable, Sequence
from itertools import chain, compress, islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice
from hdci.formats import limits, vocabulary
from hdci.formats.cells import (
    detect_decimal,
    is_counter,
    is_missing,
    is_number,
    squashed,
    text_of,
    to_number,
)
from hdci.formats.grid import (
    LOOKAHEAD,
    Grid,
    Row,
    skip_sample_attributes,
    take_further_headers,
    without_footer,
)
from hdci.formats.record import DeclaredLayout, Table, made_unique

if TYPE_CHECKING:
    import pandas as pd


# The layout: which columns hold names, annotation and values

_PREVIEW_CELLS = 50_000


class Layout(NamedTuple):
    """Positions of columns. `names` is None where the rows have no names."""

    names: int | None
    annotations: list[int]
    numeric: list[int]


def _declared_layout(grid: Grid, declared: DeclaredLayout) -> Layout:
    others = [index for index, name in enumerate(grid.header) if index and name]
    numeric = others[declared.annotations :]
    if declared.accessions:
        numeric = [index for index in others if grid.header[index].startswith("GSM")]
        if not numeric:
            raise InputError(
                f"{grid.path} is a SOFT file with no table of samples. For a series, use its "
                "series matrix."
            )
    if declared.samples not in (None, len(numeric)):
        if declared.samples != len(others):  # some writers leave the descriptions out
            raise InputError(
                f"{grid.path} has {len(numeric)} columns of samples, but line 2 says "
                f"{declared.samples}. Mend that line, or the header."
            )
        numeric = others
    return Layout(0, sorted(set(others) - set(numeric)), numeric)


def _is_text(cells: list[Any]) -> bool:
    return sum(map(is_number, cells)) < len(cells) / 2


def _is_whole(cells: list[Any]) -> bool:
    return all(text_of(cell).isdigit() for cell in cells)


def _distinct_share(cells: list[Any]) -> float:
    return len(set(map(text_of, cells))) / max(len(cells), 1)


def is_id_heading(heading: str) -> bool:
    return bool(vocabulary.ID_HEADING.fullmatch(squashed(heading)))


def template_of(heading: str) -> str:
    return re.sub(r"\d+", "0", heading)


def _holds_ids(
    heading: str, cells: list[Any], others: dict[str, list[Any]], is_gene: Callable[[str], bool]
) -> bool:
    """Whether a first column of numbers holds ids, and not values."""
    if any(is_number(cell) and not text_of(cell).isdigit() for cell in cells):
        return False
    if not _is_whole(cells) or not others:
        return True
    if is_gene(heading) or (heading and template_of(heading) in map(template_of, others)):
        return is_counter(cells) and len(cells) > 3
    if is_id_heading(heading):
        return True
    ours = np.array([float(text_of(cell)) for cell in cells])
    if _distinct_share(cells) < 1 or not ours.size:
        return False
    theirs = [float(text_of(x)) for each in others.values() if _is_whole(each) for x in each]
    if len(theirs) < ours.size * len(others) / 2 or (np.diff(ours) > 0).all():
        return True
    return not 0.1 < (np.median(ours) + 1) / (np.median(theirs) + 1) < 10


def find_layout(grid: Grid, is_gene: Callable[[str], bool]) -> Layout:
    """Return what each column holds. `is_gene` says whether a heading is a gene's symbol."""
    if grid.declared:
        return _declared_layout(grid, grid.declared)
    header, rows = grid.header, grid.preview[: max(_PREVIEW_CELLS // len(grid.header), 5)]
    columns = {
        index: [
            row.cells[index]
            for row in rows
            if index < len(row.cells) and not is_missing(row.cells[index])
        ]
        for index in range(len(header))
    }
    used = [index for index, cells in columns.items() if cells or header[index]]
    texts = [index for index in used if _is_text(columns[index])]
    first = used[0]
    rest = {header[index]: columns[index] for index in used[1:50] if index not in texts}

    # Text that repeats, such as a chromosome or a group, cannot name the rows.
    distinct = [index for index in texts if _distinct_share(columns[index]) > 0.5]
    names = next(iter(distinct or texts), None)
    if first in texts and _distinct_share(columns[first]) > 0.2:
        names = first
    elif first not in texts and _holds_ids(header[first], columns[first], rest, is_gene):
        if distinct and is_counter(columns[first]):
            used.remove(first)
        else:
            names = first

    annotations = {*texts}
    for index in used:
        # Ids and positions are whole numbers. A column of fractions is judged by its values later.
        is_described = (
            vocabulary.ANNOTATION_HEADING.fullmatch(squashed(header[index]))
            and not is_gene(header[index])
            and all(text_of(x).lstrip("-").isdigit() or not is_number(x) for x in columns[index])
        )
        # MaxQuant writes a count for each protein of a group.
        has_lists = any(re.fullmatch(r"\d+(;\d+)+", str(cell)) for cell in columns[index])
        if is_described or has_lists or vocabulary.SUMMARY_HEADING.fullmatch(header[index]):
            annotations.add(index)
    numeric = [index for index in used if index not in annotations and index != names]
    return Layout(names, sorted(annotations - {names}), numeric)


# Parse many plain lines of numbers at once, with Arrow.

# Below this many cells, importing Arrow takes longer than parsing in Python.
_MIN_CELLS = 50_000


def parse_numbers(lines: list[str], delimiter: str, width: int) -> Floats | None:
    """Return (lines, width) values, or None unless each line has exactly `width` numbers."""
    if len(lines) * width < _MIN_CELLS or any(x.count(delimiter) != width - 1 for x in lines):
        return None
    import pyarrow
    from pyarrow import csv

    # With every cell on a line of its own, the one column is the matrix, row by row.
    text = "".join(lines).encode().translate(bytes.maketrans(delimiter.encode(), b"\n"))
    try:
        table = csv.read_csv(
            pyarrow.py_buffer(text),
            csv.ReadOptions(column_names=["value"], block_size=2**19),
            csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types={"value": "float64"}, null_values=["", "NA", "null"]),
        )
    except pyarrow.ArrowInvalid:
        return None
    if table.num_rows != len(lines) * width:
        return None
    # A column's own `to_numpy` would import pandas.
    parts = [batch.to_tensor(null_to_nan=True).to_numpy() for batch in table.to_batches()]
    return np.concatenate(parts).reshape(len(lines), width)


# From the rows to the table

_BATCH_CELLS = 1_000_000
_MIN_QUICK_ROWS = 200


def _check_header(grid: Grid, layout: Layout) -> None:
    if not (numeric := layout.numeric):
        raise InputError(
            f"{grid.path} has no columns of numbers (its header is {some_of(grid.header)}). It "
            "should have one line of names, and then a name and its values on each line."
        )
    names = [grid.header[index] for index in numeric]
    if not all(names):
        place = numeric[names.index("")] + 1
        raise InputError(
            f"{grid.path}: column {place} has values but no name. Name it in the header."
        )
    fractions = [
        x for name in names if not name.isdigit() and (x := to_number(name, ".")) is not None
    ]
    # A numeric header is plausible if it ascends, as doses do, or follows a heading like "gene".
    has_id_heading = layout.names is not None and is_id_heading(grid.header[layout.names])
    is_header = fractions == sorted(fractions) or has_id_heading
    if len(fractions) > len(names) / 2 and not is_header:
        raise InputError(
            f"{grid.path} starts with numbers. Add a header line that names the columns."
        )


def _bad_cell(grid: Grid, row: Row, index: int) -> InputError:
    cell = text_of(row.cells[index])
    place = f"{grid.path}, line {row.line}, column {grid.header[index][:60]!r}: {cell[:60]!r}"
    if is_number(cell):
        return InputError(
            f"{place} has an unclear decimal mark. Use one mark throughout, and if need be set "
            "`decimal` to point or comma."
        )
    return InputError(f"{place} is not a number. Correct it, or write NA for a missing value.")


class _Body:
    """Collects the rows under the header."""

    def __init__(self, grid: Grid, layout: Layout, decimal: str | None) -> None:
        self.grid, self.layout, self.decimal = grid, layout, decimal
        self.pick = operator.itemgetter(*layout.numeric)
        spare = (
            index
            for index in layout.annotations
            if vocabulary.ACCESSION_HEADING.fullmatch(squashed(grid.header[index]))
        )
        self.spare_id = next(spare, None)
        self.names: list[str] = []
        self.notes: list[list[str]] = []
        self.skipped: list[int] = []
        self.faults: dict[int, InputError] = {}
        self.values = np.empty((16, len(layout.numeric)))

    def _keep(self, lines: Sequence[int], rows: Sequence[Any], values: Floats) -> None:
        count, path = len(self.names), self.grid.path
        if (needed := count + len(values)) > len(self.values):
            limits.check(path, "values", self.values.size, limits.VALUES)
            self.values.resize((needed * 5 // 4, self.values.shape[1]), refcheck=False)
        self.values[count:needed] = values
        for line, cells in zip(lines, rows, strict=True):
            name = self._name(cells) or f"line {line}"
            if len(name) > limits.NAME_LENGTH:
                place = f"{path}, line {line}"
                limits.check(place, "characters in a name", len(name), limits.NAME_LENGTH)
            self.names.append(name)
            self.notes.append([text_of(cells[index]) for index in self.layout.annotations])

    def _name(self, cells: Any) -> str:
        index = self.layout.names
        name = str(len(self.names) + 1) if index is None else text_of(cells[index])
        if not name and self.spare_id is not None and not is_missing(cells[self.spare_id]):
            name = text_of(cells[self.spare_id])
        return " ".join(_first_of_a_long_list(name).split())

    def _is_summary(self, cells: list[Any]) -> bool:
        index = self.layout.names
        name = "" if index is None else text_of(cells[index])
        return bool(vocabulary.SUMMARY_HEADING.fullmatch(name))

    def _is_flag(self, row: Row, column: int) -> bool:
        """Whether a cell is a mark, such as +, in a column that has been empty so far."""
        is_mark = not re.search(r"\d", text_of(row.cells[self.layout.numeric[column]]))
        earlier = self.values[: len(self.names), column]
        return is_mark and earlier.size >= LOOKAHEAD and bool(np.isnan(earlier).all())

    def _numbers(self, row: Row) -> Floats:
        cells = self.pick(row.cells)
        with contextlib.suppress(ValueError, TypeError):
            # Python would read 1_0 as ten.
            if self.decimal != "," and not (self.grid.delimiter and "_" in "".join(cells)):
                return np.array(cells, dtype=np.float64, ndmin=1)
        numeric = self.layout.numeric
        values = [to_number(row.cells[index], self.decimal) for index in numeric]
        for column, value in enumerate(values):
            if value is None and column not in self.faults and not self._is_flag(row, column):
                self.faults[column] = _bad_cell(self.grid, row, numeric[column])
        if len(self.faults) > len(numeric) / 2:
            raise next(iter(self.faults.values()))
        return np.array(values, dtype=np.float64)

    def add(self, row: Row) -> None:
        cells, width = row.cells, len(self.grid.header)
        if len(cells) <= self.layout.numeric[-1] or any(map(text_of, cells[width:])):
            if not any(map(text_of, cells[1:])) or self._is_summary([*cells, *[""] * width]):
                self.skipped.append(row.line)
                return
            # A spreadsheet's rows simply stop at their last value.
            if self.grid.delimiter or len(cells) > width:
                raise InputError(
                    f"{self.grid.path}, line {row.line} has {len(cells)} cells, but the header has "
                    f"{width}. Mend that line; if it is the last, the file may be truncated."
                )
        cells.extend([""] * (width - len(cells)))
        is_nameless = self.layout.names is not None and not text_of(cells[self.layout.names])
        holds_units = is_nameless and all(is_missing(x) or not is_number(x) for x in cells)
        if holds_units or self._is_summary(cells):
            self.skipped.append(row.line)
        else:
            self._keep([row.line], [cells], self._numbers(row)[None])

    def add_quickly(self, rows: list[Row]) -> bool:
        """Parse plain lines that end in all the numbers, without a Python object for each cell."""
        numeric, delimiter = self.layout.numeric, self.grid.delimiter
        is_tail = numeric[0] + len(numeric) == len(self.grid.header)
        if not is_tail or self.decimal == "," or delimiter in (None, " "):
            return False
        parts = [part for row in rows if (part := row.split_after(numeric[0]))]
        if len(parts) < len(rows):
            return False
        values = parse_numbers([text for _, text in parts], delimiter or "", len(numeric))
        if values is None:
            return False
        self.add_parsed([row.line for row in rows], [cells for cells, _ in parts], values)
        return True

    def add_parsed(self, lines: Sequence[int], rows: Sequence[Any], values: Floats) -> None:
        """Add rows whose numbers are parsed already. `rows` needs only the non-numeric cells."""
        is_kept = [not self._is_summary(cells) for cells in rows]
        if not all(is_kept):
            self.skipped += [line for line, kept in zip(lines, is_kept, strict=True) if not kept]
            lines, rows = list(compress(lines, is_kept)), list(compress(rows, is_kept))
            values = values[is_kept]
        self._keep(lines, rows, values)

    def add_frame(self, frame: "pd.DataFrame") -> bool:
        """Take a whole data frame, if its columns of values are stored as numbers."""
        layout, numbers = self.layout, frame.iloc[:, self.layout.numeric]
        if any(kind.kind not in "fiu" for kind in numbers.dtypes):
            return False
        others = [index for index in (layout.names, *layout.annotations) if index is not None]
        cells = frame.iloc[:, others].astype(object)
        rows = cells.where(cells.notna(), None).to_numpy().tolist()
        by_position = [dict(zip(others, row, strict=True)) for row in rows]
        self.add_parsed(
            range(2, len(frame) + 2), by_position, numbers.to_numpy(float, na_value=np.nan)
        )
        return True

    def add_all(self) -> None:
        grid = self.grid
        if grid.frame is not None and self.add_frame(grid.frame):
            return
        rows = without_footer(chain(grid.preview, grid.rest), self.layout.numeric, self.skipped)
        while batch := list(islice(rows, _BATCH_CELLS // len(grid.header) + 1)):
            self._add_batch(batch)

    def _add_batch(self, rows: list[Row]) -> None:
        """Parse a batch with Arrow. On failure, bisect it until few lines need the slow parser."""
        if self.add_quickly(rows):
            return
        if len(rows) > _MIN_QUICK_ROWS:
            self._add_batch(rows[: len(rows) // 2])
            self._add_batch(rows[len(rows) // 2 :])
            return
        for row in rows:
            self.add(row)


def _first_of_a_long_list(name: str) -> str:
    """Shorten the name of a group of proteins, which can list hundreds of accessions."""
    return name.split(";")[0] if len(name) > limits.NAME_LENGTH else name


def table_of(
    grid: Grid, is_gene: Callable[[str], bool], decimal: str | None, notices: list[Notice]
) -> Table:
    path = grid.path
    skip_sample_attributes(grid, notices)
    take_further_headers(grid, notices)
    layout = find_layout(grid, is_gene)
    _check_header(grid, layout)
    sample = (
        row.cells[index]
        for row in grid.preview
        for index in layout.numeric
        if index < len(row.cells)
    )
    body = _Body(grid, layout, decimal or detect_decimal(islice(sample, 20_000), grid.delimiter))
    body.add_all()
    body.values.resize((len(body.names), len(layout.numeric)), refcheck=False)

    if body.skipped:
        lines = some_of(sorted(body.skipped))
        notices.append(
            Notice(f"{path}: lines of totals, or with no values, were skipped: {lines}.")
        )
    # An overlong heading is an error only if its column is used, so cut it to just over the limit.
    columns = [
        " ".join(grid.header[index].split())[: limits.NAME_LENGTH + 1] for index in layout.numeric
    ]
    headings = made_unique(
        [grid.header[index] or f"column {index + 1}" for index in layout.annotations]
    )
    annotations = {
        name: [note[index] for note in body.notes] for index, name in enumerate(headings)
    }
    corner = "" if layout.names is None else grid.header[layout.names]
    return Table(corner, body.names, columns, body.values, annotations, grid.declared, body.faults)
