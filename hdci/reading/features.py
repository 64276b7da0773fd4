"""The names around an expression matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from hdci.common.arrays import Indices
from hdci.common.notices import Notice
from hdci.genes.identifiers import HUMAN

_LISTS_OF_ROWS = ("ids", "symbols", "matched_by", "own_names", "shared_with")


def gene_names(ids: Sequence[str], symbols: Sequence[str]) -> list[str]:
    """Return each row's symbol, or its id where it has none."""
    return [symbol or name for name, symbol in zip(ids, symbols, strict=True)]


@dataclass(frozen=True)
class Features:
    """The names of a matrix's rows and samples, and what reading it showed.

    A row with no known gene has an empty symbol. `Naming` explains the other lists of rows.

    Attributes
    ----------
    annotation
        Why each of the table's other columns is not a sample.
    left_out
        Why each row that was left out was, under its id and under its symbol.
    barely_expressed
        This many rows, which stand last, take no part unless they are named.
    originals, lanes
        The repeats among the samples, as in `Repeats`.
    written_range
        The lowest and the highest value, before any transform.
    lacking
        With several cohorts, the names that were left out for want of them in each.
    """

    ids: list[str]
    symbols: list[str]
    matched_by: list[str]
    samples: list[str]
    notices: list[Notice]
    own_names: list[str] = field(default_factory=list)
    shared_with: list[str] = field(default_factory=list)
    organism: str = HUMAN
    annotation: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    barely_expressed: int = 0
    originals: list[int] = field(default_factory=list)
    lanes: list[int] = field(default_factory=list)
    written_range: list[float] = field(default_factory=list)
    lacking: dict[str, list[str]] = field(default_factory=dict)

    def taken(self, rows: Sequence[int]) -> "Features":
        """Return the names of these rows alone."""
        lists: dict[str, Any] = {}
        for name in _LISTS_OF_ROWS:
            if names := getattr(self, name):
                lists[name] = [names[row] for row in rows]
        return replace(self, **lists)

    @property
    def expressed(self) -> int:
        """The number of rows that are not barely expressed."""
        return len(self.ids) - self.barely_expressed

    def expressed_among(self, rows: Sequence[int]) -> list[int]:
        return [row for row in rows if row < self.expressed]

    @cached_property
    def genes(self) -> list[str]:
        return gene_names(self.ids, self.symbols)

    @cached_property
    def groups(self) -> Indices:
        """A number for each row's gene."""
        return np.unique(self.genes, return_inverse=True)[1]

    @cached_property
    def rows_of_gene(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row, gene in enumerate(self.genes):
            rows.setdefault(gene, []).append(row)
        return rows

    @cached_property
    def rows_shared_with(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row in range(len(self.shared_with)):
            for gene in self.further_genes(row):
                rows.setdefault(gene, []).append(row)
        return rows

    def further_genes(self, row: int) -> list[str]:
        listed = self.shared_with[row] if self.shared_with else ""
        return listed.split(";") if listed else []

    def unshared_among(self, rows: list[int]) -> list[int]:
        """Return those of `rows` that measure one gene alone, or all if none does."""
        return [row for row in rows if not self.further_genes(row)] or rows

    def own_rows(self, row: int) -> list[int]:
        """Every row that measures any gene that this one does, itself included."""
        genes = [self.genes[row], *self.further_genes(row)]
        indexes = (self.rows_of_gene, self.rows_shared_with)
        return sorted({each for gene in genes for index in indexes for each in index.get(gene, [])})
