"""Weighted sets of a table's rows, which any cohort can score: modules, or single genes."""

from dataclasses import dataclass

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices, Mask
from hdci.inference.standardize import Standardized


@dataclass(frozen=True)
class Signatures:
    """`count` sets. Each member has a row, its set's number, and −1 if it runs against the set."""

    count: int
    rows: Indices
    numbers: Indices
    signs: Floats

    @classmethod
    def of_genes(cls, rows: Indices) -> "Signatures":
        return cls(rows.size, rows, np.arange(rows.size), np.ones(rows.size))

    @property
    def sizes(self) -> Indices:
        return np.bincount(self.numbers, minlength=self.count)

    def with_members(self, is_kept: Mask) -> "Signatures":
        return Signatures(
            self.count, self.rows[is_kept], self.numbers[is_kept], self.signs[is_kept]
        )

    def taken(self, numbers: Indices) -> "Signatures":
        """Return these sets, numbered in this order."""
        places = np.full(self.count, -1)
        places[numbers] = np.arange(numbers.size)
        some = self.with_members(places[self.numbers] >= 0)
        return Signatures(numbers.size, some.rows, places[some.numbers], some.signs)

    def scorable(self, matrix: Standardized, own_rows: list[int]) -> "Signatures":
        """Return the sets without the rows that are absent, not fitted, or the target's own."""
        is_fitted = (self.rows >= 0) & (matrix.column_of[self.rows] >= 0)
        return self.with_members(is_fitted & ~np.isin(self.rows, own_rows))

    def scores(self, matrix: Standardized) -> Floats:
        """Return (sets, samples): the mean of each set's standardised rows, standardised again."""
        weights = self.signs * np.sign(matrix.scales[self.rows])
        places = (self.numbers, matrix.column_of[self.rows])
        picks = scipy.sparse.csr_array((weights, places), (self.count, matrix.design.width))
        scores = picks @ matrix.design.columns
        return scores / np.maximum(scores.std(axis=1, ddof=1, keepdims=True), 1e-300)
