"""Fit responses, choosing the donors' variance for each where there are donors."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hdci.inference.mixed.batches import select_each
from hdci.inference.mixed.fit import Fit
from hdci.inference.mixed.likelihood import best_ratio, deviances
from hdci.inference.mixed.projection import Projection
from hdci.inference.mixed.response import Response
from hdci.inference.mixed.spectrum import Spectrum


def fit_each(spectrum: Spectrum, responses: Sequence[Response]) -> Iterator[tuple[int, Fit]]:
    """Yield each response's position and its fit, as they finish. A fit is large: keep few."""
    if len(spectrum.variants) == 1:
        yield from select_each(spectrum, dict(enumerate(responses)))
        return
    # Selected genes can explain part of what seemed the donors' own, so their variance is fitted
    # a second time, and the search repeated if it has changed.
    first = {at: _best_variant(spectrum, each, []) for at, each in enumerate(responses)}
    second = {}
    for at, fit in _search_variants(spectrum, responses, first):
        members = fit.projection.members
        variant = _best_variant(spectrum, responses[at], members) if members else first[at]
        if variant == first[at]:
            yield at, fit
        else:
            second[at] = variant
    yield from _search_variants(spectrum, responses, second)


def fit_one(spectrum: Spectrum, response: Response) -> Fit:
    return next(fit_each(spectrum, [response]))[1]


def fit_given(spectrum: Spectrum, response: Response, members: list[int]) -> Fit:
    """Return the fit with these members, and no selection."""
    if len(spectrum.variants) > 1:
        variant = spectrum.variants[_best_variant(spectrum, response, members)]
        spectrum, response = variant, response.moved(spectrum, variant)
    return Fit.at(Projection(spectrum, response, members, best_ratio(spectrum, response, members)))


def _best_variant(spectrum: Spectrum, response: Response, members: list[int]) -> int:
    """Return the position in `DONOR_RATIOS` with the highest restricted likelihood."""
    best = np.array(
        [
            deviances(variant, response.moved(spectrum, variant), members).min() + variant.offset
            for variant in spectrum.variants
        ]
    )
    return int(np.argmax(best <= best.min() + 1e-4))  # of equals, whatever the rounding, the first


def _search_variants(
    spectrum: Spectrum, responses: Sequence[Response], chosen: Mapping[int, int]
) -> Iterator[tuple[int, Fit]]:
    for number, variant in enumerate(spectrum.variants):
        own = [at for at in chosen if chosen[at] == number]
        moved = {at: responses[at].moved(spectrum, variant) for at in own}
        yield from select_each(variant, moved)
