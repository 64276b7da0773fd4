"""Forward selection, for many responses at once.

Each step needs the product of a few vectors with every predictor. A search yields its vectors,
and the searches' vectors are multiplied together, so that the matrix is read once for them all.
"""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import stdtrit

from hdci.arrays import Floats
from hdci.inference.mixed.guard import guarded_correlations
from hdci.inference.mixed.projection import Directions, Projection, Response, column_squares
from hdci.inference.mixed.spectrum import Spectrum

Result = TypeVar("Result")

MOST_MEMBERS = 60
# Selection at a stricter rate would leave real effects out of the model, to be lent to other
# genes. It also makes the lists for all rates up to this one parts of one ranking.
LEAST_RATE = 0.1
# Two effects can hide each other, so selection looks further down Benjamini–Hochberg's line than
# the final test does. With few samples it cannot afford to: each chance member shrinks σ̂.
SAMPLES_PER_PLACE = 120
# A near copy of a member must not enter on a chance difference: the two would hide each other.
LEAST_NOVELTY = 0.01
# The ratio is refitted once yᵀPy falls to this share. A stale ratio lets chance members in.
STALE = 0.9
_MOST_GUARDED = 100
_PRODUCT_CELLS = 6_000_000
_STATE_CELLS = 2_000_000


@dataclass(frozen=True)
class Fit:
    """The model once selection has ended.

    Attributes
    ----------
    scores, information : (p,) arrays
        xⱼᵀPy and xⱼᵀPxⱼ for every predictor.
    products : (k, p) array
        The projection's duals times every predictor.
    """

    projection: Projection
    scores: Floats
    information: Floats
    products: Floats


# A response's position, its search, and the vectors that the search wants multiplied.
_Waiting = tuple[int, Generator[Floats, Floats, Fit], Floats]


class Entrant(NamedTuple):
    predictor: int
    direction: Directions


def _entrant(
    projection: Projection, scores: Floats, information: Floats, rate: float
) -> Entrant | None:
    """Return the next predictor to select, if any."""
    spectrum, response, size = projection.spectrum, projection.response, len(projection.members)
    squares, freedom = projection.squares, projection.freedom - 1
    if size >= min(MOST_MEMBERS, spectrum.freedom // 3) or squares <= response.least_squares:
        return None
    # Where p is below n, a candidate's own share of K would absorb its effect, so most of that
    # share is released. Where p is above n, releasing it lets selection run away.
    candidates = max(spectrum.width - response.own.size, 1)
    released = projection.ratio * spectrum.freedom / (spectrum.freedom + candidates)
    kept = np.maximum(1 - released * spectrum.weights * information, 1e-9)
    place = size + 1 + spectrum.freedom / SAMPLES_PER_PLACE
    least_t = stdtrit(freedom, rate * min(place / candidates, 1) / 2)
    least = least_t**2 / (least_t**2 + freedom)  # as a squared correlation

    gains = scores**2 / (information * kept)
    gains[information < LEAST_NOVELTY * spectrum.information[projection.level]] = 0
    gains[response.own] = gains[projection.members] = 0
    passing = np.flatnonzero(gains > least * squares)
    # Rounded, so that the first of identical rows comes first.
    passing = passing[np.argsort(-gains[passing].astype(np.float32), kind="stable")]
    # The leader usually survives the guard, and then the rest need not be looked at.
    for some in (passing[:1], passing[1:_MOST_GUARDED]):
        if some.size:
            directions = projection.directions_of(spectrum.rotated[some])
            strengths = guarded_correlations(projection, directions) ** 2 / kept[some]
            best = int(np.argmax(strengths.astype(np.float32)))
            if strengths[best] > least:
                return Entrant(int(some[best]), Directions(*(x[[best]] for x in directions)))
    return None


def _scanned(projection: Projection, products: Floats) -> Fit:
    """`products` is the projection's `vectors` times every predictor."""
    spectrum, own = projection.spectrum, projection.response.own.size
    lifts, duals = products[1 : 1 + own], products[1 + own :]
    information = spectrum.information[projection.level] + column_squares(lifts)
    information = np.maximum(information - column_squares(duals), _floor(projection))
    return Fit(projection, products[0].astype(np.float64), information, duals)


def _floor(projection: Projection) -> Floats:
    """This keeps a predictor that the members explain fully from being 0/0."""
    information = projection.spectrum.information[projection.level]
    return (1e-11 if information.dtype == np.float64 else 1e-4) * information + 1e-30


def before_selection(spectrum: Spectrum, response: Response) -> Fit:
    projection = Projection(spectrum, response, [])
    return _scanned(projection, projection.vectors @ spectrum.rotated.T)


def _search(spectrum: Spectrum, response: Response, rate: float) -> Generator[Floats, Floats, Fit]:
    """Select until nothing enters at a freshly fitted variance ratio."""
    members: list[int] = []
    while True:
        projection = Projection(spectrum, response, members)
        fit = _scanned(projection, (yield projection.vectors))
        scores, information, floor = fit.scores, fit.information, _floor(projection)
        if not (entrant := _entrant(projection, scores, information, rate)):
            return fit
        fitted_squares = projection.squares
        del fit  # it holds on to a whole batch's product
        while entrant:
            step = projection.add(*entrant)
            if projection.squares < STALE * fitted_squares:
                break
            _take_out((yield entrant.direction.rotated)[0], step, scores, information, floor)
            entrant = _entrant(projection, scores, information, rate)
        members = projection.members


def _take_out(
    products: Floats, step: float, scores: Floats, information: Floats, floor: Floats
) -> None:
    scores -= step * products
    information -= products**2
    np.maximum(information, floor, out=information)


def fit_all(
    spectrum: Spectrum,
    responses: Sequence[Response],
    fdr: float,
    conclude: Callable[[Fit], Result],
) -> list[Result]:
    """Fit each response and return `conclude` of it, so that only a few fits are held at once."""
    width, rate = max(spectrum.width, 1), max(fdr, LEAST_RATE)
    most_vectors, most_searches = _PRODUCT_CELLS // width, min(_STATE_CELLS // width + 1, 128)
    fresh = deque(enumerate(responses))
    waiting: deque[_Waiting] = deque()
    results: dict[int, Result] = {}
    while fresh or waiting:
        while fresh and len(waiting) < most_searches:
            at, response = fresh.popleft()
            search = _search(spectrum, response, rate)
            waiting.append((at, search, next(search)))
        batch: list[_Waiting] = []
        ends = [0]
        while waiting and (not batch or ends[-1] + len(waiting[0][2]) <= most_vectors):
            batch.append(waiting.popleft())
            ends.append(ends[-1] + len(batch[-1][2]))
        vectors = np.concatenate([each for _, _, each in batch], dtype=spectrum.rotated.dtype)
        products = vectors @ spectrum.rotated.T
        for (at, search, _), start, stop in zip(batch, ends, ends[1:], strict=False):
            try:
                waiting.append((at, search, search.send(products[start:stop])))
            except StopIteration as ended:
                results[at] = conclude(ended.value)
    return [results[at] for at in range(len(responses))]
