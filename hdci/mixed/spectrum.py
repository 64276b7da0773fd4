"""The eigendecomposition of the kernel K, which all targets of a matrix share.

With K = Σ wⱼxⱼxⱼᵀ = UDUᵀ, the covariance I + ρK is diagonal in the basis U for every variance
ratio ρ. The weights give each gene the same share of K, however many transcripts it has. Rows
near the floor of detection get less.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import DTypeLike

from hdci.common.arrays import NO_INDICES, Floats, Floats32, Indices
from hdci.common.parallel import fill_blocks, map_blocks
from hdci.mixed.collapse import find_patterns
from hdci.mixed.constants import DONOR_RATIOS, MAX_FLOAT64_SAMPLES, MAX_MEMBERS, RATIOS
from hdci.solvers.design import weighted_basis
from hdci.stats import donors as by_donor
from hdci.stats.standardize import Standardized

_BLOCK = 1024
# Rounding, as a share of the largest eigenvalue in each precision, and of a predictor's variance.
_NEGLIGIBLE: dict[type, float] = {np.float64: 1e-11, np.float32: 2e-6}
_MIN_LEFT = 1e-8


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
    patterns : (m, p) array
        The predictors' loadings on the imputation patterns, from `collapse.find_patterns`.
    donors : (n,) array, or empty
    donor_ratio, offset
        For one of the `variants`: the ratio of the donor variance to the noise variance, and the
        term that whitening for it adds to the restricted deviance.
    is_complete
        Whether the basis is `completed`. Any spectrum derived from this one is then completed too.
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
    patterns: Floats32
    donors: Indices
    donor_ratio: float = 0.0
    offset: float = 0.0
    is_complete: bool = False

    @classmethod
    def of(cls, matrix: Standardized, groups: Indices, rows: Indices | None = None) -> "Spectrum":
        """Decompose `rows` of the matrix, by default all. `groups` labels all, from 0."""
        rows = np.arange(groups.size) if rows is None else rows
        rows = rows[matrix.column_of[rows] >= 0]
        design, columns, groups = matrix.design, matrix.column_of[rows], groups[rows]
        weights = matrix.kernel_weights(rows) / np.bincount(groups)[groups]
        owners = np.unique(groups * design.width + columns) // design.width
        eigenvalues, basis = _decompose(design.columns, columns, weights)
        rotation: Floats = basis.astype(_precision(design.samples), copy=False)
        rotated, information = _rotate(design.columns, columns, rotation, eigenvalues)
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
            patterns=find_patterns(rotated, basis, eigenvalues),
            donors=design.donors,
        )

    @cached_property
    def completed(self) -> "Spectrum":
        """The spectrum with a basis that spans every response, by adding eigenvalues of zero."""
        if len(self.basis) >= self.degrees_of_freedom:
            return replace(self, is_complete=True)
        others = scipy.linalg.null_space(np.vstack([self.free, self.basis])).T
        return replace(
            self,
            basis=np.vstack([self.basis, others]),
            eigenvalues=np.pad(self.eigenvalues, (0, len(others))),
            rotated=np.pad(self.rotated, ((0, 0), (0, len(others)))),
            is_complete=True,
        )

    def for_samples(self, kept: Indices) -> "Spectrum":
        """Return the same predictors on fewer samples, in single precision, for validation."""
        # Drop the terms of other samples, such as another cohort's, which are zero up to rounding.
        has_values = np.square(self.free[:, kept]).sum(axis=1) > _MIN_LEFT**2
        fewer = self._redecomposed(
            self.free[has_values][:, kept], self.basis[:, kept], self._quick_dtype
        )
        return replace(fewer, donors=by_donor.for_subset(self.donors, kept))

    def adjusted_for(self, terms: Floats) -> "Spectrum":
        """Return the same predictors with further covariates, in single precision."""
        return self._redecomposed(np.vstack([self.free, terms]), self.basis, self._quick_dtype)

    @property
    def _quick_dtype(self) -> DTypeLike:
        """Single precision, unless the predictors are so few that a fit could select them all.

        The likelihood is then flat, and single precision's rounding would choose the variances.
        """
        return np.float32 if self.width > 2 * MAX_MEMBERS else np.float64

    @property
    def variants(self) -> list["Spectrum"]:
        """One spectrum for each of `DONOR_RATIOS`, on samples whitened for that ratio.

        After whitening, the covariance I + rZZᵀ + ρK has the form I + ρK, so other code can ignore
        donors.
        """
        has_donors = by_donor.unless_negligible(self.donors).size
        return [self, *self._whitened_variants] if has_donors else [self]

    @cached_property
    def _whitened_variants(self) -> list["Spectrum"]:
        """The other variants. Caching this spectrum too would make a reference cycle."""
        variants = []
        for ratio in DONOR_RATIOS[1:]:
            free = by_donor.whitened(self.free, self.donors, ratio)
            basis = by_donor.whitened(self.basis, self.donors, ratio)
            offset = np.log1p(ratio * np.bincount(self.donors)).sum()
            offset += np.linalg.slogdet(free @ free.T)[1]
            variant = self._redecomposed(free, basis, self.rotated.dtype)
            variants.append(replace(variant, donor_ratio=ratio, offset=offset))
        return variants

    def whitened(self, values: Floats) -> Floats:
        """Whiten values by sample for this spectrum's donor ratio."""
        return by_donor.whitened(values, self.donors, self.donor_ratio)

    def _redecomposed(self, terms: Floats, moved_basis: Floats, precision: DTypeLike) -> "Spectrum":
        """Decompose again, after a linear map of the samples has moved the basis."""
        free = weighted_basis(terms, np.ones(terms.shape[1]))
        remaining = moved_basis - (moved_basis @ free.T) @ free
        everything = np.arange(len(remaining))
        eigenvalues, basis = _decompose(remaining, everything, self.eigenvalues)
        rotation = basis.astype(precision) @ remaining.T.astype(precision)
        rotated, information = _rotate(self.rotated, np.arange(self.width), rotation, eigenvalues)
        # A gene that is constant in these samples is only rounding error, and must not be selected.
        is_constant = information[0] < _MIN_LEFT * self.information[0]
        rotated[is_constant], information[:, is_constant] = 0, 0
        redone = replace(
            self,
            free=free,
            basis=basis,
            eigenvalues=eigenvalues,
            rotated=rotated,
            information=information,
        )
        return redone.completed if self.is_complete else redone

    @property
    def width(self) -> int:
        return self.rows.size

    @property
    def degrees_of_freedom(self) -> int:
        terms, samples = self.free.shape
        return samples - terms

    @cached_property
    def genes(self) -> int:
        return np.unique(self.groups).size

    @cached_property
    def gene_shares(self) -> Floats:
        """Each predictor's equal share of its gene."""
        return 1 / np.bincount(self.groups)[self.groups]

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

    def information_floor(self, ratio_index: int) -> Floats:
        """Return the lower bound on information that avoids 0/0 for a collinear predictor."""
        information = self.information[ratio_index]
        return (1e-11 if information.dtype == np.float64 else 1e-4) * information + 1e-30

    def predictors_in(self, rows: Sequence[int] | Indices) -> Indices:
        """Return the predictor numbers of those `rows` that are predictors."""
        positions = np.minimum(self.rows.searchsorted(rows), self.width - 1)
        return positions[self.rows[positions] == rows]


def _shrinkage(eigenvalues: Floats) -> Floats:
    return 1 / (1 + np.outer(RATIOS, eigenvalues))


def _precision(samples: int) -> type:
    return np.float64 if samples <= MAX_FLOAT64_SAMPLES else np.float32


def _block(matrix: Floats, rows: Indices, precision: DTypeLike) -> Floats:
    """Return these rows, as a view if they are contiguous."""
    stand_together = np.all(np.diff(rows) == 1)
    block = matrix[rows[0] : rows[-1] + 1] if stand_together else matrix[rows]
    return block.astype(precision, copy=False)


def _decompose(matrix: Floats, rows: Indices, weights: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues and eigenvectors of the weighted sum of the rows' outer products."""
    samples, roots = matrix.shape[1], np.sqrt(weights)[:, None]
    precision: type = np.float64
    is_large = min(2 * rows.size, samples) > MAX_FLOAT64_SAMPLES
    if is_large and rows.size < samples:
        # The p × p Gram matrix is the smaller one, and its eigenvectors give those of K.
        precision = np.float32
        weighted = _block(matrix, rows, precision) * roots.astype(precision)
        values, columns = scipy.linalg.eigh(weighted @ weighted.T, driver="evd", overwrite_a=True)
        vectors = columns.T @ weighted / np.sqrt(np.maximum(values, 1e-30))[:, None]
    elif 2 * rows.size < samples:
        _, singular, vectors = np.linalg.svd(roots * matrix[rows], full_matrices=False)
        values = singular**2
    else:
        precision = _precision(samples)

        def part(span: slice) -> Floats:
            block = _block(matrix, rows[span], precision) * roots[span].astype(precision)
            return block.T @ block

        kernel: Floats = np.zeros((samples, samples), precision)
        for product in map_blocks(part, rows.size, max(_BLOCK, samples)):
            kernel += product
        values, columns = scipy.linalg.eigh(kernel.T, lower=False, driver="evd", overwrite_a=True)
        vectors = columns.T
    kept = values > _NEGLIGIBLE[precision] * values.max(initial=0)
    return values[kept].astype(np.float64), np.ascontiguousarray(vectors[kept], np.float64)


def _rotate(
    matrix: Floats, rows: Indices, basis: Floats, eigenvalues: Floats
) -> tuple[Floats, Floats]:
    shrinkage = _shrinkage(eigenvalues).astype(basis.dtype)
    rotated = np.empty((rows.size, len(basis)), dtype=basis.dtype)
    information = np.empty((RATIOS.size, rows.size), dtype=basis.dtype)

    def rotate(span: slice) -> None:
        np.matmul(_block(matrix, rows[span], basis.dtype), basis.T, out=rotated[span])
        information[:, span] = shrinkage @ np.square(rotated[span]).T

    fill_blocks(rotate, rows.size, _BLOCK)
    return rotated, information


# A residual sum of squares below this share of the total is rounding.
_EXACT_FIT = 1e-10


@dataclass(frozen=True)
class Response:
    """A response in a spectrum's basis.

    Attributes
    ----------
    outside : (n,) array
        The component orthogonal to all predictors, where p < n.
    own
        The predictors that belong to the target. They are neither tested nor in K.
    is_suspect
        Whether the response seems imputed in some cohort, so that its search is strict from the
        start.
    neighbours
        The predictors near the target. They are not tested, though they stay in K.
    covariate : (r,) array, optional
        A covariate of this response alone: the neighbours' mean.
    """

    rotated: Floats
    outside: Floats
    own: Indices
    is_suspect: bool = False
    neighbours: Indices = field(default_factory=NO_INDICES.copy)
    covariate: Floats | None = None

    @classmethod
    def of(cls, spectrum: Spectrum, values: Floats, own: Indices = NO_INDICES) -> "Response":
        return cls.of_each(spectrum, values[None], [own])[0]

    @classmethod
    def of_each(cls, spectrum: Spectrum, rows: Floats, own: Sequence[Indices]) -> list["Response"]:
        adjusted = rows - (rows @ spectrum.free.T) @ spectrum.free
        rotated = adjusted @ spectrum.basis.T
        return list(map(cls, rotated, adjusted - rotated @ spectrum.basis, own))

    def by_sample(self, spectrum: Spectrum) -> Floats:
        return self.rotated @ spectrum.basis + self.outside

    def given(self, spectrum: Spectrum, rows: Indices, mean: Floats) -> "Response":
        """Return the response with these rows of the raw matrix as its neighbours."""
        if not rows.size:
            return self
        assert spectrum.is_complete, "the covariate may lie outside the predictors' span"
        neighbours = spectrum.predictors_in(rows)
        return replace(self, neighbours=neighbours, covariate=_covariate_in(spectrum, mean))

    def mapped(
        self, spectrum: Spectrum, other: Spectrum, transform: Callable[[Floats], Floats]
    ) -> "Response":
        """Return this response in the `other` spectrum, with `transform` applied by sample."""
        moved, covariate = Response.of(other, transform(self.by_sample(spectrum))), self.covariate
        if covariate is not None:
            covariate = _covariate_in(other, transform(covariate @ spectrum.basis))
        return replace(self, rotated=moved.rotated, outside=moved.outside, covariate=covariate)

    def whitened(self, spectrum: Spectrum, variant: Spectrum) -> "Response":
        """Return this response in one of the spectrum's variants."""
        return self if variant is spectrum else self.mapped(spectrum, variant, variant.whitened)

    def for_samples(self, spectrum: Spectrum, part: Spectrum, kept: Indices) -> "Response":
        """Return this response in `part`, which is the spectrum on the samples `kept`."""
        return self.mapped(spectrum, part, lambda values: values[kept])

    def degrees_of_freedom(self, spectrum: Spectrum) -> int:
        """Return the degrees of freedom that the covariates leave."""
        return spectrum.degrees_of_freedom - (self.covariate is not None)

    @cached_property
    def untested(self) -> Indices:
        return np.append(self.own, self.neighbours) if self.neighbours.size else self.own

    @cached_property
    def outside_squares(self) -> float:
        return float(self.outside @ self.outside)

    @cached_property
    def squares_floor(self) -> float:
        """The smallest residual sum of squares that is not rounding."""
        return _EXACT_FIT * float(self.rotated @ self.rotated + self.outside_squares) + 1e-300


def _covariate_in(spectrum: Spectrum, values: Floats) -> Floats | None:
    """Return a covariate in the spectrum's basis, unless the other covariates explain it."""
    rotated = spectrum.basis @ values
    return rotated if rotated @ rotated > _MIN_LEFT * (values @ values) else None


def kernel_terms(spectrum: Spectrum, predictors: Indices) -> Floats:
    """Return the rows whose outer products are these predictors' part of K."""
    return spectrum.rotated[predictors] * np.sqrt(spectrum.weights[predictors])[:, None]
