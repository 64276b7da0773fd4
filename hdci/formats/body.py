"""Collect the rows under a grid's header into a table of numbers."""

import contextlib
import operator
import re
from collections.abc import Callable, Sequence
from itertools import chain, compress, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice
from hdci.formats import limits
from hdci.formats.cells import detect_decimal, is_missing, is_number, squashed, text_of, to_number
from hdci.formats.fast_numbers import parse_numbers
from hdci.formats.layout import SUMMARY, Layout, find_layout, is_id_heading
from hdci.formats.margins import skip_sample_attributes, take_further_headers, without_footer
from hdci.formats.record import Table, made_unique
from hdci.formats.rows import LOOKAHEAD, Grid, Row

if TYPE_CHECKING:
    import pandas as pd

_BATCH_CELLS = 1_000_000
_FEWEST_QUICK_ROWS = 200
_SPARE_ID = re.compile(r"(ncbi|entrez|ensembl)\w*|(gene|transcript|probe)id")


def _check_header(grid: Grid, layout: Layout) -> None:
    if not (numeric := layout.numeric):
        raise InputError(
            f"{grid.path} has no columns of numbers (its header is {some_of(grid.header)}). It "
            "should have one line of names, and then a name and its values on each line."
        )
    names = [grid.header[at] for at in numeric]
    if not all(names):
        place = numeric[names.index("")] + 1
        raise InputError(
            f"{grid.path}: column {place} has values but no name. Name it in the header."
        )
    fractions = [
        x for name in names if not name.isdigit() and (x := to_number(name, ".")) is not None
    ]
    # Time points and doses rise, or stand behind a heading such as "gene".
    is_header = fractions == sorted(fractions) or (
        layout.names is not None and is_id_heading(grid.header[layout.names])
    )
    if len(fractions) > len(names) / 2 and not is_header:
        raise InputError(
            f"{grid.path} starts with numbers. Add a header line that names the columns."
        )


def _bad_cell(grid: Grid, row: Row, at: int) -> InputError:
    cell = text_of(row.cells[at])
    place = f"{grid.path}, line {row.line}, column {grid.header[at][:60]!r}: {cell[:60]!r}"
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
        spare = (at for at in layout.annotations if _SPARE_ID.fullmatch(squashed(grid.header[at])))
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
            self.notes.append([text_of(cells[at]) for at in self.layout.annotations])

    def _name(self, cells: Any) -> str:
        at = self.layout.names
        name = str(len(self.names) + 1) if at is None else text_of(cells[at])
        if not name and self.spare_id is not None and not is_missing(cells[self.spare_id]):
            name = text_of(cells[self.spare_id])
        return " ".join(_first_of_a_long_list(name).split())

    def _is_summary(self, cells: list[Any]) -> bool:
        at = self.layout.names
        return at is not None and bool(SUMMARY.fullmatch(text_of(cells[at])))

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
        values = [to_number(row.cells[at], self.decimal) for at in numeric]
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
        """Take rows whose numbers are known. `rows` need only have the other columns' cells."""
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
        others = [at for at in (layout.names, *layout.annotations) if at is not None]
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
        """Halve a batch until what cannot be parsed quickly is a few lines."""
        if self.add_quickly(rows):
            return
        if len(rows) > _FEWEST_QUICK_ROWS:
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
    sample = (row.cells[at] for row in grid.preview for at in layout.numeric if at < len(row.cells))
    body = _Body(grid, layout, decimal or detect_decimal(islice(sample, 20_000), grid.delimiter))
    body.add_all()
    body.values.resize((len(body.names), len(layout.numeric)), refcheck=False)

    if body.skipped:
        lines = some_of(sorted(body.skipped))
        notices.append(
            Notice(f"{path}: lines of totals, or with no values, were skipped: {lines}.")
        )
    # Too long a heading is an error only if its column is used, so it stays just too long.
    columns = [" ".join(grid.header[at].split())[: limits.NAME_LENGTH + 1] for at in layout.numeric]
    headings = made_unique([grid.header[at] or f"column {at + 1}" for at in layout.annotations])
    annotations = {name: [note[at] for note in body.notes] for at, name in enumerate(headings)}
    corner = "" if layout.names is None else grid.header[layout.names]
    return Table(corner, body.names, columns, body.values, annotations, grid.declared, body.faults)
