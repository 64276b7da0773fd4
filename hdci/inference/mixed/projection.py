"""One response's covariance V = I + ρK, and P, which is V⁻¹ with the selected predictors taken out.

K lacks the target's own rows. Both that and the selection are low-rank changes to a diagonal:

    P = diag(shrinkage) + liftsᵀ lifts − dualsᵀ duals.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hdci.arrays import NO_INDICES, Floats, Indices
from hdci.inference.mixed.spectrum import RATIOS, Spectrum

# A residual sum of squares below this share of the total is rounding.
EXACT_FIT = 1e-10
# A sample that a covariate fits exactly has no residual, and its zero must not divide.
_LEAST_DIAGONAL = 1e-14


class Directions(NamedTuple):
    """Px / √(xᵀPx) for some vectors x: rotated, and by sample."""

    rotated: Floats
    by_sample: Floats


@dataclass(frozen=True)
class Response:
    """A response in a spectrum's basis.

    Attributes
    ----------
    outside : (n,) array
        The part that no combination of predictors can reach, where p < n.
    own
        The predictors that belong to the target. They are neither tested nor in K.
    """

    rotated: Floats
    outside: Floats
    own: Indices

    @classmethod
    def of(cls, spectrum: Spectrum, values: Floats, own: Indices = NO_INDICES) -> "Response":
        adjusted = values - (spectrum.free @ values) @ spectrum.free
        rotated = spectrum.basis @ adjusted
        return cls(rotated, adjusted - rotated @ spectrum.basis, own)

    def by_sample(self, spectrum: Spectrum) -> Floats:
        return self.rotated @ spectrum.basis + self.outside

    @cached_property
    def outside_squares(self) -> float:
        return float(self.outside @ self.outside)

    @cached_property
    def least_squares(self) -> float:
        """The smallest residual sum of squares that is not rounding."""
        return EXACT_FIT * float(self.rotated @ self.rotated + self.outside_squares) + 1e-300


def own_terms(spectrum: Spectrum, response: Response) -> Floats:
    """The rows whose outer products are the target's own part of K."""
    return spectrum.rotated[response.own] * np.sqrt(spectrum.weights[response.own])[:, None]


def best_ratio(spectrum: Spectrum, response: Response, members: list[int]) -> int:
    """Return the position in `RATIOS` with the highest restricted likelihood."""
    terms = np.vstack([own_terms(spectrum, response), spectrum.rotated[members], response.rotated])
    size, own = len(terms), np.arange(response.own.size)
    upper = np.triu_indices(size)
    grams = np.empty((RATIOS.size, size, size))
    products = spectrum.shrinkage @ (terms[upper[0]] * terms[upper[1]]).T
    grams[:, upper[0], upper[1]] = grams[:, upper[1], upper[0]] = products
    # With ρAV⁻¹Aᵀ − I in the own rows' corner, eliminating it is Woodbury's identity, and its
    # determinant is the change in V's.
    grams[:, own] *= np.sqrt(RATIOS)[:, None, None]
    grams[:, :, own] *= np.sqrt(RATIOS)[:, None, None]
    grams[:, own, own] -= 1
    grams[:, -1, -1] += response.outside_squares + response.least_squares
    fixed = np.linalg.slogdet(grams[:, :-1, :-1])[1]
    residual = np.linalg.slogdet(grams)[1] - fixed
    deviance = spectrum.log_determinants + fixed + (spectrum.freedom - len(members)) * residual
    # Ratios that the data cannot tell apart go to the smallest, whatever the rounding.
    return int(np.argmax(deviance <= deviance.min() + 1e-6))


class Projection:
    """P at the REML estimate of the ratio, given the selected `members`.

    Attributes
    ----------
    mixing : (k, k) array
        `duals` is this times the members' X V⁻¹, so that their estimates have the covariance
        σ² mixingᵀ mixing.
    residual, sample_residual : (r,) and (n,) arrays
        Py, rotated and by sample.
    vectors : (1 + own + k, r) array
        The residual, the lifts and the duals, as first fitted.
    diagonal : (n,) array
        P's diagonal, by sample.
    """

    def __init__(self, spectrum: Spectrum, response: Response, members: list[int]) -> None:
        self.spectrum, self.response, self.members = spectrum, response, list(members)
        self.level = best_ratio(spectrum, response, members)
        self.ratio, self.shrinkage = RATIOS[self.level], spectrum.shrinkage[self.level]
        own = np.sqrt(self.ratio) * own_terms(spectrum, response)
        shrunk = own * self.shrinkage
        self.lifts = _inverse_root(np.eye(len(own)) - shrunk @ own.T) @ shrunk
        selected = spectrum.rotated[members]
        weighted = self._solve(selected)
        self.mixing = _inverse_root(weighted @ selected.T)
        self.duals = self.mixing @ weighted
        self.residual = self.apply(response.rotated)

        self.vectors = np.concatenate([self.residual[None], self.lifts, self.duals])
        by_sample = self.vectors @ spectrum.basis
        lifts, self.sample_duals = by_sample[1 : 1 + len(own)], by_sample[1 + len(own) :]
        self.sample_residual = by_sample[0] + response.outside
        diagonal = spectrum.sample_precisions[self.level] + column_squares(lifts)
        self.diagonal = np.maximum(diagonal - column_squares(self.sample_duals), _LEAST_DIAGONAL)

    def _solve(self, vectors: Floats) -> Floats:
        return vectors * self.shrinkage + (vectors @ self.lifts.T) @ self.lifts

    def apply(self, vectors: Floats) -> Floats:
        return self._solve(vectors) - (vectors @ self.duals.T) @ self.duals

    @property
    def squares(self) -> float:
        """yᵀPy."""
        response = self.response
        squares = float(self.residual @ response.rotated) + response.outside_squares
        return max(squares, response.least_squares)

    @property
    def freedom(self) -> int:
        return self.spectrum.freedom - len(self.members)

    def directions_of(self, vectors: Floats) -> Directions:
        projected = self.apply(vectors)
        projected /= np.sqrt(np.einsum("ij,ij->i", projected, vectors))[:, None]
        return Directions(projected, projected @ self.spectrum.basis)

    def add(self, predictor: int, direction: Directions) -> float:
        """Select one more at the same ratio, and return the response's length along it.

        `mixing` and `sample_duals` go stale.
        """
        (dual,), (by_sample,) = direction
        step = float(dual @ self.response.rotated)
        self.members.append(predictor)
        self.duals = np.concatenate([self.duals, direction.rotated])
        self.residual = self.residual - step * dual
        self.sample_residual = self.sample_residual - step * by_sample
        self.diagonal = np.maximum(self.diagonal - by_sample**2, _LEAST_DIAGONAL)
        return step


def _inverse_root(gram: Floats) -> Floats:
    return np.linalg.inv(np.linalg.cholesky(gram))


def column_squares(rows: Floats) -> Floats:
    return np.einsum("kj,kj->j", rows, rows).astype(np.float64, copy=False)
