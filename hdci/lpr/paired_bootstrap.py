"""pBLPR, the paired bootstrap of LPR: section 2.4 and Algorithm 2 of Liu, Xu and Li (2020).

pBlasso and pBlasso+ols take the same steps, and stop before the partial ridge.
"""

from scipy.sparse import csr_array

from hdci.common.arrays import Floats
from hdci.common.streams import Purpose, stream
from hdci.lpr.bootstrap import Distribution, Draws, in_batches
from hdci.lpr.estimator import Estimates
from hdci.lpr.linear_model import LinearModel
from hdci.methods import Method
from hdci.solvers.lasso import LassoFit, LassoProblem, solve_lasso
from hdci.solvers.partial_ridge import partial_ridge
from hdci.stats.donors import resampled
from hdci.stats.intervals import DesignIntervals


def intervals(
    model: LinearModel, method: Method, level: float, calls_only: bool, contrasts: csr_array | None
) -> DesignIntervals:
    """Return the paired bootstrap's interval for every coefficient, or every contrast."""
    scheme = method.scheme
    assert scheme, "a bootstrap has a scheme"
    # λ1 is chosen by cv(lasso+ols), and λ2 is 1/n. The estimate is that of the full sample.
    full_sample = model.estimates_for(scheme)
    # Steps 1 to 3: resample and refit, B times. The workflow does this in shards.
    draws = model.draws(scheme, replicates)
    # Step 4: each coefficient's α/2 and 1 − α/2 quantiles are its interval.
    distribution = Distribution(full_sample, draws, method.estimator)
    return distribution.percentiles(
        distribution.replicates, level, model.workers, calls_only, contrasts
    )


def replicates(model: LinearModel, scheme: str, numbers: range) -> Draws:
    """Return the replicates with these numbers."""
    full_sample, seed = model.estimates_for(scheme), model.settings.seed

    def draw(batch: range) -> Draws:
        # Step 1: draw n pairs (xᵢ, yᵢ) with replacement.
        resamples = [resample_pairs(full_sample, seed, number) for number in batch]
        # Step 2: the lasso selects a set (equation 8), which the ridge spares (equation 9).
        lassos = solve_lasso(model.design, resamples)
        if scheme == "paired_lasso":
            return Draws.of_lassos(lassos)
        ridges = [_partial_ridge(model, *each) for each in zip(resamples, lassos, strict=True)]
        return Draws.of_ridges(lassos, ridges)

    return in_batches(draw, scheme, numbers, model.workers)


def resample_pairs(full_sample: Estimates, seed: int, number: int) -> LassoProblem:
    """Return a resample, as a weight for each sample. A donor's samples are drawn together."""
    design = full_sample.design
    weights = resampled(design.samples, design.donors, stream(seed, Purpose.PAIRS, number))
    return LassoProblem(full_sample.response, full_sample.lambda1, weights, start=full_sample.fit)


def _partial_ridge(
    model: LinearModel, resample: LassoProblem, lasso: LassoFit
) -> tuple[Floats, Floats]:
    ridge = partial_ridge(model.design, model.lambda2, resample.weights)
    (solution,) = ridge.solve(resample.response[None], [lasso.support])
    return solution
