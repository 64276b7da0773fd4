"""Rows of cells from an xlsx workbook."""

import datetime
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl

from hdci.common.notices import Notice
from hdci.formats import limits
from hdci.formats.cells import is_missing, is_number
from hdci.formats.elements import MIN_COLUMNS, ElementChoice, choose_element, reading
from hdci.formats.grid import Grid, Row, grid_of

_ROWS_SEEN, _MIN_ROWS = 20, 10
_MATRIX_COLUMNS = 20  # of numbers, with hardly any text beside them


class _Sheet(NamedTuple):
    """Counts from a sheet's first rows: most numbers and cells in a row, and multi-cell rows."""

    numbers: int
    cells: int
    rows: int

    @classmethod
    def of(cls, sheet: Any) -> "_Sheet":
        sheet.reset_dimensions()  # some programs write wrong ones
        seen = islice(sheet.iter_rows(values_only=True), _ROWS_SEEN)
        rows = [[cell for cell in row if not is_missing(cell)] for row in seen]
        return cls(
            numbers=max((sum(map(is_number, row)) for row in rows), default=0),
            cells=max(map(len, rows), default=0),
            rows=sum(len(row) > 1 for row in rows),
        )

    def merit_as_samples(self) -> tuple[bool, ...]:
        is_matrix = self.numbers >= max(_MATRIX_COLUMNS, self.cells - 2)
        is_table = self.rows >= _MIN_ROWS
        return is_table, not is_matrix, self.numbers >= MIN_COLUMNS, self.numbers > 0


def workbook_grid(
    path: Path, wanted: ElementChoice, notices: list[Notice], of_samples: bool = False
) -> Grid:
    """Return the sheet of expression values, or with `of_samples` that of the sample table."""
    with reading(path, "xlsx"):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.check_expansion(path, size, path.stat().st_size)
        with path.open("rb") as handle:
            book = openpyxl.load_workbook(handle, read_only=True, data_only=True)
            with closing(book):
                sheet = book[_title(path, book, wanted, of_samples, notices)]
                rows = list(_rows(path, sheet, _as_date if of_samples else _as_symbol))
    return grid_of(path, iter(rows))


def _title(
    path: Path, book: Any, wanted: ElementChoice, of_samples: bool, notices: list[Notice]
) -> str:
    sheets = {
        sheet.title: _Sheet.of(sheet)
        for sheet in book.worksheets
        if sheet.sheet_state == "visible" or sheet.title == wanted.name
    }
    described = {
        title: f"a sheet with {x.numbers:,} columns of numbers" for title, x in sheets.items()
    }
    filled = [title for title, sheet in sheets.items() if sheet.cells]
    if of_samples:
        filled.sort(key=lambda title: sheets[title].merit_as_samples(), reverse=True)
        return choose_element(path, described, filled[:1], wanted, notices)
    plausible = [title for title, sheet in sheets.items() if sheet.numbers >= MIN_COLUMNS]
    return choose_element(path, described, plausible or filled[:1], wanted, notices)


def _rows(path: Path, sheet: Any, written: Callable[[datetime.date], str]) -> Iterator[Row]:
    for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        limits.check(path, "lines", line, limits.LINES)
        yield Row(line, [written(x) if isinstance(x, datetime.date) else x for x in row])


def _as_date(date: datetime.date) -> str:
    return f"{date:%Y-%m-%d}"


def _as_symbol(date: datetime.date) -> str:
    """Format a date as the spreadsheet shows it, such as 1-Mar. It was probably a gene symbol."""
    return f"{date.day}-{date:%b}"
