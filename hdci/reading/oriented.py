"""Open a table, and turn it so that its genes are in rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.formats import limits
from hdci.formats.body import table_of
from hdci.formats.elements import Wanted
from hdci.formats.opening import read_grid
from hdci.formats.record import InMemory, TableSource
from hdci.reading.orientation import (
    GENES_IN_ROWS,
    SAMPLES_IN_ROWS,
    find_orientation,
    is_gene,
    refuse_other_layouts,
)
from hdci.reading.sample_columns import maxquant_pattern

_DECIMAL_MARKS = {"point": ".", "comma": ","}


@dataclass
class Oriented:
    """A table as (rows, samples). `values` is replaced as rows and samples go, to save memory.

    Attributes
    ----------
    annotations
        The file's columns of text. They describe the rows unless it `is_transposed`.
    faults
        The first cell that is no number in each of the file's columns.
    layout
        Which way round the file is, and what decided that, in words.
    sample_patterns
        The only columns that are samples, if the format says so.
    """

    path: Path
    values: Floats
    ids: list[str]
    samples: list[str]
    annotations: dict[str, list[str]]
    faults: dict[int, InputError]
    is_declared: bool
    is_transposed: bool
    layout: str
    sample_patterns: list[str]


def read_oriented(
    source: TableSource,
    options: Mapping[str, Any],
    hint: str | None,
    element: Wanted,
    notices: list[Notice],
) -> Oriented:
    grid = read_grid(source, options["encoding"], notices, element)
    path = grid.path
    table = table_of(grid, is_gene, _DECIMAL_MARKS.get(options["decimal"]), notices)
    if not np.isfinite(table.values).any():
        raise InputError(
            f"{path} has no values, only missing ones. Check that it is the right file."
        )
    refuse_other_layouts(path, table)
    is_frame = isinstance(source, InMemory) and not source.is_anndata
    if is_frame and options["orientation"] == "auto":
        orientation, reason = SAMPLES_IN_ROWS, "the custom for DataFrames"
    else:
        orientation, reason = find_orientation(table, options["orientation"], hint)
    values, ids, samples = table.values, table.row_names, table.column_names
    if orientation != GENES_IN_ROWS:
        values, ids, samples = values.T.copy(), samples, ids
    limits.check(path, "samples", len(samples), limits.SAMPLES)
    return Oriented(
        path=path,
        values=values,
        ids=ids,
        samples=samples,
        annotations=table.annotations,
        faults=table.faults,
        is_declared=bool(table.declared),
        is_transposed=orientation != GENES_IN_ROWS,
        layout=f"{orientation.replace('_', ' ')}, going by {reason}",
        sample_patterns=maxquant_pattern(table),
    )
