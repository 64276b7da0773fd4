"""The result of tuning. It stands apart, so that a report can read it without the compiler."""

from dataclasses import dataclass

from hdci.common.arrays import NO_FLOATS, Floats


@dataclass(frozen=True)
class Tuning:
    """The chosen penalties, and the curves behind them (empty if the penalty was given).

    Attributes
    ----------
    lambda1
        The minimiser of cv(lasso+ols), at or above `lasso_best`.
    lasso_best, lasso_one_se
        The plain lasso's minimiser, and its largest penalty within a standard error of that.
    """

    lambda1: float
    lasso_best: float
    lasso_one_se: float
    penalties: Floats
    refit_error: Floats
    lasso_error: Floats

    @classmethod
    def fixed(cls, penalty: float) -> "Tuning":
        return cls(penalty, penalty, penalty, NO_FLOATS, NO_FLOATS, NO_FLOATS)
