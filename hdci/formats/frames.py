"""Data frames as grids, and Parquet files as data frames."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pandas as pd

from hdci.common.errors import InputError
from hdci.formats import limits
from hdci.formats.cells import is_counter, text_of
from hdci.formats.elements import reading
from hdci.formats.grid import LOOKAHEAD, Grid, Row
from hdci.formats.record import DeclaredLayout


def frame_grid(path: Path, frame: pd.DataFrame, declared: DeclaredLayout | None = None) -> Grid:
    """Return the frame with its index as the first column, unless that only counts the rows."""
    if frame.empty and not len(frame.index):
        raise InputError(f"{path} has no rows under its header. Check that it is the right file.")
    counts_rows = frame.index.dtype.kind in "iu" and is_counter(list(frame.index))
    if frame.index.name is not None or not counts_rows:
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    rows = _rows(frame)
    header, preview = list(map(text_of, frame.columns)), list(islice(rows, LOOKAHEAD))
    return Grid(path, header, preview, rows, None, declared, frame)


def _rows(frame: pd.DataFrame) -> Iterator[Row]:
    for first in range(0, len(frame), LOOKAHEAD):
        block = frame.iloc[first : first + LOOKAHEAD].to_numpy(object, copy=True)
        block[pd.isna(block)] = None
        yield from (Row(line, cells) for line, cells in enumerate(block.tolist(), start=first + 2))


def parquet_frame(path: Path) -> pd.DataFrame:
    import pyarrow.parquet

    with reading(path, "Parquet"):
        shape = pyarrow.parquet.read_metadata(path)
        limits.check(path, "lines", shape.num_rows, limits.LINES)
        limits.check(path, "values", shape.num_rows * shape.num_columns, limits.VALUES)
        groups = (shape.row_group(index).total_byte_size for index in range(shape.num_row_groups))
        limits.check(path, "bytes", sum(groups), limits.BYTES)
        return pyarrow.parquet.read_table(path).to_pandas()
