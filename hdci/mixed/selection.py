"""Forward selection of the predictors that become fixed effects.

A round is `propose` and then `admit`, and the search repeats it until nothing enters. `select_each`
computes the costly matrix products before both steps, for many searches at once.
"""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import NO_FLOATS, Floats, Indices
from hdci.mixed import constants
from hdci.mixed.model import (
    Directions,
    Fit,
    Projection,
    best_ratio,
    deviances,
    robust_correlations,
)
from hdci.mixed.spectrum import Response, Spectrum

_MAX_OUTLIER_CHECKS = 100


@dataclass
class ForwardSelection:
    """The state of forward selection for one response.

    Attributes
    ----------
    step
        The response's component along the newest member's direction, or None if the variance ratio
        has just been fitted.
    fitted_squares
        yᵀPy when the ratio was last fitted.
    """

    spectrum: Spectrum
    response: Response
    is_strict: bool = False
    is_done: bool = False
    step: float | None = None
    fitted_squares: float = np.inf
    projection: Projection = field(init=False)
    fit: Fit = field(init=False)

    def __post_init__(self) -> None:
        self.fit_ratio([])

    def fit_ratio(self, members: list[int]) -> None:
        ratio_index = best_ratio(self.spectrum, self.response, members)
        self.projection = Projection(self.spectrum, self.response, members, ratio_index)
        self.step, self.fitted_squares = None, self.projection.squares

    def give_up(self) -> None:
        """End the search, unless a newly fitted ratio might yet let a predictor in."""
        self.is_done = self.step is None
        if not self.is_done:
            self.fit_ratio(self.projection.members)

    @property
    def vectors(self) -> Floats:
        """The vectors that the next round needs multiplied with every predictor."""
        return self.projection.vectors if self.step is None else self.projection.duals[-1:]


class Candidates(NamedTuple):
    """The predictors that pass the threshold before the outlier check, the strongest first.

    Attributes
    ----------
    kept
        The share of each one's information that is left once its own term is removed from K.
    bound
        The threshold on a candidate's squared correlation, after dividing by `kept`.
    """

    predictors: Indices
    kept: Floats
    bound: float


def propose(search: ForwardSelection, products: Floats) -> Candidates | None:
    """Begin a round, which ends here if there is no candidate.

    `products` is the search's `vectors` times every predictor.
    """
    # 1. Score every predictor, given the members.
    if search.step is None:
        search.fit = Fit.of(search.projection, products, search.is_strict)
    else:
        search.fit.update_scores(products[0], search.step)

    # 2. Start again, strictly, if the fit has begun to collapse.
    if not search.is_strict and search.fit.is_collapsing():
        search.is_strict = True
        search.fit_ratio([])
        return None

    # 3. Find the predictors that pass the bound.
    candidates = candidates_of(search.fit)
    if not candidates:
        search.give_up()
    return candidates


def admit(
    search: ForwardSelection, candidates: Candidates, direction: Directions, correlation: float
) -> None:
    """End a round. `direction` and the outlier-corrected `correlation` are the top candidate's."""
    # 4. Choose the strongest candidate that passes the outlier check.
    entrant = _survivor(search.fit, candidates, direction, correlation)
    if not entrant:
        search.give_up()
        return

    # 5. Add it.
    search.step = search.projection.add(*entrant)
    search.fit = replace(search.fit, products=NO_FLOATS)  # a view that keeps a whole batch alive

    # 6. Fit the variance ratio again once it is stale.
    if search.projection.squares < constants.REFIT_SHARE * search.fitted_squares:
        search.fit_ratio(search.projection.members)


def candidates_of(fit: Fit) -> Candidates | None:
    """Return the predictors that pass a slightly relaxed Benjamini–Hochberg threshold, if any."""
    projection = fit.projection
    spectrum, response, size = projection.spectrum, projection.response, len(projection.members)
    is_full = size >= min(constants.MAX_MEMBERS, spectrum.degrees_of_freedom // 3)
    if is_full or projection.squares <= response.squares_floor:
        return None
    tested = max(spectrum.width - response.untested.size, 1)
    rank = size + 1 + spectrum.degrees_of_freedom / constants.SAMPLES_PER_RANK
    bound = squared_correlation_threshold(
        projection.degrees_of_freedom - 1, constants.SEARCH_RATE * min(rank / tested, 1)
    )
    share = _released_share(spectrum.degrees_of_freedom, tested)

    # A candidate keeps at least 1 − share of its information, so few need a closer look.
    gains = fit.scores * fit.scores / fit.information
    gains[response.untested] = 0
    near = (gains > bound * projection.squares * (1 - share)).nonzero()[0]
    if not near.size:
        return None
    information = fit.information[near]
    kept = np.maximum(1 - share * projection.ratio * spectrum.weights[near] * information, 1e-9)
    strengths = fit.deflated(np.sqrt(gains[near] / projection.squares), near) ** 2 / kept
    is_new = (
        information >= constants.MIN_NOVELTY * spectrum.information[projection.ratio_index, near]
    )
    passing = (is_new & (strengths > bound)).nonzero()[0]
    if not passing.size:
        return None
    rounded = strengths[passing].astype(np.float32)  # so that the first of identical rows leads
    order = passing[(-rounded).argsort(kind="stable")[:_MAX_OUTLIER_CHECKS]]
    return Candidates(near[order], kept[order], bound)


@lru_cache(maxsize=1024)
def squared_correlation_threshold(degrees_of_freedom: int, tail: float) -> float:
    """Return the squared correlation at which the two-sided p-value is `tail`."""
    least_t = scipy.special.stdtrit(degrees_of_freedom, tail / 2)
    return least_t**2 / (least_t**2 + degrees_of_freedom)


def _released_share(degrees_of_freedom: int, tested: int) -> float:
    """Return the share of a candidate's own term in K that is removed when it is tested.

    Among a few dozen predictors, a candidate's own term would absorb its effect. Among hundreds,
    removing it all lets selection run away: to null genes if samples are few, and to every small
    effect if samples far outnumber the predictors.
    """
    wanted = max(
        (constants.MAX_MEMBERS / tested) ** 2,
        constants.RELEASED_SHARE * tested / degrees_of_freedom,
    )
    return min(wanted, degrees_of_freedom / (degrees_of_freedom + tested))


def _survivor(
    fit: Fit, candidates: Candidates, direction: Directions, correlation: float
) -> tuple[int, Directions] | None:
    """Return the strongest candidate that passes the outlier check, if any does."""
    leader, others = candidates.predictors[:1], candidates.predictors[1:]
    if (
        fit.deflated(np.array([correlation]), leader)[0] ** 2 / candidates.kept[0]
        > candidates.bound
    ):
        return int(leader[0]), direction
    if not others.size:
        return None
    directions = fit.projection.directions_of(fit.projection.spectrum.rotated[others])
    correlations = fit.deflated(robust_correlations([fit.projection], directions), others)
    strengths = correlations**2 / candidates.kept[1:]
    best = int(strengths.astype(np.float32).argmax())
    return (int(others[best]), directions.row(best)) if strengths[best] > candidates.bound else None


# Run many searches side by side, so that they share each pass over the matrix.
#
# This changes the speed alone: each search goes as it would by itself.

_PRODUCT_CELLS = 6_000_000
_STATE_CELLS = 2_000_000
_MAX_SEARCHES = 64


def select_each(spectrum: Spectrum, responses: Mapping[int, Response]) -> Iterator[tuple[int, Fit]]:
    """Yield each response's key and its fit, as their searches end."""
    width = max(spectrum.width, 1)
    most_searches = min(_STATE_CELLS // width + 1, _MAX_SEARCHES)
    waiting = deque(responses.items())
    running: deque[tuple[int, ForwardSelection]] = deque()
    while waiting or running:
        while waiting and len(running) < most_searches:
            key, response = waiting.popleft()
            running.append((key, ForwardSelection(spectrum, response, response.is_suspect)))
        batch, cells = [], 0
        while running and cells < _PRODUCT_CELLS:
            batch.append(running.popleft())
            cells += len(batch[-1][1].vectors) * width
        _one_round(spectrum, [search for _, search in batch])
        for key, search in batch:
            if search.is_done:
                yield key, search.fit
            else:
                running.append((key, search))


def _one_round(spectrum: Spectrum, searches: list[ForwardSelection]) -> None:
    refitted = [search for search in searches if search.step is None]
    for search, by_sample in _multiplied(refitted, spectrum.basis):
        search.projection.set_samples(by_sample)

    proposals = []
    for search, products in _multiplied(searches, spectrum.rotated.T):
        if candidates := propose(search, products):
            proposals.append((search, candidates))
    if not proposals:
        return

    # Correct every search's top candidate for outliers, in one batch.
    projections = [search.projection for search, _ in proposals]
    leaders = spectrum.rotated[[candidates.predictors[0] for _, candidates in proposals]]
    rotated = np.array(list(map(Projection.rotated_directions, projections, leaders)))
    directions = Directions(rotated, rotated @ spectrum.basis)
    correlations = robust_correlations(projections, directions)
    for index, (search, candidates) in enumerate(proposals):
        admit(search, candidates, directions.row(index), correlations[index])


def _multiplied(
    searches: list[ForwardSelection], matrix: Floats
) -> Iterator[tuple[ForwardSelection, Floats]]:
    """Yield each search with its `vectors` times the matrix, from one product."""
    if not searches:
        return
    vectors = [search.vectors for search in searches]
    products = np.concatenate(vectors, dtype=matrix.dtype) @ matrix
    spans = pairwise(accumulate(map(len, vectors), initial=0))
    for search, (start, stop) in zip(searches, spans, strict=True):
        yield search, products[start:stop]


def fit_each(spectrum: Spectrum, responses: Sequence[Response]) -> Iterator[tuple[int, Fit]]:
    """Yield each response's position and its fit, as they finish. A fit is large: keep few."""
    if len(spectrum.variants) == 1:
        yield from select_each(spectrum, dict(enumerate(responses)))
        return
    # Selected genes can explain part of the donors' variance. So that variance is fitted again
    # after the search, and the search is repeated if it has changed.
    first = {index: _best_donor_ratio(spectrum, each, []) for index, each in enumerate(responses)}
    second = {}
    for index, fit in _search_variants(spectrum, responses, first):
        members = fit.projection.members
        variant = (
            _best_donor_ratio(spectrum, responses[index], members) if members else first[index]
        )
        if variant == first[index]:
            yield index, fit
        else:
            second[index] = variant
    yield from _search_variants(spectrum, responses, second)


def fit_one(spectrum: Spectrum, response: Response) -> Fit:
    return next(fit_each(spectrum, [response]))[1]


def fit_given(spectrum: Spectrum, response: Response, members: list[int]) -> Fit:
    """Return the fit with these members, and no selection."""
    if len(spectrum.variants) > 1:
        variant = spectrum.variants[_best_donor_ratio(spectrum, response, members)]
        spectrum, response = variant, response.whitened(spectrum, variant)
    return Fit.at(Projection(spectrum, response, members, best_ratio(spectrum, response, members)))


def _best_donor_ratio(spectrum: Spectrum, response: Response, members: list[int]) -> int:
    """Return the position in `DONOR_RATIOS` with the highest restricted likelihood."""
    best = np.array(
        [
            deviances(variant, response.whitened(spectrum, variant), members).min() + variant.offset
            for variant in spectrum.variants
        ]
    )
    return int(np.argmax(best <= best.min() + 1e-4))  # the first of any ties, up to rounding


def _search_variants(
    spectrum: Spectrum, responses: Sequence[Response], chosen: Mapping[int, int]
) -> Iterator[tuple[int, Fit]]:
    for number, variant in enumerate(spectrum.variants):
        own = [index for index in chosen if chosen[index] == number]
        moved = {index: responses[index].whitened(spectrum, variant) for index in own}
        yield from select_each(variant, moved)
