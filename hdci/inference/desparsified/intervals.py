"""The intervals of LDPE, BLDPE and JM."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from hdci.common.arrays import Floats, Indices
from hdci.common.parallel import Workers
from hdci.inference.bootstrap.draws import Draws
from hdci.inference.bootstrap.replicates import Model
from hdci.inference.desparsified.scores import ScoreTable
from hdci.inference.summary import Summary, normal_summary, percentile_summary
from hdci.solvers.design import Design
from hdci.solvers.jm import leak_norms
from hdci.solvers.lasso import square_root_lasso

_FEWEST_NULLS = 20


def noise_level(design: Design, residuals: Floats, selected: Indices | int) -> Floats:
    freedom = np.maximum(design.samples - len(design.free) - selected, 1)
    return np.sqrt(np.sum(residuals**2, axis=-1) / freedom)


def universal_penalty(design: Design, response: Floats) -> float:
    """The scaled lasso's penalty at the rate √(2 log p / n)."""
    rate = np.sqrt(2 * np.log(max(design.predictors, 2)) / design.samples)
    return square_root_lasso(design, response, rate)[1]


def ldpe_summary(model: Model, scores: ScoreTable, level: float, scaled: bool) -> Summary:
    """Return LDPE's intervals. With `scaled`, σ̂ is the scaled lasso's own, uncorrected."""
    fit = model.fit
    sigma = (
        fit.residual.std() if scaled else noise_level(model.design, fit.residual, fit.support.size)
    )
    return scores.explain(normal_summary(scores.debias(fit), sigma * scores.lengths(), level))


def bldpe_summary(
    model: Model, scores: ScoreTable, draws: Draws, level: float, workers: Workers
) -> Summary:
    design, fit = model.design, model.fit
    estimate, start = scores.debias(fit), np.zeros(design.width)
    start[fit.support] = fit.coef
    # The score's length cancels between the standard error and each replicate's own.
    sigmas = np.maximum(noise_level(design, draws.dense, draws.sizes), np.finfo(float).tiny ** 0.5)
    ratios = noise_level(design, fit.residual, fit.support.size) / sigmas

    def values_of(block: slice) -> Floats:
        errors = draws.scatter(draws.lasso, block, scores.vectors[block] @ draws.dense.T)
        errors -= start[block, None]
        errors *= ratios
        return np.subtract(estimate[block, None], errors, out=errors)

    frequency = draws.selection_frequency(design.width)
    return scores.explain(
        percentile_summary(estimate, values_of, len(draws), frequency, level, workers)
    )


def jm_summary(design: Design, response: Floats, scores: ScoreTable, level: float) -> Summary:
    rate = np.sqrt(-ndtri(0.1 / design.predictors) / design.samples)
    fit, _ = square_root_lasso(design, response, rate)
    estimate, lengths = scores.debias(fit), scores.lengths()
    # Most coefficients are near zero, so their standardised estimates spread as the noise does.
    standardised = estimate / lengths
    defined = standardised[~np.isnan(lengths)]
    deviation = np.median(np.abs(defined - np.median(defined))) / ndtri(0.75) if defined.size else 0
    is_null = np.abs(standardised) < 3 * deviation
    sigma, effects = noise_level(design, fit.residual, fit.support.size), fit.support.size
    if is_null.sum() >= _FEWEST_NULLS:
        sigma = np.sqrt(np.sum(estimate[is_null] ** 2) / np.sum(lengths[is_null] ** 2))
        effects = defined.size - int(is_null.sum())
    # The other effects are estimated with an error, which a score that is not exact lets through.
    allowance = sigma * rate * leak_norms(design, scores.vectors, scores.leaks, effects - 1)
    summary = normal_summary(estimate, sigma * lengths, level)
    widened = replace(summary, lower=summary.lower - allowance, upper=summary.upper + allowance)
    return scores.explain(widened)
