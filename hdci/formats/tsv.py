"""Write result tables as TSV that pandas, R and spreadsheets all read correctly."""

import functools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hdci.common.arrays import Columns, Floats
from hdci.common.files import StrPath, atomic, write_text

_FORMULA_STARTS = ("=", "+", "-", "@")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f]")
_SPECIAL_IN_R = re.compile("[\"'#]")


def escape_formula(text: str) -> str:
    """Return the text with a ' in front, if a spreadsheet would run it as a formula."""
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text


# Genes and terms recur in every table, so most texts have been seen before.
@functools.lru_cache(maxsize=2**18)
def _text_cell(text: str) -> str:
    text = escape_formula(_CONTROLS.sub(" ", text))
    return '"' + text.replace('"', '""') + '"' if _SPECIAL_IN_R.search(text) else text


def _number(value: Any) -> str:
    """Return six significant digits. A whole number keeps its point, so that it is read as real."""
    text = f"{value:.6g}"
    if text == "nan":
        return "NA"
    return text + ".0" if text.lstrip("-").isdigit() else text


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return _text_cell(value)
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if value is None or value != value:
        return "NA"
    return _number(value) if isinstance(value, float | np.floating) else str(value)


def _cells(values: Any) -> list[str]:
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        return list(map(_number, values.tolist()))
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
    """Yield the text of one table, from parts that have the same columns."""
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


def write_result(path: StrPath, content: Columns | str) -> None:
    """Write a table or a text."""
    if isinstance(content, str):
        write_text(path, content)
    else:
        write_table(path, content)


def as_rnk(genes: Sequence[str], statistics: Floats) -> str:
    """Format the genes and their signed statistics, in descending order, as a GSEA .rnk file."""
    values, lines = statistics.tolist(), []
    for index in np.argsort(-statistics, kind="stable").tolist():
        name = "_".join(genes[index].split())  # GSEA splits a line at any space
        lines.append(f"{escape_formula(name)}\t{values[index]:.8g}\n")
    return "".join(lines)


def from_records(records: Sequence[Mapping[str, Any]], names: Sequence[str] = ()) -> Columns:
    return {name: [record[name] for record in records] for name in names or records[0]}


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


def by_target(names: Sequence[str], tables: Sequence[Columns]) -> Columns:
    """Return one table, with a first column for the target, and blanks where a table has none."""
    headings = dict.fromkeys(heading for table in tables for heading in table)
    stacked: dict[str, list[object]] = {heading: [] for heading in ("target", *headings)}
    for name, table in zip(names, tables, strict=True):
        size = len(next(iter(table.values())))
        stacked["target"] += [name] * size
        for heading in headings:
            stacked[heading].extend(table.get(heading, [None] * size))
    return stacked
