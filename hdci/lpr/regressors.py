"""Lasso+ols and lasso + partial ridge as scikit-learn regressors."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from hdci.common.arrays import Floats
from hdci.common.gate import as_pandas, by_sample, numbers
from hdci.common.parallel import single_threaded_blas
from hdci.lpr.linear_model import LassoSettings, LinearModel
from hdci.stats.standardize import Regression, standardize


class _RefittedLasso(RegressorMixin, BaseEstimator):
    _estimator: str

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Select predictors with the lasso, then refit."""
        X, y = by_sample(X=X, y=y)
        values, target = validate_data(
            self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=2
        )
        target, settings = numbers("y", target)[:, 0], LassoSettings(**self.get_params()).checked()
        rows = np.arange(values.shape[1])
        self.coef_, self.support_ = np.zeros(rows.size), np.zeros(rows.size, dtype=bool)
        self.lambda1_ = settings.lambda1 or np.inf
        with single_threaded_blas():
            matrix = standardize(values.T)
            if matrix.design.width and np.ptp(target):
                regression = Regression.on(matrix, target, rows, rows.astype(str))
                model = LinearModel(regression.design, regression.response, settings)
                estimates, first = model.estimates_for("paired"), regression.first_rows()
                self.coef_[first] = getattr(estimates, self._estimator) / matrix.scales[first]
                self.support_[first[estimates.fit.support]] = True
                self.lambda1_ = estimates.lambda1
        self.intercept_ = float(target.mean() - values.mean(axis=0) @ self.coef_)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        values = validate_data(self, as_pandas(X), dtype=np.float64, reset=False)
        return values @ self.coef_ + self.intercept_


class LassoOLS(_RefittedLasso):
    """Least squares on the predictors that the lasso selects.

    Parameters
    ----------
    lambda1 : float, optional
        The lasso penalty, for predictors scaled to mean square 1. By default it is chosen by
        `cv_repeats` rounds of `cv_folds`-fold cv(lasso+ols), with folds drawn from `seed`.

    Attributes
    ----------
    coef_, intercept_
        On the original scale. A constant column, or a repeat of an earlier one, gets 0.
    support_ : boolean array
        The predictors selected.
    lambda1_ : float

    Examples
    --------
    >>> predicted = hdci.LassoOLS().fit(X, y).predict(X2)
    """

    _estimator = "lasso_ols"

    def __init__(
        self,
        lambda1: float | None = None,
        *,
        cv_folds: int = 5,
        cv_repeats: int = 10,
        seed: int = 0,
    ) -> None:
        self.lambda1 = lambda1
        self.cv_folds, self.cv_repeats, self.seed = cv_folds, cv_repeats, seed


class LassoPartialRidge(_RefittedLasso):
    """A ridge regression that leaves the predictors selected by the lasso unpenalised.

    Parameters
    ----------
    lambda1, cv_folds, cv_repeats, seed
        As for `LassoOLS`, whose attributes it has too.
    lambda2 : float, optional
        The ridge penalty, 1/n by default.

    Examples
    --------
    >>> coefficients = hdci.LassoPartialRidge().fit(X, y).coef_
    """

    _estimator = "lpr"

    def __init__(
        self,
        lambda1: float | None = None,
        lambda2: float | None = None,
        *,
        cv_folds: int = 5,
        cv_repeats: int = 10,
        seed: int = 0,
    ) -> None:
        self.lambda1, self.lambda2 = lambda1, lambda2
        self.cv_folds, self.cv_repeats, self.seed = cv_folds, cv_repeats, seed
