"""Detect whether a table has its genes in rows or in columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hdci.common.arrays import Floats, every_nth
from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.data.sample_columns import centred_ranks, maxquant_pattern
from hdci.formats import limits, vocabulary
from hdci.formats.body import table_of
from hdci.formats.cells import squashed
from hdci.formats.elements import ElementChoice
from hdci.formats.opening import read_grid
from hdci.formats.record import InMemory, Table, TableSource
from hdci.genes.identifiers import human_genes
from hdci.genes.naming import ACCESSION, split_id, without_decoration

GENES_IN_ROWS, SAMPLES_IN_ROWS = "genes_in_rows", "samples_in_rows"
_SAMPLE_SIZE, _MIN_SAMPLE_SIZE = 300, 10  # rows and columns
_SAMPLES_AGREE, _GENES_AGREE = 0.65, 0.45  # at least, and at most


def is_gene(name: str) -> bool:
    """Whether a name is a symbol or an accession. Samples called 1 or S1 would pass for aliases."""
    if ACCESSION.search(name):
        return True
    return bool(name) and human_genes().find(split_id(name)[1]).matched_by == "symbol"


def _gene_share(names: list[str]) -> float:
    sample = names[:: max(len(names) // 500, 1)]
    genes = [
        name
        for name in without_decoration(sample)
        if is_gene(name) or vocabulary.PROBE_ID.match(name)
    ]
    return len(genes) / len(sample)


def _are_entrez_ids(names: list[str]) -> bool:
    """Whether names are Entrez ids. Samples' numbers can be too, but they lie close together."""
    numbers = [int(x) for x in names if x.isdigit() and x in human_genes().symbols_by("Entrez id")]
    return len(numbers) > 0.9 * len(names) and max(numbers) - min(numbers) > 100 * len(names)


def refuse_other_layouts(path: Path, table: Table) -> None:
    """Refuse one sample's counts from the GDC, and a table in long format."""
    if {"unstranded", "stranded_first"} <= set(table.column_names):
        raise InputError(
            f"{path} is one sample's STAR counts from the GDC. Join the column 'unstranded' of "
            "every sample's file into one table, with gene_id first and a column for each sample."
        )
    names = table.row_names
    if len(table.column_names) > 5 or len(set(names)) > len(names) / 2:
        return
    numbers = dict(zip(table.column_names, table.values.T.tolist(), strict=False))
    for heading, cells in (table.annotations | numbers).items():
        pairs = set(zip(names, cells, strict=True))
        if len(pairs) > 0.9 * len(names) and len(set(cells)) <= len(names) / 2:
            raise InputError(
                f"{path} is in long format: one line for each {table.corner!r} and {heading!r}. "
                "Make it wide, with a column for each sample (pivot_wider in R, pivot in pandas)."
            )


def _agreement(values: Floats) -> float:
    """Return the columns' median Spearman correlation with the row means. Samples' is high.

    Only the higher half of the rows counts, since samples and their p-values also differ in level.
    """
    higher = values[np.argsort(np.median(values, axis=1))[len(values) // 2 :]]
    ranks = np.array([centred_ranks(column) for column in higher.T])
    return float(np.median(ranks @ centred_ranks(ranks.mean(axis=0))))


def _orientation_by_values(values: Floats) -> int:
    """Return 1 if the values suggest genes in rows, −1 for genes in columns, or 0 if unclear."""
    sample = values[every_nth(len(values), _SAMPLE_SIZE), every_nth(values.shape[1], _SAMPLE_SIZE)]
    # Centred genes all have the same mean, so the values are then no evidence.
    if min(sample.shape) < _MIN_SAMPLE_SIZE or np.mean(sample < 0) > 0.4:
        return 0
    sample = np.nan_to_num(sample, nan=float(np.nanmedian(sample)), posinf=0, neginf=0)
    of_rows, of_columns = _agreement(sample), _agreement(sample.T)
    is_clear = max(of_rows, of_columns) > _SAMPLES_AGREE and min(of_rows, of_columns) < _GENES_AGREE
    return int(np.sign(of_rows - of_columns)) if is_clear else 0


def find_orientation(table: Table, setting: str, hint: str | None) -> tuple[str, str]:
    """Return the orientation, and what decided it. `hint` is a name known to be a gene's."""
    if setting != "auto":
        return setting, "`orientation`"
    if table.declared:
        return GENES_IN_ROWS, f"the {table.declared.format} format"
    rows, columns = table.row_names, table.column_names
    unsure = "; set `orientation` if that is wrong"
    by_genes, corner = _gene_share(rows) - _gene_share(columns), squashed(table.corner)
    if abs(by_genes) < 0.3:
        by_genes = 0
    by_levels = _orientation_by_values(table.values)
    against_names = by_levels if by_levels * by_genes < 0 else 0
    clues = (
        (against_names, f"its values, and against its names{unsure}"),
        (by_genes, "the gene names"),
        (by_levels, "its values"),
        (columns[0].startswith("GSM") - rows[0].startswith("GSM"), "the GSM numbers"),
        (
            bool(vocabulary.GENE_CORNER.search(corner))
            - bool(vocabulary.SAMPLE_CORNER.search(corner)),
            "the first heading",
        ),
        ((hint in rows) - (hint in columns), "where the target is"),
        (_are_entrez_ids(rows) - _are_entrez_ids(columns), f"the Entrez ids{unsure}"),
        (len(rows) - len(columns) or 1, f"its shape alone{unsure}"),
    )
    vote, reason = next(clue for clue in clues if clue[0])
    return GENES_IN_ROWS if vote > 0 else SAMPLES_IN_ROWS, reason


_DECIMAL_MARKS = {"point": ".", "comma": ","}


@dataclass
class OrientedTable:
    """A table with genes in rows. `values` is replaced as rows and samples are dropped.

    Attributes
    ----------
    annotations
        The file's columns of text. They describe the rows unless it `is_transposed`.
    faults
        The error for the first non-numeric cell in each of the file's columns.
    layout
        The file's orientation and the evidence for it, as text for a notice.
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
    element: ElementChoice,
    notices: list[Notice],
) -> OrientedTable:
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
    return OrientedTable(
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
