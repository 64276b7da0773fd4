"""Forward selection, for many responses at once.

Each step needs the product of a few vectors with every predictor. A search yields its vectors,
and the searches' vectors are multiplied together, so that the matrix is read once for them all.
Their leading candidates go through the guard together too.
"""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import stdtrit

from hdci.arrays import Floats
from hdci.inference.mixed.guard import guarded_correlations, guarded_together
from hdci.inference.mixed.projection import (
    Directions,
    Projection,
    Response,
    best_ratio,
    column_squares,
)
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
_RELEASED = 0.2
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


class Candidate(NamedTuple):
    """A search's leading predictor, as a unit direction, for the guard to look at."""

    projection: Projection
    direction: Floats


class Entrant(NamedTuple):
    predictor: int
    direction: Directions


# A search yields vectors, or a new projection with its own, and is sent their products with every
# predictor. Or it yields a candidate, and is sent its guarded correlation and its `by_sample`.
Search = Generator[Floats | Projection | Candidate, Any, Result]


def _released_share(freedom: int, candidates: int) -> float:
    """How much of its own part of K a candidate is excused.

    Among a few dozen candidates, that part would absorb its effect. Among hundreds, releasing it
    lets selection run away: into chance where samples are few, and where they far outnumber the
    candidates, into every faint effect.
    """
    wanted = max((MOST_MEMBERS / candidates) ** 2, _RELEASED * candidates / freedom)
    return min(wanted, freedom / (freedom + candidates))


@lru_cache(maxsize=1024)
def _least_gain(freedom: int, tail: float) -> float:
    """As a squared correlation."""
    least_t = stdtrit(freedom, tail / 2)
    return least_t**2 / (least_t**2 + freedom)


def _entrant(
    projection: Projection, scores: Floats, information: Floats, rate: float
) -> Search[Entrant | None]:
    """Return the next predictor to select, if any."""
    spectrum, response, size = projection.spectrum, projection.response, len(projection.members)
    squares = projection.squares
    if size >= min(MOST_MEMBERS, spectrum.freedom // 3) or squares <= response.least_squares:
        return None
    candidates = max(spectrum.width - response.own.size, 1)
    place = size + 1 + spectrum.freedom / SAMPLES_PER_PLACE
    least = _least_gain(projection.freedom - 1, rate * min(place / candidates, 1))
    share = _released_share(spectrum.freedom, candidates)

    # A candidate keeps at least 1 − share of its information, so few need a closer look.
    gains = scores * scores / information
    near = (gains > least * squares * (1 - share)).nonzero()[0]
    if not near.size:
        return None
    information = information.take(near)
    kept = 1 - (share * projection.ratio) * spectrum.weights.take(near) * information
    gains = gains.take(near) / np.maximum(kept, 1e-9, out=kept)
    gains *= information >= LEAST_NOVELTY * spectrum.information[projection.level].take(near)
    if response.own.size:
        gains[(near[:, None] == response.own).any(axis=1)] = 0
    rounded = gains.astype(np.float32)  # so that the first of identical rows comes first
    leader = rounded.argmax()
    if gains[leader] <= least * squares:
        return None

    # The leader usually survives the guard, and then the rest need not be looked at.
    direction = projection.unit_directions(spectrum.rotated[near[leader]])
    correlation, by_sample = yield Candidate(projection, direction)
    if correlation**2 / kept[leader] > least:
        return Entrant(int(near[leader]), Directions(direction, by_sample))
    rest = (-rounded).argsort(kind="stable")[1:_MOST_GUARDED]
    rest = rest[gains[rest] > least * squares]
    if not rest.size:
        return None
    directions = projection.directions_of(spectrum.rotated[near[rest]])
    strengths = guarded_correlations(projection, directions) ** 2 / kept[rest]
    best = int(np.argmax(strengths.astype(np.float32)))
    direction_of_best = Directions(directions.rotated[best], directions.by_sample[best])
    return Entrant(int(near[rest[best]]), direction_of_best) if strengths[best] > least else None


def _scanned(projection: Projection, products: Floats) -> Fit:
    """`products` is the projection's `vectors` times every predictor."""
    spectrum, own = projection.spectrum, projection.response.own.size
    lifts, duals = products[1 : 1 + own], products[1 + own :]
    information = spectrum.information[projection.level] - column_squares(duals)
    if own:
        information += column_squares(lifts)
    np.maximum(information, _floor(projection), out=information)
    return Fit(projection, products[0].astype(np.float64), information, duals)


def _floor(projection: Projection) -> Floats:
    """This keeps a predictor that the members explain fully from being 0/0."""
    information = projection.spectrum.information[projection.level]
    return (1e-11 if information.dtype == np.float64 else 1e-4) * information + 1e-30


def before_selection(spectrum: Spectrum, response: Response) -> Fit:
    projection = Projection(spectrum, response, [], best_ratio(spectrum, response, []))
    projection.complete(projection.vectors @ spectrum.basis)
    return _scanned(projection, projection.vectors @ spectrum.rotated.T)


def _search(spectrum: Spectrum, response: Response, rate: float) -> Search[Fit]:
    """Select until nothing enters at a freshly fitted variance ratio."""
    members: list[int] = []
    level = best_ratio(spectrum, response, members)
    while True:
        projection = Projection(spectrum, response, members, level)
        fit = _scanned(projection, (yield projection))
        scores, information, floor = fit.scores, fit.information, _floor(projection)
        if not (entrant := (yield from _entrant(projection, scores, information, rate))):
            return fit
        members, fitted_squares = projection.members, projection.squares
        del fit  # it holds on to a whole batch's product
        while entrant:
            step = projection.add(*entrant)
            if projection.squares < STALE * fitted_squares:
                break
            _take_out((yield entrant.direction.rotated[None])[0], step, scores, information, floor)
            entrant = yield from _entrant(projection, scores, information, rate)
        level = best_ratio(spectrum, response, members)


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
    most_vectors, most_searches = _PRODUCT_CELLS // width, min(_STATE_CELLS // width + 1, 64)
    fresh = deque(enumerate(responses))
    searches: dict[int, Search[Fit]] = {}
    to_multiply: deque[tuple[int, Floats]] = deque()
    to_complete: list[Projection] = []
    to_guard: dict[int, Candidate] = {}
    results: dict[int, Result] = {}

    def resume(at: int, answer: Any) -> None:
        try:
            wanted = searches[at].send(answer)
        except StopIteration as ended:
            del searches[at]
            results[at] = conclude(ended.value)
            return
        if isinstance(wanted, Candidate):
            to_guard[at] = wanted
        elif isinstance(wanted, Projection):
            to_complete.append(wanted)
            to_multiply.append((at, wanted.vectors))
        else:
            to_multiply.append((at, wanted))

    def complete_all() -> None:
        by_sample, start = (
            np.concatenate([each.vectors for each in to_complete]) @ spectrum.basis,
            0,
        )
        for projection in to_complete:
            projection.complete(by_sample[start : start + len(projection.vectors)])
            start += len(projection.vectors)
        to_complete.clear()

    def multiply_some() -> None:
        batch: list[tuple[int, Floats]] = []
        ends = [0]
        while to_multiply and (not batch or ends[-1] + len(to_multiply[0][1]) <= most_vectors):
            batch.append(to_multiply.popleft())
            ends.append(ends[-1] + len(batch[-1][1]))
        vectors = np.concatenate([each for _, each in batch], dtype=spectrum.rotated.dtype)
        products = vectors @ spectrum.rotated.T
        for (at, _), start, stop in zip(batch, ends, ends[1:], strict=False):
            resume(at, products[start:stop])

    def guard_all() -> None:
        positions, (projections, rotated) = list(to_guard), zip(*to_guard.values(), strict=True)
        to_guard.clear()
        stacked = np.array(rotated)
        directions = Directions(stacked, stacked @ spectrum.basis)
        correlations = guarded_together(projections, directions)
        for at, *answer in zip(positions, correlations, directions.by_sample, strict=True):
            resume(at, answer)

    while fresh or searches:
        while fresh and len(searches) < most_searches:
            at, response = fresh.popleft()
            searches[at] = _search(spectrum, response, rate)
            resume(at, None)
        if to_complete:
            complete_all()
        multiply_some()
        if to_guard:
            guard_all()
    return [results[at] for at in range(len(responses))]
