"""Validation of the arrays and data frames that a Python caller passes.

Sample and column names must agree, every marker of a missing value becomes NaN, and a covariate is
numeric or categorical according to its values and its dtype.
"""

import inspect
import warnings
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from hdci.common.arrays import Floats
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, warning

_KINDS_OF_NUMBER = ("integer", "floating", "mixed-integer-float", "decimal")


def issue_warnings(notices: Iterable[Notice]) -> None:
    """Issue a Python warning for each warning in `notices`, attributed to the user's call."""
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("hdci.", "functools")):
        frame, depth = frame.f_back, depth + 1
    for notice in notices:
        if notice.is_warning:
            warnings.warn(notice.text, stacklevel=depth)


def as_pandas(data: Any) -> Any:
    """Return an Arrow or polars object, or a pandas array, as a DataFrame or a Series.

    A masked array gets NaN where it is masked. Anything else is returned as it is.
    """
    if isinstance(data, np.ma.MaskedArray):
        return np.ma.filled(data.astype(float if data.dtype.kind in "biuf" else object), np.nan)
    if isinstance(data, pd.api.extensions.ExtensionArray):
        return pd.Series(data)
    if isinstance(data, pd.CategoricalIndex):
        return pd.Series(data.array)
    # A DataFrame could have a column called to_pandas.
    return data.to_pandas() if hasattr(type(data), "to_pandas") else data


def by_sample(**arguments: Any) -> list[Any]:
    """Check that these arguments name the same samples, and return them in pandas' types."""
    converted = {name: as_pandas(data) for name, data in arguments.items()}
    indexes = {x: y.index for x, y in converted.items() if isinstance(y, pd.DataFrame | pd.Series)}
    unrelated: dict[str, str] = {}
    for first, second in combinations(indexes, 2):
        if not _are_same_samples(first, indexes[first], second, indexes[second]):
            unrelated.setdefault(second, first)
    for second, first in unrelated.items():
        message = (
            f"{second} and {first} share no sample name, so their rows are paired by position."
        )
        issue_warnings([warning(message)])
    return list(converted.values())


def _is_unnamed(index: pd.Index) -> bool:
    return index.equals(pd.RangeIndex(len(index)))


def _are_same_samples(first: str, ours: pd.Index, second: str, theirs: pd.Index) -> bool:
    """Whether two indexes match, or one has no names. Names that partly match are an error."""
    if theirs.equals(ours):
        return True
    hint = f"{second}.loc[{first}.index]"
    if set(ours) == set(theirs):
        raise InputError(f"{second} has {first}'s samples in another order. Pass {hint}.")
    if _is_unnamed(ours) or _is_unnamed(theirs):
        return True
    if set(ours) & set(theirs):
        different = sorted(map(str, set(ours) ^ set(theirs)))
        raise InputError(
            f"{second} and {first} name different samples: {some_of(different)}. Make the names "
            f"agree and pass {hint}, or pass {second}.to_numpy() to pair the rows by position."
        )
    return False


def by_column(name: str, labels: Any, columns: np.ndarray) -> np.ndarray:
    """Return a label for each of X's columns. A Series or a dict is matched by name."""
    labels = pd.Series(labels) if isinstance(labels, Mapping) else as_pandas(labels)
    if isinstance(labels, pd.Series) and not labels.index.equals(names := pd.Index(columns)):
        is_listed = names.isin(labels.index)
        if is_listed.all() and labels.index.is_unique:
            labels = labels.loc[names]
        elif _is_unnamed(labels.index) or _is_unnamed(names):
            pass  # one side is unnamed, so pair by position
        elif is_listed.any():
            problem = (
                f"lacks {some_of(names[~is_listed])}" if not is_listed.all() else "repeats names"
            )
            raise InputError(
                f"{name} {problem}. Give it each of X's columns once, or pass {name}.to_numpy() "
                "to pair them by position."
            )
        else:
            issue_warnings(
                [warning(f"{name} names none of X's columns, so it is paired by position.")]
            )
    if np.shape(labels) != columns.shape:
        raise InputError(f"{name} needs one label for each of X's {columns.size} columns.")
    return np.asarray(labels)


def as_floats(name: str, data: Any) -> Floats:
    """Return numbers as an array, with NaN for None, pd.NA and NaT."""
    try:
        cells = np.asarray(as_pandas(data))
        if cells.dtype.kind in "biuf":
            return cells.astype(np.float64, copy=False)
        is_missing = pd.isna(cells)
        values = np.full(cells.shape, np.nan)
        values[~is_missing] = cells[~is_missing].astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a dense array of numbers: {error}") from None
    return values


def numbers(name: str, data: Any, allow_nan: bool = False) -> Floats:
    """Return `data` as a finite (samples, k) array. With `allow_nan`, it may hold NaN."""
    values = as_floats(name, data)
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"{name} must hold one row for each sample, but has shape {values.shape}.")
    values = values.reshape(len(values), -1)
    unusable = np.isinf(values) if allow_nan else ~np.isfinite(values)
    if unusable.any():
        row, column = np.argwhere(unusable)[0]
        raise InputError(
            f"{name}[{row}, {column}] is missing or infinite. Fill it in or drop it, or use "
            "hdci.Study."
        )
    return values


def covariate_terms(covariates: Any, samples: int) -> Floats:
    """Return the (samples, terms) covariate matrix, with dummy variables for categories."""
    if covariates is None:
        return np.empty((samples, 0))
    if not isinstance(covariates, pd.DataFrame | pd.Series):
        return numbers("covariates", covariates)
    quantities, indicators = [], []
    for heading, cells in pd.DataFrame(covariates).items():
        is_object = pd.api.types.is_object_dtype(cells)
        is_quantity = is_object and pd.api.types.infer_dtype(cells.dropna()) in _KINDS_OF_NUMBER
        if is_quantity or cells.dtype.kind in "biufmM":
            quantities.append(numbers(f"covariates[{heading!r}]", cells))
            continue
        is_declared = isinstance(cells.dtype, pd.CategoricalDtype)
        if cells.nunique() - 1 > len(cells) / 3 and not is_declared:
            message = (
                f"covariates[{heading!r}] is text, so each of its {cells.nunique()} values "
                f"({some_of(cells.unique(), 3)}) is a category. If they are numbers, convert them "
                "with pd.to_numeric."
            )
            issue_warnings([warning(message)])
        indicators.append(pd.get_dummies(cells).to_numpy(np.float64))
    return np.hstack([np.empty((len(covariates), 0)), *quantities, *indicators])


def names_in(argument: str, names: Any) -> list[Any]:
    """Return a list of names, without the missing ones."""
    names = as_pandas(names)
    if isinstance(names, pd.DataFrame | np.ndarray) and names.ndim == 2:
        if names.shape[1] != 1:
            raise InputError(
                f"{argument} has {names.shape[1]} columns. Pass the one with the names."
            )
        names = np.asarray(names)[:, 0]
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        raise InputError(f"{argument} must be a list of names, not one {type(names).__name__}.")
    return [name for name in names if pd.isna(name) is not True]
