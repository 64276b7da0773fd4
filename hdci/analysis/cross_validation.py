"""cross_validation.tsv: the held-out error at each lasso penalty that was tried."""

from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns


def cross_validation_table(results: TargetResults) -> Columns:
    tuning = results.tuning
    assert tuning, "the table exists only where a method needs the penalty"
    errors = {"lasso_ols_error": tuning.refit_error, "lasso_error": tuning.lasso_error}
    return {"penalty": tuning.penalties, **errors}
