"""Result tables: plain TSV that pandas, R and spreadsheets all read as it was meant."""

import functools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hdci.common.arrays import Columns
from hdci.results.storage import StrPath, atomic

_FORMULA_STARTS = ("=", "+", "-", "@")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f]")
_SPECIAL_IN_R = re.compile("[\"'#]")
# Read as text whatever they hold, so that a gene called NA or 7157 stays one.
_TEXT_COLUMNS = {
    *("id", "symbol", "name", "band", "note", "look_alikes", "look_alike_signs", "targets"),
    *("term", "genes", "leading_genes", "folded_into", "module", "against", "cohort"),
    *("method", "called_by", "not_by", "shuffled_calls", "sample", "validation_gene", "library"),
}


# Genes and terms recur in every table, so most texts have been seen before.
@functools.lru_cache(maxsize=2**18)
def _text_cell(text: str) -> str:
    text = _CONTROLS.sub(" ", text)
    if text.lstrip().startswith(_FORMULA_STARTS):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _SPECIAL_IN_R.search(text) else text


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return _text_cell(value)
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if value is None or value != value:
        return "NA"
    return repr(float(value)) if isinstance(value, float) else str(value)


def _cells(values: Any) -> list[str]:
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        return ["NA" if text == "nan" else text for text in map(repr, values.tolist())]
    if isinstance(values, np.ndarray) and values.dtype.kind == "b":
        return np.where(values, "TRUE", "FALSE").tolist()
    values = values.tolist() if hasattr(values, "tolist") else list(values)
    kinds = set(map(type, values))
    if kinds == {int}:
        return list(map(str, values))
    if kinds == {str}:
        return list(map(_text_cell, values))
    return list(map(_cell, values))


def format_parts(parts: Iterable[Columns]) -> Iterator[str]:
    """One table, from parts with the same columns."""
    for number, columns in enumerate(parts):
        rows = zip(*map(_cells, columns.values()), strict=True)
        header = [] if number else [map(_text_cell, columns)]
        yield "\n".join([*map("\t".join, [*header, *rows]), ""])


def write_parts(path: StrPath, parts: Iterable[Columns]) -> None:
    with atomic(path) as handle:
        for text in format_parts(parts):
            handle.write(text.encode())


def write_table(path: StrPath, columns: Columns) -> None:
    write_parts(path, [columns])


def from_records(records: Sequence[Mapping[str, Any]], names: Sequence[str] = ()) -> Columns:
    return {name: [record[name] for record in records] for name in names or records[0]}


def read_table(path: StrPath, names: Sequence[str] = ()) -> dict[str, Any]:
    """Read one of our own tables, or its columns `names`: lists of text, and arrays."""
    with open(path, encoding="utf-8", newline="") as handle:
        text = handle.read()
    header = text[: text.index("\n")].split("\t")
    # No cell holds a tab or a line break, so all of them can be split at once.
    cells = text.replace("\n", "\t").split("\t")[len(header) : -1]
    return {x: _typed(x, cells[header.index(x) :: len(header)]) for x in names or header}


def _typed(name: str, cells: list[str]) -> Any:
    if name in _TEXT_COLUMNS:
        return [_unguarded(cell) if cell[:1] in "'\"" else cell for cell in cells]
    if not cells or cells[0] in ("TRUE", "FALSE"):
        return np.array([cell == "TRUE" for cell in cells], dtype=bool)
    numbers = ["nan" if cell == "NA" else cell for cell in cells] if "NA" in cells else cells
    return np.fromiter(map(float, numbers), np.float64, len(numbers))


def _unguarded(cell: str) -> str:
    cell = cell[1:-1].replace('""', '"') if cell[:1] == '"' else cell
    return cell[1:] if cell[:1] == "'" and cell[1:].lstrip().startswith(_FORMULA_STARTS) else cell


def records_of(columns: Columns) -> list[dict[str, Any]]:
    lists = as_lists(columns).values()
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def rows_of(columns: Columns, rows: Sequence[int]) -> Columns:
    return {
        name: values[list(rows)]
        if isinstance(values, np.ndarray)
        else [values[row] for row in rows]
        for name, values in columns.items()
    }


def as_lists(columns: Columns) -> dict[str, list[Any]]:
    return {name: x.tolist() if hasattr(x, "tolist") else list(x) for name, x in columns.items()}
