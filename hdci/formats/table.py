"""A table of numbers with names on both sides, and any annotation columns beside them."""

import operator
import re
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from hdci.arrays import Floats
from hdci.errors import InputError, some_of
from hdci.formats import limits
from hdci.formats.numbers import detect_decimal, is_missing, is_number, plain, to_number
from hdci.formats.rows import Grid, Row, read_grid, text_of

# Annotation columns that may hold numbers, such as featureCounts' and biomaRt's.
_ANNOTATION = re.compile(
    r"(ncbi|entrez|hgnc)(gene)?(id)?|geneid|(gene|transcript|effective)?(length|width|start|end)"
    r"(position|bp)?|stop|chr(om(osome)?(name)?)?|strand|(percentage)?(gene)?gc(content)?"
    r"|description|(gene)?(symbol|name)|notes?|comments?"
)
# A spreadsheet's totals, and HTSeq's and STAR's counts of reads that belong to no gene.
_SUMMARY = re.compile(
    r"(grand )?totals?:?|sum|mean|average|median"
    r"|__[a-z_]+|N_(unmapped|multimapping|noFeature|ambiguous)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    corner: str
    row_names: list[str]
    column_names: list[str]
    values: Floats
    annotations: dict[str, list[str]]


def squashed(name: str) -> str:
    """Reduce a name to what survives R's make.names and people's habits."""
    return re.sub(r"[\W_]+", "", plain(name).casefold())


def _column(rows: list[Row], at: int) -> list[Any]:
    return [row.cells[at] for row in rows if at < len(row.cells) and not is_missing(row.cells[at])]


def _is_text(cells: list[Any]) -> bool:
    return sum(map(is_number, cells)) < len(cells) / 2


def is_counter(names: list[Any]) -> bool:
    texts = [text_of(name) for name in names]
    return any(texts == [str(start + i) for i in range(len(texts))] for start in (0, 1))


def _layout(grid: Grid) -> tuple[int | None, list[int], list[int]]:
    """Return the positions of the row names, the annotations and the values."""
    rows = grid.preview[: max(200_000 // len(grid.header), 5)]
    columns = {at: _column(rows, at) for at in range(len(grid.header))}
    used = [at for at, cells in columns.items() if cells or grid.header[at]]
    texts = [at for at in used if _is_text(columns[at])]
    first = used[0]
    names: int | None = first
    if first not in texts:
        measured = any(not text_of(cell).isdigit() for cell in columns[first])
        if texts and (measured or is_counter(columns[first])):
            names = texts[0]
            used = used if measured else used[1:]
        elif measured:
            names = None
    texts += [at for at in used if _SUMMARY.fullmatch(grid.header[at])]
    notes = {*texts, *(at for at in used if _ANNOTATION.fullmatch(squashed(grid.header[at])))}
    return names, sorted(notes - {names}), [at for at in used if at not in notes and at != names]


def _check_header(grid: Grid, numeric: list[int]) -> None:
    if not numeric:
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
    if sum(is_number(name) and not name.isdigit() for name in names) > len(names) / 2:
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


def _row_values(
    grid: Grid, row: Row, numeric: list[int], cells: Any, decimal: str | None
) -> Floats:
    try:
        # Python would read 1_0 as ten.
        if decimal != "," and not (grid.delimiter and "_" in "".join(cells)):
            return np.array(cells, dtype=np.float64, ndmin=1)
    except (ValueError, TypeError):
        pass
    values = [to_number(row.cells[at], decimal) for at in numeric]
    if None in values:
        raise _bad_cell(grid, row, numeric[values.index(None)])
    return np.array(values)


def read_numeric_table(
    path: Path, notices: list[str], encoding: str | None = None, decimal: str | None = None
) -> Table:
    grid = read_grid(path, encoding, notices)
    name_at, annotations, numeric = _layout(grid)
    _check_header(grid, numeric)
    sample = chain.from_iterable(_column(grid.preview, at) for at in numeric)
    decimal = decimal or detect_decimal(islice(sample, 20_000), grid.delimiter)
    width, pick = len(grid.header), operator.itemgetter(*numeric)
    names: list[str] = []
    notes: list[list[str]] = []
    values, skipped = np.empty((16, len(numeric))), []
    for row in grid.rows:
        if len(row.cells) <= numeric[-1] or any(map(text_of, row.cells[width:])):
            if not any(map(text_of, row.cells[1:])):
                skipped.append(row.line)
                continue
            # A spreadsheet's rows simply stop at their last value.
            if grid.delimiter or len(row.cells) > width:
                raise InputError(
                    f"{path}, line {row.line} has {len(row.cells)} cells, but the header has "
                    f"{width}. Mend that line; if it is the last, the file may be truncated."
                )
        row.cells.extend([""] * (width - len(row.cells)))
        name = text_of(row.cells[name_at]) if name_at is not None else str(len(names) + 1)
        holds_units = not name and all(is_missing(x) or not is_number(x) for x in row.cells)
        if holds_units or _SUMMARY.fullmatch(name):
            skipped.append(row.line)
            continue
        if len(names) == len(values):
            limits.check(path, "values", values.size, limits.VALUES)
            values.resize((len(values) * 5 // 4, len(numeric)), refcheck=False)
        values[len(names)] = _row_values(grid, row, numeric, pick(row.cells), decimal)
        limits.check(
            f"{path}, line {row.line}", "characters in a name", len(name), limits.NAME_LENGTH
        )
        names.append(" ".join(name.split()) or f"line {row.line}")
        notes.append([text_of(row.cells[at]) for at in annotations])
    values.resize((len(names), len(numeric)), refcheck=False)

    if skipped:
        notices.append(
            f"{path}: lines of totals, or with no values, were skipped: {some_of(skipped)}."
        )
    if annotations:
        listed = some_of(grid.header[at] or f"column {at + 1}" for at in annotations)
        notices.append(f"{path}: these columns were read as annotation, not expression: {listed}.")
    columns = [" ".join(grid.header[at].split()) for at in numeric]
    limits.check(path, "characters in a name", max(map(len, columns)), limits.NAME_LENGTH)
    by_name = {grid.header[at]: [note[k] for note in notes] for k, at in enumerate(annotations)}
    return Table("" if name_at is None else grid.header[name_at], names, columns, values, by_name)
