"""JM, the de-biased lasso of Javanmard and Montanari (2014).

A lasso β̂ is corrected to b̂ = β̂ + MXᵀ(y − Xβ̂) / n. Row mⱼ of M minimises the variance mᵀΣ̂m
subject to ‖Σ̂m − eⱼ‖∞ ≤ μ, which `hdci.solvers.jm` solves. With few predictors M is the inverse
of Σ̂, as in the authors' program, and b̂ is then the least-squares estimate.

Journal of Machine Learning Research 15, 2869–2909, Algorithm 1.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from hdci.common.arrays import Floats
from hdci.common.notices import Notice, warning
from hdci.lpr.linear_model import LinearModel
from hdci.lpr.scores import noise_level
from hdci.solvers.design import Design
from hdci.solvers.jm import leak_norms
from hdci.solvers.lasso import square_root_lasso
from hdci.stats.intervals import DesignIntervals, normal_summary, t_summary

_MIN_NULLS = 20
_MIN_EIGENVALUE_RATIO = 1e-4


def intervals(model: LinearModel, level: float) -> DesignIntervals:
    """Return JM's interval for every coefficient."""
    if is_inverted_exactly(model.design):
        return _least_squares_intervals(model.design, model.response, level)
    return _debiased_intervals(model, level)


def is_inverted_exactly(design: Design) -> bool:
    """Whether n ≥ 2p and Σ̂ is well conditioned."""
    if not design.has_few_predictors:
        return False
    eigenvalues = np.linalg.eigvalsh(_gram(design))
    return bool(eigenvalues[0] >= _MIN_EIGENVALUE_RATIO * eigenvalues[-1])


def collinearity_warning(design: Design) -> list[Notice]:
    if not design.has_few_predictors or is_inverted_exactly(design):
        return []
    return [
        warning(
            "the predictors are few and nearly collinear, and JM's intervals then often miss. Use "
            "the method `mixed`."
        )
    ]


def _gram(design: Design) -> Floats:
    columns = design.columns[design.usable]
    return columns @ columns.T


def _least_squares_intervals(design: Design, response: Floats, level: float) -> DesignIntervals:
    """Return the t intervals. Few predictors have too few nulls to estimate the noise from."""
    columns, inverse = design.columns[design.usable], np.linalg.inv(_gram(design))
    coefficients = inverse @ (columns @ response)
    sigma = noise_level(design, response - coefficients @ columns, design.predictors)
    estimate, error = np.full((2, design.width), np.nan)
    estimate[design.usable] = coefficients
    error[design.usable] = sigma * np.sqrt(inverse.diagonal())
    degrees_of_freedom = design.samples - len(design.free) - design.predictors
    return t_summary(estimate, error, degrees_of_freedom, level)


def _debiased_intervals(model: LinearModel, level: float) -> DesignIntervals:
    design, response, scores = model.design, model.response, model.scores("jm")
    rate = np.sqrt(-ndtri(0.1 / design.predictors) / design.samples)
    fit, _ = square_root_lasso(design, response, rate)
    estimate, lengths = scores.debias(fit), scores.lengths()
    # Most coefficients are near zero, so their standardised estimates spread as the noise does.
    standardised = estimate / lengths
    defined = standardised[~np.isnan(lengths)]
    deviation = np.median(np.abs(defined - np.median(defined))) / ndtri(0.75) if defined.size else 0
    is_null = np.abs(standardised) < 3 * deviation
    sigma, effects = noise_level(design, fit.residual, fit.support.size), fit.support.size
    if is_null.sum() >= _MIN_NULLS:
        sigma = np.sqrt(np.sum(estimate[is_null] ** 2) / np.sum(lengths[is_null] ** 2))
        effects = defined.size - int(is_null.sum())
    # The other effects are estimated with an error, which a score that is not exact lets through.
    allowance = sigma * rate * leak_norms(design, scores.vectors, scores.leaks, effects - 1)
    summary = normal_summary(estimate, sigma * lengths, level)
    widened = replace(summary, lower=summary.lower - allowance, upper=summary.upper + allowance)
    return scores.explain(widened)
