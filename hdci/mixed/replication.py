"""Test a list of discoveries in another cohort."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.mixed.gene_tests import (
    SelectedGenes,
    correlation_tail,
    selected_correlations,
    selected_tests,
)
from hdci.mixed.intervals import coefficients
from hdci.mixed.model import Fit
from hdci.mixed.selection import fit_given
from hdci.mixed.spectrum import Response, Spectrum
from hdci.stats.group_tests import GroupTests
from hdci.stats.multiple_testing import combined_p_values
from hdci.stats.standardize import Standardized

REPLICATED_BELOW = 0.05
_MIN_NOVELTY = 1e-4


class Replication(NamedTuple):
    """Each discovery's test in one cohort. Values are −1 or NaN where it cannot be tested.

    Attributes
    ----------
    rows, signs
        The row that was tested, and the sign of its correlation with the discovery's own gene.
    effects, errors
        Standardised coefficients: the response's sds for one sd of the discovery's gene.
    p_values
        One-sided p-values, in the direction of the original effect.
    """

    rows: Indices
    signs: Floats
    effects: Floats
    errors: Floats
    p_values: Floats

    @property
    def verdicts(self) -> list[bool | None]:
        return verdicts_of(self.p_values)


def verdicts_of(p_values: Floats) -> list[bool | None]:
    """Return whether each one-sided test replicates, or None where there was no test."""
    return [None if math.isnan(p) else p < REPLICATED_BELOW for p in p_values.tolist()]


def alternative_signs(fit: Fit, rows: Indices) -> list[float]:
    """Return the sign of each row's correlation with the first row of a discovery's set."""
    spectrum = fit.projection.spectrum
    predictors = spectrum.rows.searchsorted(rows)
    vectors = spectrum.rotated[predictors] * spectrum.scales[predictors, None]
    return np.copysign(1, vectors @ (fit.projection.shrinkage * vectors[0])).tolist()


def sd_ratios(matrix: Standardized, values: Floats, rows: Indices) -> Floats:
    """Return the response's sd divided by each row's sd, both adjusted for the covariates."""
    return matrix.design.adjust(values).std() / np.abs(matrix.scales[rows])


def replicate(
    spectrum: Spectrum, response: Response, choices: Sequence[dict[int, float]], directions: Floats
) -> Replication:
    """Test each discovery, in its direction, given the others.

    `choices` has each discovery's candidate rows with their signs, in order of preference.
    """
    count = len(choices)
    result = Replication(np.full(count, -1), *np.full((4, count), np.nan))
    members: list[int] = []
    for index, rows in enumerate(choices):
        usable = (
            j for j in spectrum.predictors_in(list(rows)) if _is_new(spectrum, response, members, j)
        )
        if (member := next(usable, None)) is not None:
            members.append(int(member))
            result.rows[index] = spectrum.rows[member]
            result.signs[index] = rows[int(result.rows[index])]
    if not members:
        return result

    fit, tested = fit_given(spectrum, response, members), np.flatnonzero(result.rows >= 0)
    selected, (effects, errors) = SelectedGenes.of(fit), coefficients(fit)
    by_lead = dict(zip(selected.leads.tolist(), selected_correlations(fit, selected), strict=True))
    correlations = np.array([by_lead[member] for member in members])
    signs = result.signs[tested] * np.sign(spectrum.scales[members])
    one_sided = correlation_tail(correlations, fit.projection.degrees_of_freedom) / 2
    agrees = correlations * signs * directions[tested] > 0
    sd = response.by_sample(spectrum).std()
    result.p_values[tested] = np.where(agrees, one_sided, 1 - one_sided)
    result.effects[tested] = signs * effects[members] / sd
    result.errors[tested] = errors[members] / sd
    return result


def _is_new(spectrum: Spectrum, response: Response, members: list[int], predictor: int) -> bool:
    """Whether a predictor is of another gene than `members`, and not collinear with them."""
    taken = spectrum.groups[[*members, *response.untested]]
    if spectrum.groups[predictor] in taken or len(members) >= spectrum.degrees_of_freedom // 2:
        return False
    roots = np.linalg.qr(spectrum.rotated[[*members, predictor]].T).R
    if len(roots) <= len(members):
        return False
    return bool(roots[-1, -1] ** 2 > _MIN_NOVELTY * np.sum(roots[:, -1] ** 2))


# Tests of the discoveries within each cohort, and leave-one-cohort-out replication.


class CohortTests(NamedTuple):
    """One cohort's tests for one response. Effects are in the units of the whole matrix.

    Attributes
    ----------
    of_list
        The tests of the discoveries from all cohorts together.
    of_others
        The tests of the discoveries from the other cohorts, if this cohort was left out of a
        search.
    """

    samples: int
    of_list: Replication
    of_others: Replication | None


def in_cohort(
    spectrum: Spectrum,
    responses: Sequence[Response],
    lists: Sequence[GroupTests],
    members: Indices,
    others_lists: Sequence[GroupTests | None],
) -> list[CohortTests]:
    """Test each response's list in the samples `members`, and any list of other samples too."""
    part, restricted = _for_samples(spectrum, responses, members)
    results = []
    for response, found, theirs in zip(restricted, lists, others_lists, strict=True):
        of_others = _tested(part, response, theirs) if theirs else None
        results.append(CohortTests(members.size, _tested(part, response, found), of_others))
    return results


def lists_in(
    spectrum: Spectrum, responses: Sequence[Response], kept: Indices, fdr: float
) -> list[GroupTests]:
    """Return each response's discoveries in the samples `kept`."""
    searched = selected_tests(*_for_samples(spectrum, responses, kept), fdr)
    return [tests.discoveries(fdr) for tests in searched]


def decisive_cohorts(p_values: Floats, weights: Floats) -> Indices:
    """Return the cohort without which each discovery is not significant, or −1.

    `p_values` is (cohorts, discoveries), one-sided.
    """
    without = np.array(
        [
            combined_p_values(np.delete(p_values, index, axis=0), np.delete(weights, index))
            for index in range(len(weights))
        ]
    )
    without = np.nan_to_num(without, nan=1)
    return np.where(without.max(axis=0) < REPLICATED_BELOW, -1, without.argmax(axis=0))


def _for_samples(
    spectrum: Spectrum, responses: Sequence[Response], kept: Indices
) -> tuple[Spectrum, list[Response]]:
    part = spectrum.for_samples(kept)
    return part, [y.for_samples(spectrum, part, kept) for y in responses]


def _tested(part: Spectrum, response: Response, found: GroupTests) -> Replication:
    choices = [{row: 1.0} for row in found.rows.tolist()]
    tests = replicate(part, response, choices, np.sign(found.effects))
    units = response.by_sample(part).std() / np.abs(part.scales[part.rows.searchsorted(found.rows)])
    return tests._replace(effects=tests.effects * units, errors=tests.errors * units)
