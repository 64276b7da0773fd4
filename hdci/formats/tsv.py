"""Result tables: plain TSV that pandas, R and spreadsheets all read as it was meant."""

import csv
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from hdci.formats.storage import StrPath, write_text

Columns = Mapping[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f]")
_SPECIAL_IN_R = re.compile("[\"'#]")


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


def format_table(columns: Columns) -> str:
    lists = (each.tolist() if hasattr(each, "tolist") else each for each in columns.values())
    rows = zip(*([_cell(value) for value in values] for values in lists), strict=True)
    return "".join("\t".join(row) + "\n" for row in [map(_text_cell, columns), *rows])


def write_table(path: StrPath, columns: Columns) -> None:
    write_text(path, format_table(columns))


def from_records(records: Sequence[Mapping[str, Any]], names: Sequence[str] = ()) -> Columns:
    return {name: [record[name] for record in records] for name in names or records[0]}


def read_table(path: StrPath) -> dict[str, list[str]]:
    """Read one of our own tables as text, so that a gene called NA stays one."""
    csv.field_size_limit(2**30)
    with open(path, encoding="utf-8", newline="") as handle:
        header, *rows = csv.reader(handle, delimiter="\t")
    return {name: [_unguarded(row[at]) for row in rows] for at, name in enumerate(header)}


def _unguarded(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and cell[1:].lstrip().startswith(_FORMULA_STARTS) else cell


def numbers(cells: Sequence[str]) -> np.ndarray:
    return np.array([np.nan if cell == "NA" else float(cell) for cell in cells])


def flags(cells: Sequence[str]) -> np.ndarray:
    return np.array([cell == "TRUE" for cell in cells], dtype=bool)


def read_typed(path: StrPath, texts: Collection[str]) -> dict[str, Any]:
    """Read one of our own tables. Each column not named in `texts` holds flags or numbers."""
    columns: dict[str, Any] = read_table(path)
    for name in columns.keys() - set(texts):
        cells = columns[name]
        columns[name] = flags(cells) if cells[:1] in (["TRUE"], ["FALSE"]) else numbers(cells)
    return columns


def rows_of(columns: Columns, rows: Sequence[int]) -> Columns:
    return {name: [values[row] for row in rows] for name, values in columns.items()}
