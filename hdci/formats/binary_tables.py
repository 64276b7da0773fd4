"""Rows of cells from binary files."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hdci.errors import InputError
from hdci.formats import limits
from hdci.formats.declared import Declared
from hdci.formats.layout import is_counter

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise InputError(
            f"{path} is not a readable {kind} file ({error}). Save it again, or export it as CSV."
        ) from None


def _as_shown(cell: Any) -> Any:
    """A symbol that the spreadsheet made into a date is kept as it is shown there: 1-Mar."""
    return f"{cell.day}-{cell:%b}" if isinstance(cell, datetime.date) else cell


def xlsx_rows(path: Path, notices: list[str]) -> Iterator[list[Any]]:
    import openpyxl

    with reading(path, "xlsx"), path.open("rb") as handle:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.check_expansion(path, size, path.stat().st_size)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles
            book = openpyxl.load_workbook(handle, read_only=True, data_only=True)
        with closing(book):
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheet = max(sheets, key=lambda each: (each.max_row or 1) * (each.max_column or 1))
            if len(sheets) > 1:
                notices.append(
                    f"{path} has several sheets; the largest, {sheet.title!r}, was read."
                )
            sheet.reset_dimensions()  # some programs write wrong ones
            for count, row in enumerate(sheet.iter_rows(values_only=True)):
                limits.check(path, "lines", count, limits.LINES)
                yield [_as_shown(cell) for cell in row]


def parquet_rows(path: Path) -> Iterator[list[Any]]:
    import pyarrow.parquet

    with reading(path, "Parquet"):
        shape = pyarrow.parquet.read_metadata(path)
        limits.check(path, "lines", shape.num_rows, limits.LINES)
        limits.check(path, "values", shape.num_rows * shape.num_columns, limits.VALUES)
        groups = (shape.row_group(at).total_byte_size for at in range(shape.num_row_groups))
        limits.check(path, "bytes", sum(groups), limits.BYTES)
        yield from frame_rows(pyarrow.parquet.read_table(path).to_pandas())


def frame_rows(frame: "pd.DataFrame") -> Iterator[list[Any]]:
    """The header and the rows, with the index as a column unless it only counts them."""
    counts_rows = frame.index.dtype.kind in "iu" and is_counter(list(frame.index))
    if frame.index.name is not None or not counts_rows:
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    yield list(frame.columns)
    for first in range(0, len(frame), 1000):
        block = frame.iloc[first : first + 1000].astype(object)
        yield from block.where(block.notna(), None).to_numpy().tolist()


def binary_rows(
    path: Path, kind: str, notices: list[str]
) -> tuple[Iterator[list[Any]], Declared | None]:
    if kind == "xlsx":
        return xlsx_rows(path, notices), None
    if kind == "Parquet":
        return parquet_rows(path), None
    from hdci.formats import objects

    if kind == "HDF5":
        frame, annotations = objects.h5ad_frame(path, notices)
        return frame_rows(frame), Declared("AnnData", annotations)
    return frame_rows(objects.r_frame(path, kind, notices)), None
