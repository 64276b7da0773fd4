"""One response's covariance V = I + ρK, and P, which is V⁻¹ with the selected predictors taken out.

K lacks the target's own rows. Both that and the selection are low-rank changes to a diagonal:

    P = diag(shrinkage) + liftsᵀ lifts − dualsᵀ duals.
"""

from typing import NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import Floats
from hdci.inference.mixed.constants import RATIOS
from hdci.inference.mixed.response import Response, own_terms
from hdci.inference.mixed.spectrum import Spectrum
from hdci.solvers.woodbury import woodbury_lifts

# A sample that a covariate fits exactly has no residual, and its zero must not divide.
_LEAST_DIAGONAL = 1e-14


class Directions(NamedTuple):
    """Px / √(xᵀPx) for some vectors x: rotated, and by sample."""

    rotated: Floats
    by_sample: Floats

    def row(self, at: int) -> "Directions":
        return Directions(self.rotated[at], self.by_sample[at])


class Projection:
    """P at `RATIOS[ratio_index]`, given the selected `members`.

    What is by sample comes with `set_samples`, so that many projections can share that product.

    Attributes
    ----------
    mixing : (k, k) array
        `duals` is this times the members' X V⁻¹, so that their estimates have the covariance
        σ² mixingᵀ mixing.
    residual, sample_residual : (r,) and (n,) arrays
        Py, rotated and by sample.
    squares
        yᵀPy.
    vectors : (1 + own + k, r) array
        The residual, the lifts and the duals, as first fitted.
    diagonal : (n,) array
        P's diagonal, by sample.
    """

    def __init__(
        self, spectrum: Spectrum, response: Response, members: list[int], ratio_index: int
    ) -> None:
        self.spectrum, self.response, self.members = spectrum, response, list(members)
        self.ratio_index, self.ratio, self.shrinkage = (
            ratio_index,
            RATIOS[ratio_index],
            spectrum.shrinkage[ratio_index],
        )
        self.lifts = np.empty((0, self.shrinkage.size))
        if response.own.size:
            own = np.sqrt(self.ratio) * own_terms(spectrum, response)
            shrunk = own * self.shrinkage
            self.lifts = woodbury_lifts(shrunk, shrunk @ own.T)
        selected = spectrum.rotated[members]
        weighted = self._solve(selected)
        self.mixing = _inverse_root(weighted @ selected.T)
        self.duals = self.mixing @ weighted
        self.residual = self.apply(response.rotated)
        self.squares = self._squares()
        self.vectors = np.concatenate([self.residual[None], self.lifts, self.duals])

    def set_samples(self, by_sample: Floats) -> None:
        """Take `vectors` times the basis, which gives the attributes that are by sample."""
        spectrum, response, first_dual = self.spectrum, self.response, 1 + len(self.lifts)
        self.sample_residual = by_sample[0] + response.outside
        self.sample_duals = by_sample[first_dual:].copy()
        diagonal = spectrum.sample_precisions[self.ratio_index] - column_squares(self.sample_duals)
        diagonal += column_squares(by_sample[1:first_dual])
        self.diagonal = np.maximum(diagonal, _LEAST_DIAGONAL)

    def _solve(self, vectors: Floats) -> Floats:
        shrunk = vectors * self.shrinkage
        return shrunk + (vectors @ self.lifts.T) @ self.lifts if len(self.lifts) else shrunk

    def apply(self, vectors: Floats) -> Floats:
        return self._solve(vectors) - (vectors @ self.duals.T) @ self.duals

    def _squares(self) -> float:
        response = self.response
        squares = float(self.residual @ response.rotated) + response.outside_squares
        return max(squares, response.squares_floor)

    @property
    def freedom(self) -> int:
        return self.spectrum.freedom - len(self.members)

    @property
    def member_effects(self) -> Floats:
        return self.mixing.T @ self.duals @ self.response.rotated

    def rotated_directions(self, vectors: Floats) -> Floats:
        projected = self.apply(vectors)
        return projected / np.sqrt(np.vecdot(projected, vectors))[..., None]

    def directions_of(self, vectors: Floats) -> Directions:
        rotated = self.rotated_directions(vectors)
        return Directions(rotated, rotated @ self.spectrum.basis)

    def add(self, predictor: int, direction: Directions) -> float:
        """Select one more at the same ratio, and return the response's length along it.

        `mixing` and `sample_duals` go stale.
        """
        dual, by_sample = direction
        step = float(dual @ self.response.rotated)
        self.members.append(predictor)
        self.duals = np.concatenate([self.duals, dual[None]])
        self.residual = self.residual - step * dual
        self.squares = self._squares()
        self.sample_residual = self.sample_residual - step * by_sample
        self.diagonal = np.maximum(self.diagonal - by_sample**2, _LEAST_DIAGONAL)
        return step


def _inverse_root(gram: Floats) -> Floats:
    if len(gram) < 2:
        return gram**-0.5
    return scipy.linalg.lapack.dtrtri(np.linalg.cholesky(gram), lower=True)[0]


def column_squares(rows: Floats) -> Floats:
    return np.einsum("kj,kj->j", rows, rows).astype(np.float64, copy=False)
