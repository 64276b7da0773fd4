"""The expression matrix: oriented, checked, transformed, and with a symbol for each row."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hdci.arrays import Floats
from hdci.errors import InputError, some_of
from hdci.formats import limits
from hdci.formats.rows import read_grid, text_of
from hdci.formats.table import Table, is_counter, read_numeric_table, squashed
from hdci.genes.identifiers import human_genes, identify

GENES_IN_ROWS, SAMPLES_IN_ROWS = "genes_in_rows", "samples_in_rows"
_GENE_CORNER = re.compile(r"gene|symbol|probe|transcript|refseq|ensembl|entrez|feature|idref")
_SAMPLE_CORNER = re.compile(r"sample|patient|subject|barcode|tumou?r|cell|donor")
_SYMBOL_COLUMN = re.compile(r"(gene|hgnc|mgi)?symbol|(external)?gene(name)?")
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_LARGEST_VALUE = 1e100


@dataclass(frozen=True)
class Features:
    """The names around an expression matrix. A row with no known gene has an empty symbol."""

    ids: list[str]
    symbols: list[str]
    matched_by: list[str]
    samples: list[str]
    notices: list[str]

    @cached_property
    def genes(self) -> list[str]:
        return [symbol or name for symbol, name in zip(self.symbols, self.ids, strict=True)]


def _gene_share(names: list[str]) -> float:
    """Numbers and aliases are no evidence: samples called 1 or S1 would pass for genes."""
    matches = [human_genes().find(name) for name in names[:: max(len(names) // 500, 1)]]
    kinds = ("symbol", "Ensembl id", "transcript")
    return sum(match.matched_by in kinds for match in matches) / len(matches)


def _detect_orientation(table: Table, hint: str | None) -> tuple[str, str]:
    rows, columns = table.row_names, table.column_names
    by_genes = _gene_share(rows) - _gene_share(columns)
    corner = squashed(table.corner)
    clues = (
        (0.0 if abs(by_genes) < 0.5 else by_genes, "the gene names"),
        (columns[0].startswith("GSM") - rows[0].startswith("GSM"), "the GSM numbers"),
        (
            bool(_GENE_CORNER.search(corner)) - bool(_SAMPLE_CORNER.search(corner)),
            "the first heading",
        ),
        ((hint in rows) - (hint in columns), "where the target is"),
        (
            -(not corner and is_counter(rows)),
            "the rows having no names; set `orientation` if that is wrong",
        ),
        (len(rows) - len(columns) or 1, "its shape alone; set `orientation` if that is wrong"),
    )
    vote, reason = next(clue for clue in clues if clue[0])
    return GENES_IN_ROWS if vote > 0 else SAMPLES_IN_ROWS, reason


def _repeated(names: Sequence[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _made_unique(names: list[str]) -> list[str]:
    taken, seen, unique = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name}~{seen[name]}" in taken:
            seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}~{seen[name]}")
    return unique


def _clean(path: Path, values: Floats, transform: str, notices: list[str]) -> None:
    """Make every unusable value NaN, and apply `transform`, in place."""
    if unusable := np.count_nonzero(missing := ~np.isfinite(values)):
        values[missing] = np.nan
        notices.append(
            f"{path}: {unusable:,} values in {missing.any(axis=1).sum():,} rows are missing or "
            "infinite. Each takes its row's mean; a row that lacks over 20% is not fitted."
        )
    lowest, highest = np.nanmin(values), np.nanmax(values)
    if max(-lowest, highest) > _LARGEST_VALUE:
        raise InputError(f"{path} has values past {_LARGEST_VALUE:g}. Correct them, or write NA.")
    if transform == "none":
        if lowest >= 0 and highest > 100:
            notices.append(
                f"{path} looks like raw counts or another unlogged scale (up to {highest:,.0f}), "
                "which a linear model fits badly. Set `transform` to log2cpm or log2."
            )
        return
    if lowest < 0:
        raise InputError(f"{path} has negative values, so it is logged already. Unset `transform`.")
    if transform == "log2cpm":
        values *= 1e6 / np.maximum(np.nansum(values, axis=0), 1e-100)
    np.log2(np.add(values, 1, out=values), out=values)


def read_id_table(path: Path, encoding: str | None, notices: list[str]) -> dict[str, str]:
    """Map the first column to the one headed "symbol", or else to the second."""
    grid = read_grid(path, encoding, notices)
    named = (
        at for at, name in enumerate(grid.header) if at and _SYMBOL_COLUMN.fullmatch(squashed(name))
    )
    at = next(named, 1)
    rows = [grid.header, *(row.cells for row in grid.rows)]  # the header is optional
    symbols = {text_of(row[0]): text_of(row[at]) for row in rows if len(row) > at}
    if not symbols:
        raise InputError(f"{path} needs two columns: each id, and its gene symbol.")
    return symbols


def read_matrix(
    path: Path, options: Mapping[str, Any], hint: str | None = None
) -> tuple[Floats, Features]:
    """Return the values as (rows, samples), and their names.

    `options` has the configuration's keys for reading. `hint` is a name known to be a gene's.
    """
    orientation, encoding, id_table = (
        options["orientation"],
        options["encoding"],
        options["id_table"],
    )
    notices: list[str] = []
    table = read_numeric_table(path, notices, encoding, _DECIMAL_MARKS.get(options["decimal"]))
    if not np.isfinite(table.values).any():
        raise InputError(
            f"{path} has no values, only missing ones. Check that it is the right file."
        )
    reason = "`orientation`"
    if orientation == "auto":
        orientation, reason = _detect_orientation(table, hint)
    if orientation == GENES_IN_ROWS:
        values, ids, samples = table.values, table.row_names, table.column_names
    else:
        values, ids, samples = table.values.T.copy(), table.column_names, table.row_names
    layout = orientation.replace("_", " ")
    notices.append(
        f"{path}: {len(ids):,} features × {len(samples):,} samples, {layout}, going by {reason}."
    )
    limits.check(path, "samples", len(samples), limits.SAMPLES)

    if (empty := ~np.isfinite(values).any(axis=0)).any():
        notices.append(
            f"{path}: samples with no values were left out: {some_of(np.array(samples)[empty])}."
        )
        values, samples = values[:, ~empty].copy(), np.array(samples)[~empty].tolist()
    if repeated := _repeated(samples):
        raise InputError(
            f"{path}: these sample names occur twice: {some_of(repeated)}. Rename or remove one."
        )
    if repeated := _repeated(ids):
        notices.append(
            f"{path}: repeated ids are all kept, later ones as ID~2 and so on: {some_of(repeated)}."
        )
    _clean(path, values, options["transform"], notices)

    if id_table:
        given = read_id_table(Path(id_table), encoding, notices)
        symbols = [given.get(name) or given.get(re.sub(r"\.\d+$", "", name), "") for name in ids]
        if not any(symbols):
            raise InputError(
                f"The first column of {id_table} has none of {path}'s ids ({some_of(ids)})."
            )
        matched_by = ["id table" if symbol else "unknown" for symbol in symbols]
        notices.append(f"{id_table} names {sum(map(bool, symbols)):,} of the {len(ids):,} rows.")
    else:
        columns = table.annotations if orientation == GENES_IN_ROWS else {}
        beside = next(
            (v for k, v in columns.items() if _SYMBOL_COLUMN.fullmatch(squashed(k))), None
        )
        symbols, matched_by = identify(ids, beside, notices, numbered=is_counter(ids))
    return values, Features(_made_unique(ids), symbols, matched_by, samples, notices)
