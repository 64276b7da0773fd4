"""Test each selected gene given the others, find its look-alikes, and rank the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betainc, betaincinv, comb

from hdci.arrays import Floats, Indices
from hdci.inference.group_tests import GroupTests, one_for_each_gene
from hdci.inference.mixed.guard import guarded, guarded_correlations
from hdci.inference.mixed.projection import Response
from hdci.inference.mixed.selection import Fit, fit_all
from hdci.inference.mixed.spectrum import Spectrum
from hdci.inference.multiple_testing import benjamini_hochberg, signed_deviates

RIVAL_GAIN = 0.25
COVERAGE = 0.98
# The guard costs n² for a predictor, so among the unselected only the leaders get it.
_GUARDED_BELOW = 1e-3
_GUARD_BLOCK = 1024
_SERIOUS = 1e-3  # of the gene's own likelihood: rivals above this are guarded too


def correlation_tail(correlations: Floats, freedom: int, terms: Indices | int = 1) -> Floats:
    """The p-value of a multiple correlation with `terms` predictors, which leave `freedom`."""
    return betainc(freedom / 2, terms / 2, np.clip(1 - correlations**2, 0, 1))


@dataclass(frozen=True)
class Selected:
    """The selected genes. Nearly always a gene has one selected transcript.

    Attributes
    ----------
    leads
        Each gene's first selected predictor.
    directions : (genes, k) array
        Unit vectors that combine the duals. Dropping the gene from S puts that combination back
        into P.
    steps
        The response's length along each direction, with the effect's sign.
    """

    leads: Indices
    sizes: Indices
    effects: Floats
    directions: Floats
    steps: Floats

    @classmethod
    def of(cls, fit: Fit) -> "Selected":
        projection = fit.projection
        members = np.array(projection.members, dtype=np.int64)
        groups = projection.spectrum.groups[members]
        _, first, sizes = np.unique(groups, return_index=True, return_counts=True)
        explained = projection.duals @ projection.response.rotated
        directions = projection.mixing.T[first]
        effects = directions @ explained
        for at in np.flatnonzero(sizes > 1):
            together = projection.mixing.T[groups == groups[first[at]]]
            # Transcripts would hide each other, so the effect is the first's without the rest.
            weights = np.linalg.solve(together[1:] @ together[1:].T, together[1:] @ together[0])
            effects[at] -= weights @ together[1:] @ explained
            weights = np.linalg.solve(together @ together.T, together @ explained)
            directions[at] = np.copysign(1, effects[at]) * weights @ together
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        return cls(members[first], sizes, effects, directions, directions @ explained)


class GeneTests:
    """The tests that follow from a fit. Results name predictors by their row in the raw matrix."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.projection, self.spectrum = fit, fit.projection, fit.projection.spectrum
        self.selected = Selected.of(fit)
        self.genes = self.spectrum.genes - bool(self.projection.response.own.size)
        # Each gene's P x / √(xᵀPx), Py and diagonal of P, with that gene out of S.
        self._predictors = self.selected.directions @ self.projection.sample_duals
        self._responses = self.selected.steps[:, None] * self._predictors
        self._responses += self.projection.sample_residual
        self._diagonals = self.projection.diagonal + self._predictors**2

    @cached_property
    def _selected_correlations(self) -> Floats:
        steps, roots = self.selected.steps, np.sqrt(self._diagonals)
        lengths = np.sqrt(self.projection.squares + steps**2)
        responses = self._responses / roots / lengths[:, None]
        freedom = self.projection.freedom + 1
        return guarded(steps / lengths, self._predictors / roots, responses, freedom)

    @cached_property
    def p_values(self) -> Floats:
        """For each selected gene, allowing for the choice among its transcripts."""
        leads, sizes = self.selected.leads, self.selected.sizes
        tails = correlation_tail(self._selected_correlations, self.projection.freedom, sizes)
        return np.minimum(comb(self.spectrum.transcripts[leads], sizes) * tails, 1)

    @cached_property
    def q_values(self) -> Floats:
        return benjamini_hochberg(self.p_values, tests=self.genes)

    def _likelihoods(self, correlations: Floats) -> Floats:
        left = np.maximum(1 - correlations**2, 1e-8)
        return (left.min() / left) ** ((self.projection.freedom + 1) / 2)

    def _rivals(self, at: int) -> tuple[Indices, Floats]:
        """The predictors that gain much when a gene leaves S, with their relative likelihoods."""
        fit, projection = self.fit, self.projection
        lead, step = self.selected.leads[at], self.selected.steps[at]
        restored = self.selected.directions[at] @ fit.products
        scores, information = fit.scores + step * restored, fit.information + restored**2
        is_rival = scores**2 / information - self._gains >= RIVAL_GAIN * step**2
        is_rival[projection.response.own], is_rival[lead] = False, True
        rivals, length = np.flatnonzero(is_rival), np.sqrt(projection.squares + step**2)
        correlations = scores[rivals] / np.sqrt(information[rivals]) / length
        correlations[rivals == lead] = self._selected_correlations[at]
        likelihoods = self._likelihoods(correlations)
        serious = np.flatnonzero(likelihoods > _SERIOUS * likelihoods[rivals == lead])
        serious = serious[rivals[serious] != lead]
        if not serious.size:
            return rivals, likelihoods
        serious = serious[np.argsort(-likelihoods[serious])[:_GUARD_BLOCK]]
        some, roots = rivals[serious], np.sqrt(self._diagonals[at])
        by_sample = projection.apply(self.spectrum.rotated[some]) @ self.spectrum.basis
        by_sample += np.outer(restored[some], self._predictors[at])
        correlations[serious] = guarded(
            correlations[serious],
            by_sample / roots / np.sqrt(information[some, None]),
            self._responses[at] / roots / length,
            projection.freedom + 1,
        )
        return rivals, self._likelihoods(correlations)

    def look_alikes(self, at: int) -> Indices:
        """The predictors of the fewest other genes that, with this one, hold `COVERAGE`."""
        spectrum, lead = self.spectrum, self.selected.leads[at]
        rivals, likelihoods = self._rivals(at)
        if rivals.size == 1:
            return rivals[:0]
        groups, group_of = np.unique(spectrum.groups[rivals], return_inverse=True)
        weights = np.bincount(group_of, likelihoods * spectrum.weights[rivals])
        shares = np.sort(weights)[::-1] / weights.sum()
        least = shares[np.searchsorted(np.cumsum(shares), COVERAGE)] * weights.sum()
        # Genes tied with the last one needed are as good as it is.
        inside = (weights >= least * (1 - 1e-6)) & (groups != spectrum.groups[lead])
        order = np.argsort(-weights[group_of].astype(np.float32), kind="stable")
        return rivals[order][inside[group_of][order]]

    @cached_property
    def _gains(self) -> Floats:
        return self.fit.scores**2 / self.fit.information

    def of_selected(self, fdr: float) -> GroupTests:
        """The selected genes, with look-alikes and plots for those with a q-value up to `fdr`."""
        leads, scales = self.selected.leads, self.spectrum.scales[self.selected.leads]
        effects = self.selected.effects / scales
        wanted = np.flatnonzero(self.q_values <= fdr).tolist()
        tests = GroupTests(
            rows=leads,
            effects=effects,
            statistics=signed_deviates(self.p_values, effects),
            p_values=self.p_values,
            q_values=self.q_values,
            look_alikes={leads[at]: self.look_alikes(at) for at in wanted},
            adjusted={leads[at]: self._left_out_errors(at) for at in wanted},
        )
        order = np.lexsort([-np.abs(self.selected.steps), self.p_values])
        return tests.taken(order).renumbered(self.spectrum.rows)

    def _left_out_errors(self, at: int) -> Floats:
        """The gene and the response, less what the rest predicts for a sample left out."""
        selected = self.selected
        unit = self.spectrum.scales[selected.leads[at]] * selected.steps[at] / selected.effects[at]
        return np.array([unit * self._predictors[at], self._responses[at]]) / self._diagonals[at]

    @cached_property
    def correlations(self) -> Floats:
        """Each predictor's partial correlation with the response, given all the members."""
        fit, freedom = self.fit, self.projection.freedom - 1
        correlations = fit.scores / np.sqrt(fit.information * self.projection.squares)
        if self.projection.squares <= self.projection.response.least_squares:
            return np.zeros_like(correlations)
        correlations[self.projection.members] = correlations[self.projection.response.own] = 0
        least = np.sqrt(1 - betaincinv(freedom / 2, 0.5, _GUARDED_BELOW))
        leaders = np.flatnonzero(np.abs(correlations) > least)
        for first in range(0, leaders.size, _GUARD_BLOCK):
            some = leaders[first : first + _GUARD_BLOCK]
            directions = self.projection.directions_of(self.spectrum.rotated[some])
            correlations[some] = guarded_correlations(self.projection, directions)
        return correlations

    def of_all(self, fdr: float) -> GroupTests:
        """Every gene. Only a selected one can be a discovery, since the others lend each other
        their evidence; their q-value is the rate at which each would be the next.
        """
        fit, spectrum, selected = self.fit, self.spectrum, self.of_selected(1.0)
        spoken_for = spectrum.groups[self.selected.leads]
        order = np.argsort(-np.abs(self.correlations).astype(np.float32), kind="stable")
        order = order[~np.isin(spectrum.groups[order], spoken_for)]
        order = order[~np.isin(order, self.projection.response.own)]
        best = one_for_each_gene(order, spectrum.groups)
        tails = correlation_tail(self.correlations[best], self.projection.freedom - 1)
        p_values = np.minimum(tails * spectrum.transcripts[best], 1)
        q_values = np.minimum(p_values * self.genes / (selected.rows.size + 1), 1)
        q_values[q_values <= fdr] = 1  # selection ran out of room
        effects = fit.scores[best] / fit.information[best] / spectrum.scales[best]
        tests = GroupTests(
            rows=np.append(selected.rows, spectrum.rows[best]),
            effects=np.append(selected.effects, effects),
            statistics=np.append(selected.statistics, signed_deviates(tails, effects)),
            p_values=np.append(selected.p_values, p_values),
            q_values=np.append(selected.q_values, q_values),
            look_alikes=selected.look_alikes,
            adjusted=selected.adjusted,
        )
        return tests.taken(np.lexsort([tests.p_values, tests.q_values > fdr]))


def selected_tests(
    spectrum: Spectrum, responses: Sequence[Response], fdr: float
) -> list[GroupTests]:
    """Fit each response, and test the genes selected for it."""
    return fit_all(spectrum, responses, fdr, lambda fit: GeneTests(fit).of_selected(fdr))
