"""LDPE, the low-dimensional projection estimator, and its bootstrap, BLDPE.

Each coefficient of a lasso β̂ is corrected by its score vector zⱼ, the residual of a lasso of xⱼ
on the other predictors:

    b̂ⱼ = β̂ⱼ + zⱼᵀ(y − Xβ̂) / zⱼᵀxⱼ,  with the standard error σ̂ ‖zⱼ‖ / |zⱼᵀxⱼ|.

LDPE: Zhang and Zhang (2014), Journal of the Royal Statistical Society B 76, 217–242, and van de
Geer, Bühlmann, Ritov and Dezeure (2014), Annals of Statistics 42, 1166–1202.
BLDPE: Dezeure, Bühlmann and Zhang (2017), TEST 26, 685–719.
"""

import numpy as np

from hdci.common.arrays import Floats
from hdci.lpr.bootstrap import Draws, in_batches
from hdci.lpr.linear_model import LinearModel
from hdci.lpr.residual_bootstrap import resample_residuals
from hdci.lpr.scores import noise_level
from hdci.solvers.lasso import solve_lasso
from hdci.stats.intervals import DesignIntervals, normal_summary, percentile_summary

_SCHEME = "desparsified"


def intervals(model: LinearModel, level: float) -> DesignIntervals:
    """Return LDPE's normal interval for every coefficient."""
    lasso, scores = model.estimates_for(_SCHEME).fit, model.scores("ldpe")
    if model.settings.ldpe_start == "scaled_lasso":
        sigma = lasso.residual.std()  # the scaled lasso's own, uncorrected
    else:
        sigma = noise_level(model.design, lasso.residual, lasso.support.size)
    return scores.explain(normal_summary(scores.debias(lasso), sigma * scores.lengths(), level))


def bootstrap_intervals(model: LinearModel, level: float) -> DesignIntervals:
    """Return BLDPE's intervals: the estimate less the quantiles of the studentised errors."""
    design, full_sample = model.design, model.estimates_for(_SCHEME)
    draws, scores = model.draws(_SCHEME, replicates), model.scores("ldpe")
    lasso = full_sample.fit
    estimate, generating = scores.debias(lasso), full_sample.lasso
    # The score's length cancels between the standard error and each replicate's own.
    sigmas = np.maximum(noise_level(design, draws.dense, draws.sizes), np.finfo(float).tiny ** 0.5)
    ratios = noise_level(design, lasso.residual, lasso.support.size) / sigmas
    lassos = draws.by_predictor(draws.lasso, design.width)

    def estimate_less_errors(block: slice) -> Floats:
        errors = scores.vectors[block] @ draws.dense.T + lassos[block]
        errors -= generating[block, None]
        errors *= ratios
        return np.subtract(estimate[block, None], errors, out=errors)

    frequency = draws.selection_frequency(design.width)
    percentiles = percentile_summary(
        estimate, estimate_less_errors, len(draws), frequency, level, model.workers
    )
    return scores.explain(percentiles)


def replicates(model: LinearModel, scheme: str, numbers: range) -> Draws:
    """Return BLDPE's replicates: a lasso and its residuals, which the scores correct later."""
    full_sample, seed = model.estimates_for(scheme), model.settings.seed
    residuals = full_sample.fit.residual

    def draw(batch: range) -> Draws:
        resamples = [resample_residuals(full_sample, residuals, seed, number) for number in batch]
        lassos = solve_lasso(model.design, resamples)
        return Draws.of(lassos, [lasso.residual for lasso in lassos])

    return in_batches(draw, scheme, numbers, model.workers)
