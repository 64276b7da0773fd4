"""Check what a Python caller passed, once, and turn it into a design."""

import warnings
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdci.arrays import Floats, Indices
from hdci.errors import InputError, some_of
from hdci.inference.parallel import Workers, available_cores
from hdci.inference.standardize import REASONS, Regression, Standardized, standardize

FEWEST_ROWS = 5


def check_share(name: str, value: Any) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"{name} must lie strictly between 0 and 1, not {value!r}.")


def check_count(name: str, value: Any, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def workers_for(n_jobs: int | None) -> Workers:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(
            f"n_jobs must be a number of threads, or -1 for every core, not {n_jobs!r}."
        )
    threads = n_jobs or 1
    return Workers(threads if threads > 0 else max(available_cores() + 1 + threads, 1))


def _check_samples(name: str, data: ArrayLike, X: ArrayLike) -> None:
    if not (isinstance(data, pd.DataFrame | pd.Series) and isinstance(X, pd.DataFrame)):
        return
    ours, theirs = set(X.index), set(data.index)
    if data.index.equals(X.index):
        return
    if ours == theirs:
        raise InputError(f"{name} has X's samples in another order. Pass {name}.loc[X.index].")
    if any(each.equals(pd.RangeIndex(len(each))) for each in (X.index, data.index)):
        return  # rows that are only counted have no names to disagree
    if ours & theirs:
        raise InputError(
            f"{name} and X name different samples: {some_of(sorted(map(str, ours ^ theirs)))}. "
            f"Make the names agree and pass {name}.loc[X.index], or pass {name}.to_numpy() to pair "
            "the rows by position."
        )
    message = f"{name} and X share no sample name, so their rows are paired by position."
    warnings.warn(message, stacklevel=5)


def numbers(name: str, data: ArrayLike, X: ArrayLike, gaps: bool = False) -> Floats:
    """Return `data` as a finite (samples, k) array. With `gaps`, it may hold NaN."""
    _check_samples(name, data, X)
    try:
        values = np.asarray(data, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a dense array of numbers: {error}") from None
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"{name} must hold one row for each sample, but has shape {values.shape}.")
    values = values.reshape(len(values), -1)
    unusable = np.isinf(values) if gaps else ~np.isfinite(values)
    if unusable.any():
        row, column = np.argwhere(unusable)[0]
        raise InputError(f"{name}[{row}, {column}] is missing or infinite. Fill it in or drop it.")
    return values


def covariate_terms(covariates: ArrayLike | None, X: ArrayLike, samples: int) -> Floats:
    if covariates is None:
        return np.empty((samples, 0))
    if isinstance(covariates, pd.DataFrame | pd.Series):
        covariates = pd.get_dummies(pd.DataFrame(covariates))
    return numbers("covariates", covariates, X)


def regression_of(
    X: ArrayLike, y: ArrayLike, covariates: ArrayLike | None, gaps: bool = False
) -> tuple[Regression, Standardized, Floats]:
    """Return the regression, its matrix and y. With `gaps`, samples that lack y are left out."""
    predictors, response = numbers("X", X, X), numbers("y", y, X, gaps)
    samples, width = predictors.shape
    terms = covariate_terms(covariates, X, samples)
    if response.shape != (samples, 1) or len(terms) != samples:
        raise InputError(
            f"X has {samples} rows (samples): y and any covariates need one value for each."
        )
    known = ~np.isnan(response[:, 0])
    if known.sum() < FEWEST_ROWS:
        raise InputError(
            f"X has {known.sum()} rows (samples) with a y; at least {FEWEST_ROWS} are needed."
        )
    if not known.all():
        predictors, response, terms = predictors[known], response[known], terms[known]
    # The response is one more row of the matrix, as a target gene is in the workflow.
    matrix = standardize(np.vstack([predictors.T, response.T]), terms)
    if matrix.column_of[-1] < 0:
        raise InputError(f"y is {REASONS[matrix.column_of[-1]]}, so there is nothing to predict.")
    names: Any = np.asarray(X.columns) if isinstance(X, pd.DataFrame) else np.arange(width)
    return Regression.on(matrix, response[:, 0], np.arange(width), names), matrix, response[:, 0]


def group_codes(labels: np.ndarray) -> Indices:
    """Number the labels. A column with no label is a group of its own."""
    codes = pd.factorize(labels)[0]
    return np.where(codes < 0, codes.size + np.arange(codes.size), codes)
