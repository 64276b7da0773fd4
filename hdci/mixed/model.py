"""One response's mixed model: REML for its variance ratio, and the projection P at that ratio."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import Floats, Floats32, Indices
from hdci.mixed import collapse
from hdci.mixed.constants import MEMBER_ERRORS, MEMBER_INFLATION, RATIOS, STRICT_ERRORS
from hdci.mixed.spectrum import Response, Spectrum, kernel_terms
from hdci.stats.outliers import without_outliers


def woodbury_factors(solved: Floats, overlap: Floats) -> Floats:
    """Return L, such that (V − RᵀR)⁻¹ = V⁻¹ + LᵀL. Both arguments may be stacks of matrices.

    `solved` is RV⁻¹, and `overlap` is RV⁻¹Rᵀ.
    """
    size = overlap.shape[-1]
    if size < 2:  # the usual case, in which LAPACK's overhead would be most of the time
        return solved / np.sqrt(np.maximum(1 - overlap, 1e-14)) if size else solved
    return np.linalg.solve(np.linalg.cholesky(np.eye(size) - overlap), solved)


# The restricted likelihood (REML) of each variance ratio, given some selected predictors.


def best_ratio(spectrum: Spectrum, response: Response, members: list[int]) -> int:
    """Return the position in `RATIOS` with the highest restricted likelihood."""
    return int(_first_minimum(deviances(spectrum, response, members)))


def deviances(spectrum: Spectrum, response: Response, members: list[int]) -> Floats:
    """Return −2 times the restricted log likelihood at each of `RATIOS`, up to a constant."""
    log_determinants, grams = _grams(spectrum, response, members)
    selected, residual = _log_pivots(grams)
    residual = np.maximum(residual, np.log(2 * response.squares_floor))  # exact fits all tie
    return (
        log_determinants
        + selected
        + (response.degrees_of_freedom(spectrum) - len(members)) * residual
    )


def stepwise_correlations(spectrum: Spectrum, response: Response, members: list[int]) -> Floats:
    """Return each member's correlation with the response, given only the members before it.

    The variance ratio too is fitted given only those, with the member itself out of K.
    """
    log_determinants, grams = _grams(spectrum, response, members)
    roots = np.linalg.cholesky(grams[:, :-1, :-1])
    steps = np.linalg.solve(roots, grams[:, :-1, -1:])[..., 0]
    information = roots.diagonal(axis1=1, axis2=2) ** 2
    left_after = np.maximum(grams[:, -1:, -1] - (steps**2).cumsum(axis=1), response.squares_floor)
    log_information = np.log(information)

    # Removed from K, a member has 1 / kept times the information, and explains that much more.
    kept = np.maximum(1 - np.outer(RATIOS, spectrum.weights[members]) * information, 1e-14)
    left_before, places = left_after + steps**2 / kept, np.arange(len(members))
    deviance = log_determinants[:, None] + log_information.cumsum(axis=1) - log_information
    degrees_of_freedom = response.degrees_of_freedom(spectrum) - places
    deviance += np.log(kept) + degrees_of_freedom * np.log(left_before)
    return (steps / np.sqrt(kept * left_before))[_first_minimum(deviance), places]


def _first_minimum(deviance: Floats) -> Indices:
    """Return the index of the smallest ratio whose deviance is minimal, up to rounding."""
    return (deviance <= deviance.min(axis=0) + 1e-6).argmax(axis=0)


def _grams(spectrum: Spectrum, response: Response, members: list[int]) -> tuple[Floats, Floats]:
    """Return each ratio's log |V|, and the members' and the response's products under V⁻¹.

    Any covariate of the response's own is eliminated from both.
    """
    terms = np.concatenate([spectrum.rotated[members], response.rotated[None]])
    if response.covariate is None:
        return _products(spectrum, response, terms)
    log_determinants, grams = _products(spectrum, response, np.vstack([response.covariate, terms]))
    explained = grams[:, 1:, :1] * grams[:, :1, 1:] / grams[:, :1, :1]
    return log_determinants + np.log(grams[:, 0, 0]), grams[:, 1:, 1:] - explained


def _products(spectrum: Spectrum, response: Response, terms: Floats) -> tuple[Floats, Floats]:
    """Return each ratio's log |V|, and the products under V⁻¹ of `terms`, the response last."""
    own = response.own.size
    if own:
        terms = np.concatenate([kernel_terms(spectrum, response.own), terms])
    rows, columns, position = _upper_triangle(len(terms))
    products = terms.take(rows, axis=0)
    products *= terms.take(columns, axis=0)
    grams = (spectrum.shrinkage @ products.T).take(position, axis=1)
    grams[:, -1, -1] += response.outside_squares + response.squares_floor
    if not own:
        return spectrum.log_determinants, grams
    ratios = RATIOS[:, None, None]
    overlap = ratios * grams[:, :own, :own]
    woodbury = woodbury_factors(np.sqrt(ratios) * grams[:, :own, own:], overlap)
    change = np.linalg.slogdet(np.eye(own) - overlap)[1]
    return spectrum.log_determinants + change, grams[:, own:, own:] + woodbury.mT @ woodbury


@cache
def _upper_triangle(size: int) -> tuple[Indices, Indices, Indices]:
    """Return the rows and columns of a triangle's cells, and each cell's place among those."""
    rows, columns = np.triu_indices(size)
    position = np.empty((size, size), dtype=np.int64)
    position[rows, columns] = position[columns, rows] = np.arange(rows.size)
    return rows, columns, position


def _log_pivots(grams: Floats) -> tuple[Floats, Floats]:
    """Return each matrix's log determinant without its last term, and what that term adds."""
    if grams.shape[1] == 1:
        return np.zeros(len(grams)), np.log(grams[:, 0, 0])
    try:
        pivots = 2 * np.log(np.linalg.cholesky(grams).diagonal(axis1=1, axis2=2))
    except np.linalg.LinAlgError:  # an exact fit, which rounding has made indefinite
        without = np.linalg.slogdet(grams[:, :-1, :-1])[1]
        return without, np.linalg.slogdet(grams)[1] - without
    return pivots[:, :-1].sum(axis=1), pivots[:, -1]


# One response's covariance V = I + ρK, and P, which is V⁻¹ with the selected predictors taken out.
#
# K lacks the target's own rows. That, any covariate of this response alone, and the selection are
# low-rank changes to a diagonal:
#
#     P = diag(shrinkage) + woodburyᵀ woodbury − covariate_dualᵀ covariate_dual − dualsᵀ duals.

# A sample that a covariate fits exactly has a zero on P's diagonal, which is used as a divisor.
_MIN_DIAGONAL = 1e-14


class Directions(NamedTuple):
    """Px / √(xᵀPx) for some vectors x, in the eigenbasis (`rotated`) and in the samples' basis."""

    rotated: Floats
    by_sample: Floats

    def row(self, index: int) -> "Directions":
        return Directions(self.rotated[index], self.by_sample[index])


class Projection:
    """The REML projection P at `RATIOS[ratio_index]`, given the selected predictors (`members`).

    The attributes in the samples' basis are set by `set_samples`, so that many projections can
    share one matrix product.

    Attributes
    ----------
    mixing : (k, k) array
        `duals` is this times the members' X V⁻¹, so that their estimates have the covariance
        σ² mixingᵀ mixing.
    residual, sample_residual : (r,) and (n,) arrays
        Py, in the eigenbasis and in the samples' basis.
    squares
        yᵀPy.
    vectors : (m, r) array
        The residual and P's low-rank factors, stacked. `add` does not update this.
    diagonal : (n,) array
        P's diagonal in the samples' basis.
    """

    def __init__(
        self, spectrum: Spectrum, response: Response, members: list[int], ratio_index: int
    ) -> None:
        self.spectrum, self.response, self.members = spectrum, response, list(members)
        self.ratio_index = ratio_index
        self.ratio = RATIOS[ratio_index]
        self.shrinkage = spectrum.shrinkage[ratio_index]
        self.woodbury = self.covariate_dual = np.empty((0, self.shrinkage.size))
        if response.own.size:
            own = np.sqrt(self.ratio) * kernel_terms(spectrum, response.own)
            shrunk = own * self.shrinkage
            self.woodbury = woodbury_factors(shrunk, shrunk @ own.T)
        if response.covariate is not None:
            solved = self._solve(response.covariate)
            self.covariate_dual = solved[None] / np.sqrt(solved @ response.covariate)
        selected = spectrum.rotated[members]
        weighted = self._solve(selected)
        self.mixing = _inverse_root(weighted @ selected.T)
        self.duals = self.mixing @ weighted
        self.residual = self.apply(response.rotated)
        self.squares = self._squares()
        parts = [self.residual[None], self.woodbury, self.covariate_dual, self.duals]
        self.vectors = np.concatenate(parts)

    def split(self, products: Floats) -> tuple[Floats, Floats, Floats]:
        """Split a product with `vectors` into P's added rows, its subtracted rows, and S's."""
        first = 1 + len(self.woodbury)
        return products[1:first], products[first:], products[first + len(self.covariate_dual) :]

    def set_samples(self, by_sample: Floats) -> None:
        """Set the attributes in the samples' basis, from `vectors` times that basis."""
        added, subtracted, duals = self.split(by_sample)
        self.sample_residual = by_sample[0] + self.response.outside
        self.sample_duals = duals.copy()
        diagonal = self.spectrum.sample_precisions[self.ratio_index] - column_squares(subtracted)
        diagonal += column_squares(added)
        self.diagonal = np.maximum(diagonal, _MIN_DIAGONAL)

    def _solve(self, vectors: Floats) -> Floats:
        solved = vectors * self.shrinkage
        if len(self.woodbury):
            solved += (vectors @ self.woodbury.T) @ self.woodbury
        if len(self.covariate_dual):
            solved -= (vectors @ self.covariate_dual.T) @ self.covariate_dual
        return solved

    def apply(self, vectors: Floats) -> Floats:
        return self._solve(vectors) - (vectors @ self.duals.T) @ self.duals

    def _squares(self) -> float:
        response = self.response
        squares = float(self.residual @ response.rotated) + response.outside_squares
        return max(squares, response.squares_floor)

    @property
    def degrees_of_freedom(self) -> int:
        return self.response.degrees_of_freedom(self.spectrum) - len(self.members)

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
        """Add a predictor to S at the same ratio, and return the response's component along it.

        `mixing` and `sample_duals` are not updated.
        """
        dual, by_sample = direction
        step = float(dual @ self.response.rotated)
        self.members.append(predictor)
        self.duals = np.concatenate([self.duals, dual[None]])
        self.residual = self.residual - step * dual
        self.squares = self._squares()
        self.sample_residual = self.sample_residual - step * by_sample
        self.diagonal = np.maximum(self.diagonal - by_sample**2, _MIN_DIAGONAL)
        return step


def _inverse_root(gram: Floats) -> Floats:
    if len(gram) < 2:
        return gram**-0.5
    return scipy.linalg.lapack.dtrtri(np.linalg.cholesky(gram), lower=True)[0]


def column_squares(rows: Floats) -> Floats:
    return np.einsum("kj,kj->j", rows, rows).astype(np.float64, copy=False)


def robust_correlations(projections: Sequence[Projection], directions: Directions) -> Floats:
    """Return each direction's outlier-corrected partial correlation with a response, given S.

    There is one projection for all directions, or one for each.
    """
    lengths = np.sqrt([each.squares for each in projections])
    roots = np.sqrt([each.diagonal for each in projections])
    degrees_of_freedom = np.array([each.degrees_of_freedom for each in projections])
    rotated = np.array([each.response.rotated for each in projections])
    residuals = np.array([each.sample_residual for each in projections])
    correlations = np.vecdot(directions.rotated, rotated) / lengths
    responses = residuals / (roots * lengths[:, None])
    return without_outliers(
        correlations, directions.by_sample / roots, responses, degrees_of_freedom
    )


@dataclass(frozen=True)
class Fit:
    """A fitted mixed model for one response: its projection, and every predictor's score.

    Attributes
    ----------
    scores, information : (p,) arrays
        xⱼᵀPy and xⱼᵀPxⱼ for every predictor.
    products : (k, p) array
        The projection's duals times every predictor.
    is_strict
        Whether the usual search began to collapse, so that this fit corrects for the inflation.
    """

    projection: Projection
    scores: Floats
    information: Floats
    products: Floats
    is_strict: bool = False

    @classmethod
    def of(cls, projection: Projection, products: Floats, is_strict: bool = False) -> "Fit":
        """Return the fit. `products` is the projection's `vectors` times every predictor."""
        spectrum, (added, subtracted, duals) = projection.spectrum, projection.split(products)
        information = spectrum.information[projection.ratio_index] - column_squares(subtracted)
        if len(added):
            information += column_squares(added)
        np.maximum(information, spectrum.information_floor(projection.ratio_index), out=information)
        return cls(projection, products[0].astype(np.float64), information, duals, is_strict)

    @classmethod
    def at(cls, projection: Projection, is_strict: bool = False) -> "Fit":
        predictors = projection.spectrum.rotated.T
        products = projection.vectors.astype(predictors.dtype, copy=False) @ predictors
        projection.set_samples(projection.vectors @ projection.spectrum.basis)
        return cls.of(projection, products, is_strict)

    def with_polygenic_ratio(self, least_share: float) -> "Fit":
        """Return the fit with at least this ratio of polygenic variance to noise variance."""
        old, spectrum = self.projection, self.projection.spectrum
        ratio_index = int(np.abs(RATIOS * spectrum.weights.sum() - least_share).argmin())
        if ratio_index <= old.ratio_index:
            return self
        return Fit.at(Projection(spectrum, old.response, old.members, ratio_index), self.is_strict)

    def update_scores(self, products: Floats, step: float) -> None:
        """Update the scores for a new member, from its dual times every predictor."""
        floor = self.projection.spectrum.information_floor(self.projection.ratio_index)
        np.subtract(self.scores, step * products, out=self.scores)
        np.maximum(self.information - products**2, floor, out=self.information)

    def is_collapsing(self) -> bool:
        """Whether the statistics of genes that resemble the selected ones are inflated."""
        members, patterns = self.projection.members, self.projection.spectrum.patterns
        if not (members and patterns.size):
            return False
        degrees_of_freedom = self.projection.spectrum.degrees_of_freedom
        return collapse.is_inflated(
            patterns[:, members], self._pattern_totals(), degrees_of_freedom
        )

    def looks_imputed(self) -> bool:
        """Whether the fit is strict because many genes seem to be imputed."""
        if not self.is_strict:
            return False
        spectrum = self.projection.spectrum
        inflations = collapse.inflation(spectrum.patterns, self._pattern_totals(), MEMBER_ERRORS)
        return collapse.look_imputed(
            inflations > MEMBER_INFLATION, spectrum.rotated, spectrum.basis, spectrum.eigenvalues
        )

    def deflated(self, correlations: Floats, predictors: Indices) -> Floats:
        """Return these predictors' correlations, corrected for inflation if the fit is strict."""
        if not self.is_strict:
            return correlations
        loadings = self.projection.spectrum.patterns[:, predictors]
        return collapse.deflated(correlations, loadings, self._pattern_totals())

    def inflation(self) -> Floats | float:
        """Return the factor by which each predictor's variance is larger, if the fit is strict."""
        if not self.is_strict:
            return 1.0
        patterns = self.projection.spectrum.patterns
        return collapse.inflation(patterns, self._pattern_totals(), STRICT_ERRORS)

    def _pattern_totals(self) -> Floats32:
        projection = self.projection
        variances = self.information * projection.squares / projection.degrees_of_freedom
        statistics = self.scores / np.sqrt(variances)
        statistics[projection.response.untested] = 1
        return collapse.pattern_totals(projection.spectrum.patterns, statistics)
