"""Odds and hazard ratios by maximum likelihood, for many genes at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices, Mask
from hdci.common.parallel import fill_blocks
from hdci.stats import donors as by_donor
from hdci.stats.multiple_testing import critical_value

# The logistic and Cox likelihoods, for many models of one outcome at once.
#
# `linear` is (samples, models): each model's log odds or log hazard. `terms` is (samples, models,
# k): the k terms of each model.

_LOWEST_LOG_RISK = -300.0  # relative to the highest, so that no risk set's total is zero


class Derivatives(NamedTuple):
    """Each model's log likelihood and information.

    `residuals` are the observed minus the expected events. Their product with `terms` is the
    gradient.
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
        probabilities = scipy.special.expit(linear)
        residuals = self.events[:, None] - probabilities
        log_likelihood = np.log(np.maximum(1 - np.abs(residuals), 1e-300)).sum(axis=0)
        variances = probabilities * (1 - probabilities)
        information = _products(terms * variances[..., None], terms)
        return Derivatives(log_likelihood, residuals, information)

    def contributions(self, linear: Floats, term: Floats) -> Floats:
        """Return each sample's part of the gradient along one term of each model."""
        return term * (self.events[:, None] - scipy.special.expit(linear))


class _RiskSets:
    """One stratum's risk sets, one for each event. They are nested, with the latest event first.

    By Efron's rule for ties, each of m tied events enters the m sets in steps of 1/m of its weight.
    """

    def __init__(self, times: Floats, events: Floats, is_inside: np.ndarray) -> None:
        has_event = is_inside & (events > 0)
        negated_times, ties = np.unique(-times[has_event], return_counts=True)
        count, sets = ties.size, int(ties.sum())
        # A sample enters at the latest event time at which it is still at risk.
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
        linear = _relative_to_maximum(linear)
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
        risks = np.exp(_relative_to_maximum(linear))
        parts = self.events[:, None] * term
        for sets in self._strata:
            totals = sets.totals(risks)
            means = sets.totals(risks * term) / totals
            expected = term * sets.while_at_risk(1 / totals) - sets.while_at_risk(means / totals)
            parts -= sets.at_own_event(means) + risks * expected
        return parts


Likelihood = Logistic | Cox


def _relative_to_maximum(linear: Floats) -> Floats:
    return np.maximum(linear - linear.max(axis=0), _LOWEST_LOG_RISK)


# The fit, by Newton's method

# The precisions of two normal priors on a log ratio. The vague prior affects no finite estimate.
_VAGUE_PRIOR, _WEAK_PRIOR = 100.0**-2, 2.5**-2
# A larger standard error than this means (near) separation: the likelihood is flat or has no
# maximum, and is less informative than the weak prior.
_MAX_STANDARD_ERROR = 2.5
# A range of log risks this wide also means separation. `Cox` floors the log risks slightly further
# out, and there a diverging fit would stop with a falsely small standard error.
_MAX_LOG_RISK_RANGE = 250.0
_MIN_RESIDUAL = 0.1
_MAX_STEPS, _TOLERANCE = 60, 1e-6
_BLOCK_CELLS = 100_000  # few enough to stay in the cache


class LogRatios(NamedTuple):
    """Log ratios and their standard errors. Where `is_separated`, both depend on the weak prior."""

    estimates: Floats
    errors: Floats
    is_separated: Mask


@dataclass(frozen=True)
class RatioModel:
    """Logistic or Cox models of one outcome, which all share the same covariates.

    `free` is (q, samples): the intercept and the covariates, as `Design.free` has them. With
    `donors`, the standard errors are the robust ones for clustered samples.
    """

    likelihood: Likelihood
    free: Floats
    donors: Indices

    @cached_property
    def _covariates(self) -> Floats:
        """(samples, terms). A baseline hazard takes the intercept's place."""
        return self.free[1:].T if isinstance(self.likelihood, Cox) else self.free.T

    @cached_property
    def _null_coefficients(self) -> Floats:
        return _fit_one(self.likelihood, self._covariates)

    @cached_property
    def _at_null(self) -> Derivatives:
        linear = self._covariates @ self._null_coefficients
        return self.likelihood.derivatives(linear[:, None], self._covariates[:, None])

    @property
    def null_log_likelihood(self) -> float:
        return float(self._at_null.log_likelihood[0])

    @cached_property
    def null_residuals(self) -> Floats:
        """Each sample's observed minus expected events, given only the covariates."""
        residuals = self._at_null.residuals[:, 0]
        # If the covariates separate the outcome, the residuals reflect only the prior.
        return residuals if np.abs(residuals).max() > _MIN_RESIDUAL else np.zeros(residuals.size)

    @cached_property
    def null_variances(self) -> Floats:
        """The null residuals' variances. A martingale residual's is the event probability."""
        terms = self.free.T
        probabilities = scipy.special.expit(
            terms @ _fit_one(Logistic(self.likelihood.events), terms)
        )
        return (
            probabilities
            if isinstance(self.likelihood, Cox)
            else probabilities * (1 - probabilities)
        )

    def critical_value(self, level: float) -> float:
        """Return the critical value of a two-sided interval at this level."""
        degrees_of_freedom = self.donors.max() if self.donors.size else np.inf
        return critical_value(degrees_of_freedom, level)

    def fit_each(self, predictors: Floats, chosen: Indices) -> LogRatios:
        """Fit a model for each `chosen` row of `predictors`, which are standardised."""
        count = chosen.size
        result = LogRatios(np.empty(count), np.empty(count), np.empty(count, dtype=bool))

        def fit(block: slice) -> None:
            fitted = self._fit(predictors[chosen[block]].T[..., None])
            result.estimates[block] = fitted.estimates[:, 0]
            result.errors[block] = fitted.errors[:, 0]
            result.is_separated[block] = fitted.is_separated[:, 0]

        cells = self.free.size + self.free.shape[1]
        fill_blocks(fit, chosen.size, max(_BLOCK_CELLS // cells, 8))
        return result

    def together(self, predictors: Floats) -> LogRatios:
        """Fit one model with all the rows of `predictors`, which are standardised."""
        estimates, errors, is_separated = self._fit(predictors.T[:, None])
        return LogRatios(estimates[0], errors[0], is_separated[0])

    def _fit(self, genes: Floats) -> LogRatios:
        """Return (models, genes) arrays, for `genes` of shape (samples, models, genes)."""
        samples, models, size = genes.shape
        covariates = self._covariates[:, None]
        shared = np.broadcast_to(covariates, (samples, models, covariates.shape[-1]))
        terms = np.ascontiguousarray(np.concatenate([genes, shared], axis=2))
        start = np.tile(np.append(np.zeros(size), self._null_coefficients), (models, 1))
        priors = np.full(terms.shape[2], _VAGUE_PRIOR)
        coefficients, covariances = _newton(self.likelihood, terms, start, priors)
        errors = _errors(covariances, size)
        log_risk_ranges = np.ptp(_combined(genes, coefficients[:, :size]), axis=0)
        is_separated: Mask = (errors.max(axis=1) > _MAX_STANDARD_ERROR) | (
            log_risk_ranges > _MAX_LOG_RISK_RANGE
        )
        if self.donors.size:
            errors = self._clustered_errors(terms, coefficients, covariances, size)
        if is_separated.any():
            priors[:size] = _WEAK_PRIOR
            again = _newton(self.likelihood, terms[:, is_separated], start[is_separated], priors)
            coefficients[is_separated], errors[is_separated] = again[0], _errors(again[1], size)
        by_gene = np.broadcast_to(is_separated[:, None], errors.shape)
        return LogRatios(coefficients[:, :size], errors, by_gene)

    def _clustered_errors(
        self, terms: Floats, coefficients: Floats, covariances: Floats, size: int
    ) -> Floats:
        """Return cluster-robust (sandwich) standard errors, with the donors as clusters."""
        linear, errors = _combined(terms, coefficients), np.empty((len(coefficients), size))
        for gene in range(size):
            influences = self.likelihood.contributions(
                linear, _combined(terms, covariances[:, gene])
            )
            errors[:, gene] = np.linalg.norm(by_donor.totals(influences.T, self.donors), axis=1)
        return errors


def _combined(terms: Floats, coefficients: Floats) -> Floats:
    return np.einsum("nmk,mk->nm", terms, coefficients)


def _errors(covariances: Floats, size: int) -> Floats:
    return np.sqrt(np.abs(covariances.diagonal(axis1=1, axis2=2)[:, :size]))


def _fit_one(likelihood: Likelihood, terms: Floats) -> Floats:
    size = terms.shape[1]
    priors = np.full(size, _VAGUE_PRIOR)
    return _newton(likelihood, terms[:, None], np.zeros((1, size)), priors)[0][0]


def _newton(
    likelihood: Likelihood, terms: Floats, start: Floats, priors: Floats
) -> tuple[Floats, Floats]:
    """Return each model's penalised maximum likelihood estimate and its covariance."""
    models, size = start.shape
    accepted, steps = start.copy(), np.zeros(start.shape)
    best, covariances = np.full(models, -np.inf), np.empty((models, size, size))
    active = np.arange(models)
    for _ in range(_MAX_STEPS):
        trial = accepted[active] + steps[active]
        log_likelihood, residuals, information = likelihood.derivatives(
            _combined(terms, trial), terms
        )
        objectives = log_likelihood - trial**2 @ priors / 2
        gradients = np.einsum("nmk,nm->mk", terms, residuals) - priors * trial
        inverses = np.linalg.inv(information + np.diag(priors))
        proposed = np.einsum("mkl,ml->mk", inverses, gradients)

        # A step that went too far is halved, and tried again.
        is_better = objectives >= best[active] - _TOLERANCE
        better = active[is_better]
        steps[active] /= 2
        accepted[better], best[better] = trial[is_better], objectives[is_better]
        steps[better], covariances[better] = proposed[is_better], inverses[is_better]

        has_converged = is_better & (np.vecdot(proposed, gradients) < _TOLERANCE)
        if has_converged.all():
            break
        if has_converged.any():
            active, terms = active[~has_converged], terms.compress(~has_converged, axis=1)
    return accepted + steps, covariances
