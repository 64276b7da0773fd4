"""A list in each of the cohorts that it was found in, and the same search with each left out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.inference.group_tests import GroupTests
from hdci.inference.mixed.gene_tests import selected_tests
from hdci.inference.mixed.replication import REPLICATED_BELOW, Replication, replicate
from hdci.inference.mixed.response import Response
from hdci.inference.mixed.spectrum import Spectrum
from hdci.inference.multiple_testing import combined_p_values


class InCohort(NamedTuple):
    """What one cohort says of one response. Effects are in the units of the whole matrix.

    Attributes
    ----------
    of_list
        Its tests of the list that all the cohorts gave.
    of_others
        Its tests of the list that the other cohorts gave, if that was asked for.
    """

    samples: int
    of_list: Replication
    of_others: Replication | None


def in_cohort(
    spectrum: Spectrum,
    responses: Sequence[Response],
    lists: Sequence[GroupTests],
    members: Indices,
    others_fdr: float | None,
) -> list[InCohort]:
    """Test each response's list in the samples `members`.

    With `others_fdr`, also search the other samples, and test their list at that rate.
    """
    others_lists: list[GroupTests | None] = [None] * len(responses)
    if others_fdr:
        others = np.delete(np.arange(spectrum.free.shape[1]), members)
        searched = selected_tests(*_on_samples(spectrum, responses, others), others_fdr)
        others_lists = [tests.discoveries(others_fdr) for tests in searched]
    part, seen = _on_samples(spectrum, responses, members)
    results = []
    for response, found, theirs in zip(seen, lists, others_lists, strict=True):
        of_others = _tested(part, response, theirs) if theirs else None
        results.append(InCohort(members.size, _tested(part, response, found), of_others))
    return results


def sole_supports(p_values: Floats, weights: Floats) -> Indices:
    """Return the cohort without which each discovery does not show in the others together, or −1.

    `p_values` is (cohorts, discoveries), one-sided.
    """
    without = np.array(
        [
            combined_p_values(np.delete(p_values, at, axis=0), np.delete(weights, at))
            for at in range(len(weights))
        ]
    )
    without = np.nan_to_num(without, nan=1)
    return np.where(without.max(axis=0) < REPLICATED_BELOW, -1, without.argmax(axis=0))


def _on_samples(
    spectrum: Spectrum, responses: Sequence[Response], kept: Indices
) -> tuple[Spectrum, list[Response]]:
    part = spectrum.on_samples(kept)
    return part, [Response.of(part, y.by_sample(spectrum)[kept], y.own) for y in responses]


def _tested(part: Spectrum, response: Response, found: GroupTests) -> Replication:
    choices = [{row: 1.0} for row in found.rows.tolist()]
    tests = replicate(part, response, choices, np.sign(found.effects))
    units = response.by_sample(part).std() / np.abs(part.scales[part.rows.searchsorted(found.rows)])
    return tests._replace(effects=tests.effects * units, errors=tests.errors * units)
