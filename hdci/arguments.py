"""Convert the array arguments of the Python functions to a `Dataset`."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdci.common.arrays import NO_INDICES, Floats, Indices
from hdci.common.errors import InputError, some_of
from hdci.common.gate import (
    as_floats,
    as_pandas,
    by_column,
    by_sample,
    covariate_terms,
    issue_warnings,
    numbers,
)
from hdci.common.notices import Notice
from hdci.common.parallel import Workers, available_cores
from hdci.data.cohort import Cohort
from hdci.data.dataset import Dataset
from hdci.data.features import Features
from hdci.data.targets import Target, near_copies_of_last, near_copy_warning
from hdci.stats import donors as by_donor
from hdci.stats.repeats import find_repeats, without_copies
from hdci.stats.standardize import REASONS

MIN_ROWS = 5


def check_share(name: str, value: Any) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"{name} must lie strictly between 0 and 1, not {value!r}.")


def workers_for(n_jobs: int | None) -> Workers:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(
            f"n_jobs must be a number of threads, or -1 for every core, not {n_jobs!r}."
        )
    threads = n_jobs or 1
    return Workers(threads if threads > 0 else max(available_cores() + 1 + threads, 1))


def donor_numbers(donors: ArrayLike | None, samples: int) -> Indices:
    if donors is None:
        return NO_INDICES
    labels = np.asarray(donors, dtype=object)
    if labels.shape not in ((samples,), (samples, 1)):
        raise InputError(f"X has {samples} rows (samples): donors needs one label for each.")
    codes, levels = pd.factorize(labels.ravel())
    is_blank = (codes < 0) | np.array([not str(label).strip() for label in labels.ravel()])
    if is_blank.any():
        raise InputError(
            f"donors[{np.argmax(is_blank)}] is blank. Fill it in; a sample that shares its donor "
            "with no other can take a label of its own."
        )
    if len(levels) == 1:
        raise InputError(
            f"donors is {levels[0]!r} in every sample. Pass labels that tell them apart, or None."
        )
    return by_donor.numbered(codes)


def distinct_samples(
    values: Floats, donors: Indices, names: Sequence[object]
) -> tuple[Indices, Indices]:
    """Return the indices of the distinct samples, and their donors. Duplicates get a warning."""
    notices: list[Notice] = []
    kept, lanes = without_copies(find_repeats(values), np.arange(len(names)), names, notices)
    issue_warnings(notices)
    return kept, by_donor.joined(by_donor.for_subset(donors, kept), lanes)


class ArrayData(NamedTuple):
    """X and y as a data set and its target, with each column's name and gene label."""

    dataset: Dataset
    target: Target
    names: np.ndarray
    labels: np.ndarray


def data_of(
    X: ArrayLike,
    y: ArrayLike,
    covariates: ArrayLike | None,
    donors: ArrayLike | None = None,
    allow_nan: bool = False,
    groups: ArrayLike | None = None,
) -> ArrayData:
    """Build the data set and its target. With `allow_nan`, samples with a missing y are dropped.

    `groups` gives each column's gene. By default, columns with the same name are one gene.
    """
    X, y, covariates, donors = by_sample(X=X, y=y, covariates=covariates, donors=donors)
    predictors, response = numbers("X", X), numbers("y", y, allow_nan)
    samples, width = predictors.shape
    terms = covariate_terms(covariates, samples)
    if response.shape != (samples, 1) or len(terms) != samples:
        raise InputError(
            f"X has {samples} rows (samples): y and any covariates need one value for each."
        )
    # The response is one more row of the matrix, as a target gene is in the workflow.
    values = np.vstack([predictors.T, response.T])
    sample_names = [f"row {index}" for index in range(samples)]
    if isinstance(X, pd.DataFrame):
        sample_names = list(map(str, X.index))
    kept, of_donor = distinct_samples(values, donor_numbers(donors, samples), sample_names)
    known = np.flatnonzero(~np.isnan(values[-1, kept]))
    kept, of_donor = kept[known], by_donor.for_subset(of_donor, known)
    if kept.size < MIN_ROWS:
        raise InputError(
            f"X has {kept.size} rows (samples) with a y; at least {MIN_ROWS} are needed."
        )
    names = np.asarray(X.columns) if isinstance(X, pd.DataFrame) else np.arange(width)
    labels = names if groups is None else by_column("groups", groups, names)
    # Labels can be of any type, so each gene is named by its number.
    genes = [f"{code:010d}" for code in _group_codes(labels)]
    features = Features([*map(str, names), "y"], [*genes, "y"], [], sample_names, [])
    dataset = Dataset(values, features, Cohort(kept, kept, terms[kept], [], donors=of_donor))
    if (reason_code := dataset.matrix.column_of[-1]) < 0:
        raise InputError(f"y is {REASONS[reason_code]}, so there is nothing to predict.")
    copies = [str(name) for name in names[near_copies_of_last(dataset.matrix)]]
    notices = [near_copy_warning("y", copies, "drop it from X")] if copies else []
    target = Target("y", width, np.arange(width), np.arange(kept.size), notices)
    return ArrayData(dataset, target, names, labels)


def _group_codes(labels: np.ndarray) -> Indices:
    """Number the labels. A column with no label is a group of its own."""
    codes = pd.factorize(labels)[0]
    return np.where(codes < 0, codes.size + np.arange(codes.size), codes)


def numbered_groups(labels: np.ndarray, names: np.ndarray) -> tuple[Indices, np.ndarray]:
    """Return each column's group number, and the groups' labels."""
    codes = pd.factorize(_group_codes(labels))[0]
    first_columns = np.unique(codes, return_index=True)[1]
    return codes, np.where(pd.isna(labels), names.astype(object), labels)[first_columns]


def contrast_matrix(contrasts: ArrayLike, names: np.ndarray) -> tuple[Floats, np.ndarray]:
    """Return the contrasts as (contrasts, X's columns), and their names."""
    contrasts = as_pandas(contrasts)
    if isinstance(contrasts, pd.Series):
        contrasts = contrasts.to_frame().T
    labels = None
    if isinstance(contrasts, pd.DataFrame):
        labels, contrasts = (
            contrasts.index.to_numpy(),
            _aligned_to_columns(contrasts, pd.Index(names)),
        )
    matrix = np.atleast_2d(as_floats("contrasts", contrasts))
    if matrix.ndim != 2 or matrix.shape[1] != names.size or not matrix.size:
        raise InputError(
            f"contrasts has shape {matrix.shape}. It needs a row for each contrast, with a weight "
            f"for each of X's {names.size} columns."
        )
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(
            f"contrasts[{row}, {column}] is missing or infinite. Write 0 for no weight."
        )
    return matrix, np.arange(len(matrix)) if labels is None else labels


def _aligned_to_columns(contrasts: pd.DataFrame, columns: pd.Index) -> pd.DataFrame:
    """Align the contrasts to X's columns by name, or by position if either side is unnamed."""
    is_numbered = [x.equals(pd.RangeIndex(len(x))) for x in (contrasts.columns, columns)]
    is_same_width = contrasts.shape[1] == len(columns)
    if contrasts.columns.equals(columns) or (is_same_width and is_numbered[0] != is_numbered[1]):
        return contrasts
    if unknown := [name for name in contrasts.columns if name not in columns]:
        raise InputError(f"contrasts has columns that X lacks: {some_of(unknown)}. Correct them.")
    if contrasts.columns.has_duplicates or columns[columns.isin(contrasts.columns)].has_duplicates:
        raise InputError("A name in contrasts stands for several columns. Pass an array instead.")
    return contrasts.reindex(columns=columns, fill_value=0)
