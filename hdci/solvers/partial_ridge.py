"""The partial ridge: least squares with a ridge penalty off the selected predictors S.

    minimise  ½ Σᵢ wᵢ (yᵢ − fᵢᵀa − xᵢᵀβ)² + ½ λ₂ Σ_{j ∉ S} βⱼ²

With p ≥ n it is solved in the dual, (XXᵀ + λ₂/w) α + Uγ = y and Uᵀα = 0 for U = [F, X_S]; then
β = Xᵀα, plus γ on S. With p < n the primal is cheaper. Either way a solution is min(n, p)
numbers and a correction on S, and `expand` turns those into coefficients.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import blas, lapack

from hdci.common.arrays import Floats, Indices
from hdci.common.errors import InputError
from hdci.solvers.design import Design, weighted_basis


class RidgeFit(NamedTuple):
    dense: Floats
    on_support: Floats


class PartialRidge(Protocol):
    """One factorisation for a weight vector, shared by any responses and supports."""

    def solve(self, responses: Floats, supports: Sequence[Indices]) -> list[RidgeFit]: ...


def partial_ridge(design: Design, penalty: float, weights: Floats | None = None) -> PartialRidge:
    form = DualRidge if design.is_wide else PrimalRidge
    return form(design, penalty, weights)


def expand(design: Design, dense: Floats, block: slice | Indices) -> Floats:
    """Turn (fits, min(n, p)) dense parts into (predictors in `block`, fits) coefficients."""
    return design.columns[block] @ dense.T if design.is_wide else dense[:, block].T.copy()


def _cholesky(matrix: Floats) -> Floats:
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
    if failed:
        raise InputError("`lambda2` is too small for double precision. Raise it.")
    return factor


def _least_squares(terms: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Regress `target` on the rows of `terms`; return the coefficients and the residual."""
    factor, failed = lapack.dpotrf((terms @ terms.T).T, lower=True, overwrite_a=True, clean=False)
    if failed:
        coef = np.linalg.lstsq(terms.T, target, rcond=None)[0]
        return coef, target - coef @ terms
    coef, residual = np.zeros(len(terms)), target
    for _ in range(2):  # the second pass recovers what the normal equations lose
        coef += lapack.dpotrs(factor, terms @ residual, lower=True)[0]
        residual = target - coef @ terms
    return coef, residual


class DualRidge:
    def __init__(self, design: Design, penalty: float, weights: Floats | None) -> None:
        weights = design.equal_weights if weights is None else weights
        self.design, self.rows = design, np.flatnonzero(weights)
        self.free = weighted_basis(design.free, weights)
        system = design.gram.take(self.rows, axis=0).take(self.rows, axis=1)
        system.flat[:: self.rows.size + 1] += penalty / weights[self.rows]
        self.factor = _cholesky(system)

    def solve(self, responses: Floats, supports: Sequence[Indices]) -> list[RidgeFit]:
        # Supports overlap, so each predictor is whitened once for all of them.
        used = np.unique(np.concatenate(supports))
        stacked = np.vstack([self.free, self.design.columns[used], responses]).take(self.rows, 1)
        white = blas.dtrsm(1.0, self.factor, stacked.T, lower=True, overwrite_b=True).T
        free, fits = np.arange(len(self.free)), []
        for support, target in zip(supports, white[-len(responses) :], strict=True):
            terms = white[np.concatenate([free, free.size + np.searchsorted(used, support)])]
            coef, residual = _least_squares(terms, target)
            dual = np.zeros(self.design.samples)
            dual[self.rows] = blas.dtrsv(self.factor, residual, lower=True, trans=1)
            fits.append(RidgeFit(dual, coef[free.size :]))
        return fits


class PrimalRidge:
    def __init__(self, design: Design, penalty: float, weights: Floats | None) -> None:
        self.design, self.penalty = design, penalty
        self.weights = design.equal_weights if weights is None else weights
        self.free = weighted_basis(design.free, self.weights)
        if weights is None:
            self.gram = design.gram / design.samples
        else:
            rows = np.flatnonzero(weights)
            drawn = design.columns.take(rows, axis=1)
            drawn *= np.sqrt(weights[rows])
            drawn[design.left_out] = 0
            overlap = drawn @ (self.free[:, rows] * np.sqrt(weights[rows])).T
            self.gram = drawn @ drawn.T - overlap @ overlap.T
        system = self.gram.copy()
        system.flat[:: design.width + 1] += penalty
        self.factor = _cholesky(system)

    def solve(self, responses: Floats, supports: Sequence[Indices]) -> list[RidgeFit]:
        adjusted = responses - ((responses * self.weights) @ self.free.T) @ self.free
        linear = (self.design.columns @ (adjusted * self.weights).T) * self.design.usable[:, None]
        used = np.unique(np.concatenate(supports))
        # With A = G + λ₂I and H = A⁻¹G[:, S], the plain ridge r is lifted by γ = H[S]⁻¹ r[S].
        solved = lapack.dpotrs(self.factor, np.hstack([linear, self.gram[:, used]]), lower=True)[0]
        ridges, smoothed = solved[:, : len(responses)].T, solved[:, len(responses) :]
        fits = []
        for support, ridge in zip(supports, ridges, strict=True):
            lift = smoothed[:, np.searchsorted(used, support)]
            on_support = np.linalg.solve(lift[support], ridge[support])
            fits.append(RidgeFit(ridge - lift @ on_support, on_support))
        return fits
