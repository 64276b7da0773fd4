"""`confidence_intervals` and `discoveries`: arrays or data frames in, results out."""

from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdci.arrays import Floats
from hdci.errors import InputError, did_you_mean
from hdci.inference.analysis import LDPE_STARTS, Analysis, Settings
from hdci.inference.discoveries import conditional_tests
from hdci.inference.intervals import Intervals, report_rows
from hdci.inference.parallel import Workers, available_cores, single_threaded_blas
from hdci.inference.standardize import FEWEST_SAMPLES, REASONS, Regression, standardize
from hdci.methods import METHODS


def confidence_intervals(
    X: ArrayLike,
    y: ArrayLike,
    method: str = "pblpr",
    level: float = 0.95,
    replicates: int = 1000,
    lambda1: float | None = None,
    lambda2: float | None = None,
    seed: int = 0,
    *,
    covariates: ArrayLike | None = None,
    n_jobs: int | None = None,
    lambda_nodewise: float | None = None,
    ldpe_start: str = "cv_lasso",
    cv_folds: int = 5,
    cv_repeats: int = 10,
) -> Intervals:
    """Compute an interval for each coefficient of a linear model with many predictors.

    Parameters
    ----------
    X : (samples, predictors) array or DataFrame
    y : (samples,) array
    method : str
        A key of `hdci.methods.METHODS`, such as "pblpr", "rblpr", "ldpe", "jm" or "bldpe".
    level : float
        The confidence level.
    replicates : int
        The number of bootstrap replicates.
    lambda1, lambda2 : float, optional
        The lasso and ridge penalties, for predictors scaled to mean square 1. By default
        `lambda1` is cross-validated and `lambda2` is 1/n.
    seed : int
    covariates : (samples, k) array or DataFrame, optional
        Unpenalised terms. A DataFrame's non-numeric columns are categories.
    n_jobs : int, optional
        Threads; −1 is every core. It does not change the result.
    lambda_nodewise, ldpe_start, cv_folds, cv_repeats
        As the configuration keys of the same names.

    Returns
    -------
    Intervals
        On the scale of `X` and `y`.
    """
    if method not in METHODS:
        hint = did_you_mean(str(method), METHODS)
        raise InputError(f"Unknown method {method!r}.{hint} Choose from {', '.join(METHODS)}.")
    _check_share("level", level)
    settings = checked(
        Settings(
            replicates, seed, lambda1, lambda2, lambda_nodewise, cv_folds, cv_repeats, ldpe_start
        )
    )
    with single_threaded_blas():
        regression = _regression(X, y, covariates)
        analysis = Analysis(regression.design, regression.response, settings, _workers(n_jobs))
        return report_rows(regression, analysis.summary(method, level), method)


def discoveries(
    X: ArrayLike,
    y: ArrayLike,
    fdr: float = 0.1,
    *,
    groups: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    lambda1: float | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """List the predictors of `y` at a controlled false discovery rate, strongest first.

    `groups` gives each column of `X` a label, such as its gene; a group is tested as one. The
    other parameters are those of `confidence_intervals`.
    """
    _check_share("fdr", fdr)
    settings = checked(Settings(seed=seed, lambda1=lambda1))
    with single_threaded_blas():
        regression = _regression(X, y, covariates)
        labels = regression.names if groups is None else np.asarray(groups)
        if labels.shape != regression.names.shape:
            raise InputError(
                f"groups needs one label for each of X's {regression.names.size} columns."
            )
        codes = pd.factorize(labels)[0]
        codes = np.where(
            codes < 0, codes.size + np.arange(codes.size), codes
        )  # no label: its own group
        tuning = Analysis(regression.design, regression.response, settings, _workers(n_jobs)).tuning
        tests = conditional_tests(regression, codes, tuning.lasso_best)
    columns = {
        "group": labels[tests.rows],
        "effect": tests.effects,
        "p_value": tests.p_values,
        "q_value": tests.q_values,
        "look_alikes": [regression.names[rows].tolist() for rows in tests.look_alikes],
    }
    table = pd.DataFrame(columns, index=pd.Index(regression.names[tests.rows], name="id"))
    return table[table.q_value <= fdr]


def checked(settings: Settings) -> Settings:
    for name, least in (("replicates", 2), ("seed", 0), ("cv_folds", 2), ("cv_repeats", 1)):
        value = getattr(settings, name)
        if not isinstance(value, Integral) or int(value) < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    for name in ("lambda1", "lambda2", "lambda_nodewise"):
        value = getattr(settings, name)
        if value is not None and not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise InputError(f"{name} must be a positive number or None, not {value!r}.")
    if settings.ldpe_start not in LDPE_STARTS:
        raise InputError(f"ldpe_start must be {' or '.join(LDPE_STARTS)}.")
    return settings


def _check_share(name: str, value: Any) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"{name} must lie strictly between 0 and 1, not {value!r}.")


def _workers(n_jobs: int | None) -> Workers:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(
            f"n_jobs must be a number of threads, or -1 for every core, not {n_jobs!r}."
        )
    threads = n_jobs or 1
    return Workers(threads if threads > 0 else max(available_cores() + 1 + threads, 1))


def _numbers(name: str, data: ArrayLike, X: ArrayLike) -> Floats:
    """Return `data` as a finite (samples, k) array."""
    if (
        isinstance(data, pd.DataFrame | pd.Series)
        and isinstance(X, pd.DataFrame)
        and not data.index.equals(X.index)
        and set(data.index) == set(X.index)
    ):
        raise InputError(f"{name} has X's samples in another order. Pass {name}.loc[X.index].")
    try:
        values = np.asarray(data, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a dense array of numbers: {error}") from None
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"{name} must hold one row for each sample, but has shape {values.shape}.")
    values = values.reshape(len(values), -1)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"{name}[{row}, {column}] is missing or infinite. Fill it in or drop it.")
    return values


def _regression(X: ArrayLike, y: ArrayLike, covariates: ArrayLike | None) -> Regression:
    if isinstance(covariates, pd.DataFrame | pd.Series):
        covariates = pd.get_dummies(pd.DataFrame(covariates))
    predictors, response = _numbers("X", X, X), _numbers("y", y, X)
    terms = None if covariates is None else _numbers("covariates", covariates, X)
    samples, width = predictors.shape
    if response.shape != (samples, 1) or (terms is not None and len(terms) != samples):
        raise InputError(
            f"X has {samples} rows (samples): y and any covariates need one value for each."
        )
    if samples < FEWEST_SAMPLES:
        raise InputError(f"X has {samples} rows (samples); at least {FEWEST_SAMPLES} are needed.")
    # The response is one more row of the matrix, as a target gene is in the workflow.
    matrix = standardize(np.vstack([predictors.T, response.T]), terms)
    if matrix.column_of[-1] < 0:
        raise InputError(f"y is {REASONS[matrix.column_of[-1]]}, so there is nothing to predict.")
    names: Any = np.asarray(X.columns) if isinstance(X, pd.DataFrame) else np.arange(width)
    return Regression.on(matrix, response[:, 0], np.arange(width), names)
