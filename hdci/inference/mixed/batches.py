"""Run many searches side by side, so that they share each pass over the matrix.

This changes the speed alone: each search goes as it would by itself.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise

import numpy as np

from hdci.common.arrays import Floats
from hdci.inference.mixed.fit import Fit
from hdci.inference.mixed.guard import guarded_correlations
from hdci.inference.mixed.projection import Directions, Projection
from hdci.inference.mixed.response import Response
from hdci.inference.mixed.selection import Search, admit, propose
from hdci.inference.mixed.spectrum import Spectrum

_PRODUCT_CELLS = 6_000_000
_STATE_CELLS = 2_000_000
_MOST_SEARCHES = 64


def select_each(spectrum: Spectrum, responses: Mapping[int, Response]) -> Iterator[tuple[int, Fit]]:
    """Yield each response's key and its fit, as their searches end."""
    width = max(spectrum.width, 1)
    most_searches = min(_STATE_CELLS // width + 1, _MOST_SEARCHES)
    waiting = deque(responses.items())
    running: deque[tuple[int, Search]] = deque()
    while waiting or running:
        while waiting and len(running) < most_searches:
            key, response = waiting.popleft()
            running.append((key, Search(spectrum, response)))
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


def _one_round(spectrum: Spectrum, searches: list[Search]) -> None:
    refitted = [search for search in searches if search.step is None]
    for search, by_sample in _multiplied(refitted, spectrum.basis):
        search.projection.set_samples(by_sample)

    proposals = []
    for search, products in _multiplied(searches, spectrum.rotated.T):
        if candidates := propose(search, products):
            proposals.append((search, candidates))
    if not proposals:
        return

    # The guard looks at every search's leading candidate at once.
    projections = [search.projection for search, _ in proposals]
    leaders = spectrum.rotated[[candidates.predictors[0] for _, candidates in proposals]]
    rotated = np.array(list(map(Projection.rotated_directions, projections, leaders)))
    directions = Directions(rotated, rotated @ spectrum.basis)
    correlations = guarded_correlations(projections, directions)
    for at, (search, candidates) in enumerate(proposals):
        admit(search, candidates, directions.row(at), correlations[at])


def _multiplied(searches: list[Search], matrix: Floats) -> Iterator[tuple[Search, Floats]]:
    """Yield each search with its `vectors` times the matrix, from one product."""
    if not searches:
        return
    vectors = [search.vectors for search in searches]
    products = np.concatenate(vectors, dtype=matrix.dtype) @ matrix
    spans = pairwise(accumulate(map(len, vectors), initial=0))
    for search, (start, stop) in zip(searches, spans, strict=True):
        yield search, products[start:stop]
