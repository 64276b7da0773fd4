"""The logistic and Cox likelihoods, for many models of one outcome at once.

`linear` is (samples, models): each model's log odds or log hazard. `terms` is (samples, models, k):
the k terms of each model.
"""

from typing import NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices

_LOWEST_LOG_RISK = -300.0  # below the highest, so that no risk set's total is zero


class Derivatives(NamedTuple):
    """Each model's log likelihood and information.

    `residuals` are the observed less the expected events, which times `terms` give the gradient.
    """

    log_likelihood: Floats
    residuals: Floats
    information: Floats


def _products(left: Floats, right: Floats) -> Floats:
    """Return each model's (k, k) sum of outer products, over the first axis."""
    return left.transpose(1, 2, 0) @ right.transpose(1, 0, 2)


class Logistic:
    """The likelihood of an outcome with two levels."""

    def __init__(self, events: Floats) -> None:
        self.events = events

    def derivatives(self, linear: Floats, terms: Floats) -> Derivatives:
        chances = scipy.special.expit(linear)
        residuals = self.events[:, None] - chances
        log_likelihood = np.log(np.maximum(1 - np.abs(residuals), 1e-300)).sum(axis=0)
        variances = chances * (1 - chances)
        information = _products(terms * variances[..., None], terms)
        return Derivatives(log_likelihood, residuals, information)

    def contributions(self, linear: Floats, term: Floats) -> Floats:
        """Return each sample's part of the gradient along one term of each model."""
        return term * (self.events[:, None] - scipy.special.expit(linear))


class _RiskSets:
    """One stratum's risk sets: one for each event, from the latest, so that each holds the last.

    By Efron's rule for ties, m events at one time join their m sets by an m-th each.
    """

    def __init__(self, times: Floats, events: Floats, is_inside: np.ndarray) -> None:
        has_event = is_inside & (events > 0)
        negated_times, ties = np.unique(-times[has_event], return_counts=True)
        count, sets = ties.size, int(ties.sum())
        # A sample joins at the latest event that it lived to see.
        joins_at = negated_times.searchsorted(-times)
        joining = np.flatnonzero(is_inside & (joins_at < count))
        groups = joins_at[joining] + count * has_event[joining]
        self.to_groups = scipy.sparse.csr_array(
            (np.ones(joining.size), (groups, joining)), (2 * count, times.size)
        )
        first_sets, time_of_set = ties.cumsum() - ties, np.repeat(np.arange(count), ties)
        censored = scipy.sparse.csr_array(
            (np.ones(count), (first_sets, np.arange(count))), (sets, count)
        )
        self.tied = scipy.sparse.csr_array(
            (1 / ties[time_of_set], (np.arange(sets), time_of_set)), (sets, count)
        )
        self.to_sets = scipy.sparse.hstack([censored, self.tied], format="csr")
        self._from_sets, self._from_groups = self.to_sets.T.tocsr(), self.to_groups.T.tocsr()

    def totals(self, by_sample: Floats) -> Floats:
        """Return the sum over each set's samples."""
        flat = by_sample.reshape(len(by_sample), -1)
        joining = self.to_sets @ (self.to_groups @ flat)
        return joining.cumsum(axis=0).reshape(len(joining), *by_sample.shape[1:])

    def while_at_risk(self, by_set: Floats) -> Floats:
        """Return the sum over each sample's sets."""
        return self._from_groups @ (self._from_sets @ by_set[::-1].cumsum(axis=0)[::-1])

    def at_own_event(self, by_set: Floats) -> Floats:
        """Return the mean over the sets of each sample's own event, or 0 if it has none."""
        return self.to_groups[self.tied.shape[1] :].T @ (self.tied.T @ by_set)


class Cox:
    """The partial likelihood of censored times, with a baseline hazard for each stratum."""

    def __init__(self, times: Floats, events: Floats, strata: Indices) -> None:
        self.events = events
        with_events = np.unique(strata[events > 0])
        self._strata = [_RiskSets(times, events, strata == each) for each in with_events]

    def derivatives(self, linear: Floats, terms: Floats) -> Derivatives:
        linear = _from_highest(linear)
        risks = np.exp(linear)
        weighted = terms * risks[..., None]
        log_likelihood, hazards = self.events @ linear, np.zeros(linear.shape)
        _, models, size = terms.shape
        information = np.zeros((models, size, size))
        for sets in self._strata:
            totals = sets.totals(risks)
            means = sets.totals(weighted) / totals[..., None]
            log_likelihood -= np.log(totals).sum(axis=0)
            hazards += sets.while_at_risk(1 / totals)
            information -= _products(means, means)
        information += _products(weighted * hazards[..., None], terms)
        return Derivatives(log_likelihood, self.events[:, None] - risks * hazards, information)

    def contributions(self, linear: Floats, term: Floats) -> Floats:
        """Return each sample's part of the gradient along one term of each model."""
        risks = np.exp(_from_highest(linear))
        parts = self.events[:, None] * term
        for sets in self._strata:
            totals = sets.totals(risks)
            means = sets.totals(risks * term) / totals
            expected = term * sets.while_at_risk(1 / totals) - sets.while_at_risk(means / totals)
            parts -= sets.at_own_event(means) + risks * expected
        return parts


Likelihood = Logistic | Cox


def _from_highest(linear: Floats) -> Floats:
    return np.maximum(linear - linear.max(axis=0), _LOWEST_LOG_RISK)
