"""Odds and hazard ratios by maximum likelihood, for many genes at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices, Mask
from hdci.common.parallel import fill_blocks
from hdci.inference.likelihoods import Cox, Likelihood, Logistic
from hdci.inference.samples import donors as by_donor

# Normal priors on a log ratio, by their precision. The faint one moves no finite estimate.
_FAINT_PRIOR, _FIRM_PRIOR = 100.0**-2, 2.5**-2
# With a larger standard error the data say less than the firm prior does: the gene separates the
# outcome, or nearly, so that its likelihood is flat at the maximum or has none.
_SEPARATED = 2.5
# So does a gene whose fit spreads the samples' log risks this widely. `Cox` puts a floor under them
# a little further out, where a fit that has no maximum stops with a falsely small error.
_WIDEST_SPREAD = 250.0
_LEAST_RESIDUAL = 0.1
_MOST_STEPS, _SETTLED = 60, 1e-6
_BLOCK_CELLS = 100_000  # few enough to stay in the cache


class LogRatios(NamedTuple):
    """Log ratios and their standard errors. Where `is_separated`, both rest on the firm prior."""

    estimates: Floats
    errors: Floats
    is_separated: Mask


@dataclass(frozen=True)
class RatioModel:
    """An outcome's likelihood, with the terms that every model of it has.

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
    def null_residuals(self) -> Floats:
        """Each sample's events, less those that the covariates alone predict."""
        linear = self._covariates @ self._null_coefficients
        derivatives = self.likelihood.derivatives(linear[:, None], self._covariates[:, None])
        residuals = derivatives.residuals[:, 0]
        # Where the covariates separate the outcome, only the prior's pull is left.
        return residuals if np.abs(residuals).max() > _LEAST_RESIDUAL else np.zeros(residuals.size)

    @cached_property
    def null_variances(self) -> Floats:
        """Those residuals' variances. A martingale residual's is the chance of an event."""
        terms = self.free.T
        chances = scipy.special.expit(terms @ _fit_one(Logistic(self.likelihood.events), terms))
        return chances if isinstance(self.likelihood, Cox) else chances * (1 - chances)

    def reach(self, level: float) -> float:
        """Return the number of standard errors from an estimate to its interval's ends."""
        freedom = self.donors.max() if self.donors.size else np.inf
        return float(scipy.special.stdtrit(freedom, (1 + level) / 2))

    def each_alone(self, predictors: Floats, chosen: Indices) -> LogRatios:
        """Fit a model for each `chosen` row of `predictors`, which are standardised."""
        count = chosen.size
        result = LogRatios(np.empty(count), np.empty(count), np.empty(count, dtype=bool))

        def fit(some: slice) -> None:
            fitted = self._fit(predictors[chosen[some]].T[..., None])
            result.estimates[some] = fitted.estimates[:, 0]
            result.errors[some] = fitted.errors[:, 0]
            result.is_separated[some] = fitted.is_separated[:, 0]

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
        priors = np.full(terms.shape[2], _FAINT_PRIOR)
        coefficients, covariances = _newton(self.likelihood, terms, start, priors)
        errors = _errors(covariances, size)
        spreads = np.ptp(_combined(genes, coefficients[:, :size]), axis=0)
        is_separated: Mask = (errors.max(axis=1) > _SEPARATED) | (spreads > _WIDEST_SPREAD)
        if self.donors.size:
            errors = self._clustered_errors(terms, coefficients, covariances, size)
        if is_separated.any():
            priors[:size] = _FIRM_PRIOR
            again = _newton(self.likelihood, terms[:, is_separated], start[is_separated], priors)
            coefficients[is_separated], errors[is_separated] = again[0], _errors(again[1], size)
        by_gene = np.broadcast_to(is_separated[:, None], errors.shape)
        return LogRatios(coefficients[:, :size], errors, by_gene)

    def _clustered_errors(
        self, terms: Floats, coefficients: Floats, covariances: Floats, size: int
    ) -> Floats:
        """Return the sandwich estimate, from how far each donor moves each coefficient."""
        linear, errors = _combined(terms, coefficients), np.empty((len(coefficients), size))
        for gene in range(size):
            moves = self.likelihood.contributions(linear, _combined(terms, covariances[:, gene]))
            errors[:, gene] = np.linalg.norm(by_donor.totals(moves.T, self.donors), axis=1)
        return errors


def _combined(terms: Floats, coefficients: Floats) -> Floats:
    return np.einsum("nmk,mk->nm", terms, coefficients)


def _errors(covariances: Floats, size: int) -> Floats:
    return np.sqrt(np.abs(covariances.diagonal(axis1=1, axis2=2)[:, :size]))


def _fit_one(likelihood: Likelihood, terms: Floats) -> Floats:
    size = terms.shape[1]
    priors = np.full(size, _FAINT_PRIOR)
    return _newton(likelihood, terms[:, None], np.zeros((1, size)), priors)[0][0]


def _newton(
    likelihood: Likelihood, terms: Floats, start: Floats, priors: Floats
) -> tuple[Floats, Floats]:
    """Return each model's likeliest coefficients and their covariance, by Newton's method."""
    models, size = start.shape
    accepted, steps = start.copy(), np.zeros(start.shape)
    best, covariances = np.full(models, -np.inf), np.empty((models, size, size))
    unsettled = np.arange(models)
    for _ in range(_MOST_STEPS):
        trial = accepted[unsettled] + steps[unsettled]
        log_likelihood, residuals, information = likelihood.derivatives(
            _combined(terms, trial), terms
        )
        merits = log_likelihood - trial**2 @ priors / 2
        gradients = np.einsum("nmk,nm->mk", terms, residuals) - priors * trial
        inverses = np.linalg.inv(information + np.diag(priors))
        proposed = np.einsum("mkl,ml->mk", inverses, gradients)

        # A step that went too far is halved, and tried again.
        is_better = merits >= best[unsettled] - _SETTLED
        better = unsettled[is_better]
        steps[unsettled] /= 2
        accepted[better], best[better] = trial[is_better], merits[is_better]
        steps[better], covariances[better] = proposed[is_better], inverses[is_better]

        is_settled = is_better & (np.vecdot(proposed, gradients) < _SETTLED)
        if is_settled.all():
            break
        if is_settled.any():
            unsettled, terms = unsettled[~is_settled], terms.compress(~is_settled, axis=1)
    return accepted + steps, covariances
