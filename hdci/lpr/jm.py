"""JM, the de-biased lasso of Javanmard and Montanari (2014).

A lasso β̂ is corrected to b̂ = β̂ + MXᵀ(y − Xβ̂) / n. Row mⱼ of M minimises the variance mᵀΣ̂m
subject to ‖Σ̂m − eⱼ‖∞ ≤ μ, which `hdci.solvers.jm` solves.

Journal of Machine Learning Research 15, 2869–2909, Algorithm 1.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from hdci.lpr.linear_model import LinearModel
from hdci.lpr.scores import noise_level
from hdci.solvers.jm import leak_norms
from hdci.solvers.lasso import square_root_lasso
from hdci.stats.intervals import DesignIntervals, normal_summary

_FEWEST_NULLS = 20


def intervals(model: LinearModel, level: float) -> DesignIntervals:
    """Return JM's interval for every coefficient."""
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
    if is_null.sum() >= _FEWEST_NULLS:
        sigma = np.sqrt(np.sum(estimate[is_null] ** 2) / np.sum(lengths[is_null] ** 2))
        effects = defined.size - int(is_null.sum())
    # The other effects are estimated with an error, which a score that is not exact lets through.
    allowance = sigma * rate * leak_norms(design, scores.vectors, scores.leaks, effects - 1)
    summary = normal_summary(estimate, sigma * lengths, level)
    widened = replace(summary, lower=summary.lower - allowance, upper=summary.upper + allowance)
    return scores.explain(widened)
