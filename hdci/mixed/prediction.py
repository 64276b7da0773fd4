"""The model for prediction, and its cross-validation."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.common.parallel import SERIAL, Workers
from hdci.common.streams import Purpose, stream
from hdci.mixed.constants import COX_SHARE, ENOUGH_HELD_OUT, PREDICTION_POLYGENIC_RATIO
from hdci.mixed.gene_tests import GeneTests
from hdci.mixed.model import Fit, Projection, best_ratio
from hdci.mixed.selection import fit_each
from hdci.mixed.spectrum import Response, Spectrum, kernel_terms
from hdci.stats.donors import folds_of
from hdci.stats.survival import ridge_cox

FOLDS = 5
# The rows of what `held_out` returns.
MODELS = ("covariates", "discoveries", "model")


def gene_weights(fit: Fit) -> Floats:
    """Return the whole model as one coefficient for each predictor."""
    fit = fit.with_polygenic_ratio(PREDICTION_POLYGENIC_RATIO)
    projection = fit.projection
    weights = projection.ratio * projection.spectrum.weights * fit.scores
    weights[projection.response.untested] = 0
    weights[projection.members] = projection.member_effects
    return weights


def cox_weights(
    spectrum: Spectrum, fit: Fit, times: Floats, events: Floats, strata: Indices
) -> Floats:
    """Return the whole model for survival: a Cox model, averaged with a ridge regression.

    A selected gene can dominate the model, and then fail in another laboratory. Averaging with a
    ridge regression, which selects no gene, reduces that risk.
    """
    fitted, response = fit.projection.spectrum, fit.projection.response
    unselected = Projection(fitted, response, [], best_ratio(fitted, response, []))
    ridge = gene_weights(Fit.at(unselected, fit.is_strict))
    cox = _ridge_cox_weights(spectrum, fit, times, events, strata)
    return COX_SHARE * cox + (1 - COX_SHARE) * ridge


def _ridge_cox_weights(
    spectrum: Spectrum, fit: Fit, times: Floats, events: Floats, strata: Indices
) -> Floats:
    """Return the weights of a Cox model that has the fit's variances, on the fit's own scale.

    Unlike the fit to martingale residuals, a Cox model gives little weight to early censoring.
    """
    projection = fit.with_polygenic_ratio(PREDICTION_POLYGENIC_RATIO).projection
    members, rate = projection.members, events.mean()  # the residual's slope in the log hazard
    polygenic = projection.ratio * projection.squares / projection.degrees_of_freedom
    factors = [
        np.sqrt(polygenic * spectrum.eigenvalues)[:, None] * spectrum.basis / rate,
        projection.member_effects[:, None] * spectrum.rotated[members] @ spectrum.basis / rate,
        np.sqrt(times.size) * spectrum.free[1:],
    ]
    duals = ridge_cox(np.vstack(factors), times, events, strata)
    variances = polygenic * spectrum.weights
    variances[members] += projection.member_effects**2
    variances[projection.response.own] = 0
    return variances * (spectrum.rotated @ (spectrum.basis @ duals)) / rate


def held_out(
    spectrum: Spectrum,
    responses: Sequence[Response],
    fdr: float,
    seed: int,
    survival: Mapping[int, tuple[Floats, Floats, Indices]] | None = None,
    in_full: Collection[int] = (),
    workers: Workers = SERIAL,
) -> tuple[Floats, Indices]:
    """Cross-validate, repeating the variances, the selection and the tests inside each fold.

    Return (responses, `MODELS`, samples) predictions of the covariate-adjusted responses, and each
    sample's fold. `survival` has the times, events and strata of any survival responses. In a large
    cohort the later folds are NaN, except for the responses listed in `in_full`.
    """
    samples = spectrum.free.shape[1]
    fold_of = folds_of(samples, spectrum.donors, FOLDS, stream(seed, Purpose.HELD_OUT))
    predictions = np.full((len(responses), len(MODELS), samples), np.nan)
    for fold in np.unique(fold_of):
        has_enough = np.sum(fold_of < fold) >= ENOUGH_HELD_OUT
        if not (wanted := list(in_full if has_enough else range(len(responses)))):
            break
        workers.report("held-out folds", fold + 1, FOLDS + 1)
        is_held, training = fold_of == fold, np.flatnonzero(fold_of != fold)
        part = spectrum.for_samples(training)
        full_responses = (responses[index] for index in wanted)
        training_responses = [y.for_samples(spectrum, part, training) for y in full_responses]
        for position, fit in fit_each(part, training_responses):
            index = wanted[position]
            predicted = _predicted(spectrum, responses[index], fit, fdr, training)
            if survival and index in survival:
                times, events, strata = survival[index]
                weights = cox_weights(
                    part, fit, times[training], events[training], strata[training]
                )
                risks = weights @ spectrum.rotated @ spectrum.basis
                residuals = responses[index].by_sample(spectrum) - risks
                predicted[-1] = risks + _least_squares(residuals, spectrum.free, training)
            predictions[index][:, is_held] = predicted[:, is_held]
        del part, fit  # so that two folds' matrices are never held at once
    return predictions, fold_of


def _predicted(
    spectrum: Spectrum, response: Response, fit: Fit, fdr: float, training: Indices
) -> Floats:
    """Return each of `MODELS`' predictions for every sample, from a fit on `training`."""
    values, tests = response.by_sample(spectrum), GeneTests(fit)
    found = spectrum.rotated[tests.discovered(fdr)] @ spectrum.basis
    projection = fit.with_polygenic_ratio(PREDICTION_POLYGENIC_RATIO).projection
    solved = spectrum.basis[:, training] @ projection.spectrum.whitened(projection.sample_residual)
    unused = kernel_terms(spectrum, response.untested)
    polygenic = projection.ratio * (spectrum.eigenvalues * solved - (unused @ solved) @ unused)
    from_genes = (
        projection.member_effects @ spectrum.rotated[projection.members] + polygenic
    ) @ spectrum.basis
    covariates = spectrum.free
    if response.covariate is not None:
        covariates = np.vstack([covariates, response.covariate @ spectrum.basis])
    return np.array(
        [
            _least_squares(values, covariates, training),
            _least_squares(values, np.vstack([covariates, found]), training),
            from_genes + _least_squares(values - from_genes, covariates, training),
        ]
    )


def _least_squares(values: Floats, terms: Floats, training: Indices) -> Floats:
    return np.linalg.lstsq(terms[:, training].T, values[training], rcond=1e-9)[0] @ terms
