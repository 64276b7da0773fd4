"""rBLPR, the residual bootstrap of LPR: section 2.3 and Algorithm 1 of Liu, Xu and Li (2020).

The design stays fixed, and new responses are made around the lasso+ols fit. rBlasso+ols takes the
same steps without the partial ridge, and rBlasso makes its responses around the lasso itself.
"""

import numpy as np
from scipy.sparse import csr_array

from hdci.common.arrays import Floats
from hdci.common.notices import Notice, warning
from hdci.common.streams import Purpose, stream
from hdci.lpr.bootstrap import Distribution, Draws, Predictors, in_batches
from hdci.lpr.estimator import Estimates
from hdci.lpr.linear_model import LinearModel
from hdci.methods import Method
from hdci.solvers.lasso import LassoProblem, solve_lasso
from hdci.solvers.partial_ridge import partial_ridge
from hdci.stats.intervals import DesignIntervals

# Where the lasso takes this share of the degrees of freedom, rBLPR's intervals miss twice as often
# as they should (docs/evidence.md).
_OVERFIT_SHARE = 0.2


def intervals(
    model: LinearModel, method: Method, level: float, calls_only: bool, contrasts: csr_array | None
) -> DesignIntervals:
    """Return the residual bootstrap's interval for every coefficient, or every contrast."""
    scheme = method.scheme
    assert scheme, "a bootstrap has a scheme"
    full_sample = model.estimates_for(scheme)
    draws = model.draws(scheme, replicates)
    distribution = Distribution(full_sample, draws, method.estimator)
    # A replicate errs from the coefficients that made its response, as the estimate does from the
    # truth. So the interval is the estimate less the quantiles of those errors.
    generating = full_sample.lasso if method.estimator == "lasso" else full_sample.lasso_ols
    pivot = distribution.estimate + generating

    def estimate_less_errors(block: Predictors) -> Floats:
        values = distribution.replicates(block)
        return np.subtract(pivot[block, None], values, out=values)

    return distribution.percentiles(
        estimate_less_errors, level, model.workers, calls_only, contrasts
    )


def overfit_warning(model: LinearModel, method: Method) -> list[Notice]:
    """Warn if the lasso keeps so many predictors that its residuals understate the noise."""
    assert method.scheme, "a bootstrap has a scheme"
    selected, design = model.estimates_for(method.scheme).fit.support.size, model.design
    if selected < _OVERFIT_SHARE * (design.samples - len(design.free)):
        return []
    return [
        warning(
            f"the lasso keeps {selected:,} rows for {design.samples:,} samples, so its residuals "
            f"are too small. The intervals of {method.label} are then too short, and it calls too "
            "many rows. Go by pBLPR or the mixed model."
        )
    ]


def replicates(model: LinearModel, scheme: str, numbers: range) -> Draws:
    """Return the replicates with these numbers."""
    full_sample, seed = model.estimates_for(scheme), model.settings.seed
    is_plain_lasso = scheme == "residual_lasso"
    residuals = full_sample.fit.residual if is_plain_lasso else full_sample.fit.refit_residual
    # The design is the same in every replicate, so one factorisation serves them all.
    ridge = None if is_plain_lasso else partial_ridge(model.design, model.lambda2)

    def draw(batch: range) -> Draws:
        # Add resampled residuals to the fitted values (equation 5).
        resamples = [resample_residuals(full_sample, residuals, seed, number) for number in batch]
        # The lasso selects a set (equation 6), which the ridge spares (equation 7).
        lassos = solve_lasso(model.design, resamples)
        if ridge is None:
            return Draws.of_lassos(lassos)
        responses = np.array([resample.response for resample in resamples])
        ridges = ridge.solve(responses, [lasso.support for lasso in lassos])
        return Draws.of_ridges(lassos, list(ridges))

    return in_batches(draw, scheme, numbers, model.workers)


def resample_residuals(
    full_sample: Estimates, residuals: Floats, seed: int, number: int
) -> LassoProblem:
    # The intercept is free, so the residuals are centred already.
    drawn = stream(seed, Purpose.RESIDUALS, number).integers(residuals.size, size=residuals.size)
    response = full_sample.response - residuals + residuals[drawn]
    return LassoProblem(response, full_sample.lambda1, start=full_sample.fit)
