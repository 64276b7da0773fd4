"""The intervals of each method of the paper, and each bootstrap's replicates, by name."""

from scipy.sparse import csr_array

from hdci.lpr import jm, ldpe, paired_bootstrap, residual_bootstrap
from hdci.lpr.bootstrap import Draws
from hdci.lpr.linear_model import LinearModel
from hdci.methods import METHODS
from hdci.stats.intervals import DesignIntervals

_REPLICATES = {
    "paired": paired_bootstrap.replicates,
    "paired_lasso": paired_bootstrap.replicates,
    "residual": residual_bootstrap.replicates,
    "residual_lasso": residual_bootstrap.replicates,
    "desparsified": ldpe.replicates,
}


def intervals_by(
    model: LinearModel,
    name: str,
    level: float,
    calls_only: bool = False,
    contrasts: csr_array | None = None,
) -> DesignIntervals:
    """Return a method's interval for every predictor, or for every row of `contrasts`.

    With `calls_only`, an interval that holds zero may be undefined.
    """
    method = METHODS[name]
    assert contrasts is None or method.gives_contrasts, "the caller has checked the method"
    if name == "jm":
        return jm.intervals(model, level)
    if name == "ldpe":
        return ldpe.intervals(model, level)
    if name == "bldpe":
        return ldpe.bootstrap_intervals(model, level)
    if method.is_paired_bootstrap:
        return paired_bootstrap.intervals(model, method, level, calls_only, contrasts)
    return residual_bootstrap.intervals(model, method, level, calls_only, contrasts)


def shard_of(model: LinearModel, scheme: str, numbers: range) -> Draws:
    """Return the replicates with these numbers, which is one job's share of a bootstrap."""
    return _REPLICATES[scheme](model, scheme, numbers)
