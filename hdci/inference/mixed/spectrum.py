"""The one decomposition that serves every target of a matrix.

With K = Σ wⱼxⱼxⱼᵀ = UDUᵀ, the covariance I + ρK is diagonal in the basis U for every variance
ratio ρ. The weights give each gene the same share of K, however many transcripts it has.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hdci.arrays import Floats, Indices
from hdci.inference.standardize import Standardized
from hdci.solvers.design import weighted_basis

# The variance of one gene's faint effect, over the noise's. The values are fixed, so that what is
# computed for each can be shared, and so that a result does not depend on who shares it.
RATIOS = np.append(0, 10 ** np.arange(-7, 1.1, 0.25))
_BLOCK = 1024
_NEGLIGIBLE = 1e-11


@dataclass(frozen=True)
class Spectrum:
    """Standardised predictors in the basis U. A predictor's number is its position in `rows`.

    Attributes
    ----------
    rows, groups, scales : (p,) arrays
        Each predictor's row in the raw matrix, its gene, and its scale as in `Standardized`.
    transcripts : (p,) array
        The number of distinct predictors in its gene.
    weights : (p,) array
    free : (q, n) array
        The intercept and the covariates, as orthonormal rows.
    basis : (r, n) array
        Uᵀ, for the eigenvalues above zero.
    rotated : (p, r) array
        XU. It may be memory-mapped.
    information : (ratios, p) array
        xⱼᵀ(I + ρK)⁻¹xⱼ for each of `RATIOS`.
    """

    rows: Indices
    groups: Indices
    scales: Floats
    transcripts: Indices
    weights: Floats
    free: Floats
    basis: Floats
    eigenvalues: Floats
    rotated: Floats
    information: Floats

    @classmethod
    def of(cls, matrix: Standardized, groups: Indices, rows: Indices | None = None) -> "Spectrum":
        """Decompose `rows` of the matrix, by default all. `groups` labels all, from 0."""
        rows = np.arange(groups.size) if rows is None else rows
        rows = rows[matrix.column_of[rows] >= 0]
        design, columns, groups = matrix.design, matrix.column_of[rows], groups[rows]
        weights = 1 / np.bincount(groups)[groups]
        owners = np.unique(groups * design.width + columns) // design.width
        eigenvalues, basis = _decompose(design.columns, columns, weights)
        rotated, information = _rotate(design.columns, columns, basis, eigenvalues)
        return cls(
            rows=rows,
            groups=groups,
            scales=matrix.scales[rows],
            transcripts=np.bincount(owners)[groups],
            weights=weights,
            free=design.free / np.sqrt(design.samples),
            basis=basis,
            eigenvalues=eigenvalues,
            rotated=rotated,
            information=information,
        )

    def on_samples(self, kept: Indices) -> "Spectrum":
        """The same predictors on fewer samples, in single precision: this is for validation."""
        free = weighted_basis(self.free[:, kept], np.ones(kept.size))
        remaining = self.basis[:, kept]
        remaining = remaining - (remaining @ free.T) @ free
        everything = np.arange(len(remaining))
        eigenvalues, basis = _decompose(remaining, everything, self.eigenvalues)
        turn = (basis @ remaining.T).astype(np.float32)
        rotated, information = _rotate(self.rotated, np.arange(self.width), turn, eigenvalues)
        return replace(
            self,
            free=free,
            basis=basis,
            eigenvalues=eigenvalues,
            rotated=rotated,
            information=information,
        )

    @property
    def width(self) -> int:
        return self.rows.size

    @property
    def freedom(self) -> int:
        terms, samples = self.free.shape
        return samples - terms

    @cached_property
    def genes(self) -> int:
        return np.unique(self.groups).size

    @cached_property
    def shrinkage(self) -> Floats:
        """The diagonal of (I + ρD)⁻¹ for each ratio."""
        return _shrinkage(self.eigenvalues)

    @cached_property
    def log_determinants(self) -> Floats:
        return -np.log(self.shrinkage).sum(axis=1)

    @cached_property
    def sample_precisions(self) -> Floats:
        """The diagonal of (I + ρK)⁻¹ with the free terms projected out, for each ratio."""
        return 1 - np.sum(self.free**2, axis=0) - (1 - self.shrinkage) @ self.basis**2

    def predictors_in(self, rows: Sequence[int]) -> Indices:
        """The numbers of those of `rows` that are predictors."""
        positions = np.minimum(self.rows.searchsorted(rows), self.width - 1)
        return positions[self.rows[positions] == rows]


def _shrinkage(eigenvalues: Floats) -> Floats:
    return 1 / (1 + np.outer(RATIOS, eigenvalues))


def _decompose(matrix: Floats, rows: Indices, weights: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues and eigenvectors of the weighted sum of the rows' outer products."""
    samples, roots = matrix.shape[1], np.sqrt(weights)[:, None]
    if 2 * rows.size < samples:
        _, singular, vectors = np.linalg.svd(roots * matrix[rows], full_matrices=False)
        values = singular**2
    else:
        kernel = np.zeros((samples, samples))
        for first in range(0, rows.size, _BLOCK):
            block = matrix[rows[first : first + _BLOCK]]
            block *= roots[first : first + _BLOCK]
            kernel += block.T @ block
        values, columns = np.linalg.eigh(kernel)
        vectors = columns.T
    kept = values > _NEGLIGIBLE * values.max(initial=0)
    return values[kept], np.ascontiguousarray(vectors[kept])


def _rotate(
    matrix: Floats, rows: Indices, basis: Floats, eigenvalues: Floats
) -> tuple[Floats, Floats]:
    shrinkage = _shrinkage(eigenvalues).astype(basis.dtype)
    rotated = np.empty((rows.size, len(basis)), dtype=basis.dtype)
    information = np.empty((RATIOS.size, rows.size), dtype=basis.dtype)
    for first in range(0, rows.size, _BLOCK):
        some = slice(first, first + _BLOCK)
        np.matmul(matrix[rows[some]].astype(basis.dtype, copy=False), basis.T, out=rotated[some])
        information[:, some] = shrinkage @ np.square(rotated[some]).T
    return rotated, information
