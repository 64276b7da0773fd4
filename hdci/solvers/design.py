"""The standardised predictors that every solver works on."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hdci.common.arrays import NO_INDICES, Floats, Floats32, Indices, Mask

_VECTOR_WIDTH = 32
_SKETCH, _SKETCHED_ROWS = 64, 1000


@dataclass
class _SinglePrecisionCopy:
    """Makes the copy at its first call. Unlike `functools.cache`, it can be pickled."""

    columns: Floats
    copy: Floats32 | None = None

    def __call__(self) -> Floats32:
        if self.copy is None:
            self.copy = single_precision(self.columns)
        return self.copy


@dataclass(frozen=True)
class Design:
    """Predictors stored one to a row, so that each is contiguous.

    Attributes
    ----------
    columns : (p, n) array
        Distinct predictors, orthogonal to `free`, with mean square 1. May be memory-mapped.
    in_single_precision
        Returns `columns32`, which only the lasso needs.
    free : (q, n) array
        The unpenalised terms, intercept first: orthogonal rows with mean square 1.
    usable : (p,) array
        False for predictors that this design leaves out. Designs that differ only here share
        their arrays.
    full_gram : (min(n, p), min(n, p)) array, optional
        `smaller_gram(columns)`, if it is already known.
    donors : (n,) array
        Each sample's donor, which resamples keep together. It is empty if no two share one.
    """

    columns: Floats
    in_single_precision: Callable[[], Floats32]
    free: Floats
    usable: Mask
    full_gram: Floats | None = None
    donors: Indices = field(default_factory=lambda: NO_INDICES)

    @classmethod
    def of(cls, columns: Floats, free: Floats, donors: Indices = NO_INDICES) -> "Design":
        usable = np.ones(len(columns), dtype=bool)
        return cls(columns, _SinglePrecisionCopy(columns), free, usable, donors=donors)

    @cached_property
    def columns32(self) -> Floats32:
        """`columns` in single precision, with padded rows."""
        return self.in_single_precision()

    @property
    def samples(self) -> int:
        return int(self.columns.shape[1])

    @property
    def width(self) -> int:
        return int(self.columns.shape[0])

    @property
    def is_wide(self) -> bool:
        return self.width >= self.samples

    @cached_property
    def left_out(self) -> Indices:
        return np.flatnonzero(~self.usable)

    @property
    def predictors(self) -> int:
        return self.width - self.left_out.size

    @property
    def has_few_predictors(self) -> bool:
        return are_few(self.predictors, self.samples, len(self.free))

    @cached_property
    def equal_weights(self) -> Floats:
        return np.full(self.samples, 1 / self.samples)

    @cached_property
    def gram(self) -> Floats:
        """XXᵀ if the design is wide and XᵀX if not, with the left-out predictors as zeros."""
        full = smaller_gram(self.columns) if self.full_gram is None else self.full_gram
        if not self.is_wide:
            return full * np.outer(self.usable, self.usable)
        dropped = self.columns[self.left_out]
        return full - dropped.T @ dropped

    @cached_property
    def sketches(self) -> Floats32:
        """Each predictor, at unit length, projected on a few directions that hold much of it."""
        rows = self.columns32[:: max(self.width // _SKETCHED_ROWS, 1)]
        directions = np.linalg.qr(
            rows.T @ (rows @ rows[:: max(len(rows) // _SKETCH, 1)][:_SKETCH].T)
        )[0]
        return self.columns32 @ (directions / np.float32(np.sqrt(self.samples)))

    def without(self, predictors: Indices) -> "Design":
        usable = self.usable.copy()
        usable[predictors] = False
        return replace(self, usable=usable)

    def adjust(self, values: Floats) -> Floats:
        """Return what the intercept and the covariates leave unexplained."""
        return values - (values @ self.free.T / self.samples) @ self.free


def are_few(predictors: int, samples: int, free_terms: int) -> bool:
    """Whether n ≥ 2p, and least squares on all the predictors would leave a residual."""
    return samples >= 2 * predictors and samples > predictors + free_terms


def smaller_gram(columns: Floats) -> Floats:
    width, samples = columns.shape
    return columns.T @ columns if width >= samples else columns @ columns.T


def single_precision(columns: Floats) -> Floats32:
    """Copy to float32, padding each row with zeros to whole vector registers."""
    width, samples = columns.shape
    padded = np.zeros((width, math.ceil(samples / _VECTOR_WIDTH) * _VECTOR_WIDTH), dtype=np.float32)
    padded[:, :samples] = columns
    return padded


def weighted_basis(terms: Floats, weights: Floats) -> Floats:
    """Orthonormalise rows under `weights`, leaving out those that depend on earlier ones."""
    basis = np.empty((0, terms.shape[1]))
    for term in terms:
        rest = term
        for _ in range(2 if len(basis) else 0):  # one Gram–Schmidt pass loses orthogonality
            rest = rest - (basis @ (weights * rest)) @ basis
        square = weights @ rest**2
        if square > 1e-16 * np.mean(term**2):
            basis = np.vstack([basis, rest / np.sqrt(square)])
    return basis
