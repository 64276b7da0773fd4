"""The restricted likelihood (REML) of each variance ratio, given some selected predictors."""

from functools import cache

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.inference.mixed.constants import RATIOS
from hdci.inference.mixed.response import Response, own_terms
from hdci.inference.mixed.spectrum import Spectrum
from hdci.solvers.woodbury import woodbury_lifts


def best_ratio(spectrum: Spectrum, response: Response, members: list[int]) -> int:
    """Return the position in `RATIOS` with the highest restricted likelihood."""
    return int(_first_minimum(deviances(spectrum, response, members)))


def deviances(spectrum: Spectrum, response: Response, members: list[int]) -> Floats:
    """Return −2 times the restricted log likelihood at each of `RATIOS`, up to a constant."""
    log_determinants, grams = _grams(spectrum, response, members)
    selected, residual = _log_pivots(grams)
    residual = np.maximum(residual, np.log(2 * response.squares_floor))  # all exact fits are alike
    return log_determinants + selected + (spectrum.freedom - len(members)) * residual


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

    # Out of K, a member has 1 / kept times the information, and explains that much more.
    kept = np.maximum(1 - np.outer(RATIOS, spectrum.weights[members]) * information, 1e-14)
    left_before, places = left_after + steps**2 / kept, np.arange(len(members))
    deviance = log_determinants[:, None] + log_information.cumsum(axis=1) - log_information
    deviance += np.log(kept) + (spectrum.freedom - places) * np.log(left_before)
    return (steps / np.sqrt(kept * left_before))[_first_minimum(deviance), places]


def _first_minimum(deviance: Floats) -> Indices:
    """Return the smallest of the ratios that the data cannot tell apart, whatever the rounding."""
    return (deviance <= deviance.min(axis=0) + 1e-6).argmax(axis=0)


def _grams(spectrum: Spectrum, response: Response, members: list[int]) -> tuple[Floats, Floats]:
    """Return each ratio's log |V|, and the members' and the response's products under V⁻¹."""
    own = response.own.size
    terms = np.concatenate([spectrum.rotated[members], response.rotated[None]])
    if own:
        terms = np.concatenate([own_terms(spectrum, response), terms])
    rows, columns, position = _upper_triangle(len(terms))
    products = terms.take(rows, axis=0)
    products *= terms.take(columns, axis=0)
    grams = (spectrum.shrinkage @ products.T).take(position, axis=1)
    grams[:, -1, -1] += response.outside_squares + response.squares_floor
    if not own:
        return spectrum.log_determinants, grams
    ratios = RATIOS[:, None, None]
    overlap = ratios * grams[:, :own, :own]
    lifts = woodbury_lifts(np.sqrt(ratios) * grams[:, :own, own:], overlap)
    change = np.linalg.slogdet(np.eye(own) - overlap)[1]
    return spectrum.log_determinants + change, grams[:, own:, own:] + lifts.mT @ lifts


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
