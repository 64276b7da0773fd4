"""`confidence_intervals` and `discoveries`: arrays or data frames in, results out."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdci.api.arguments import (
    check_share,
    group_codes,
    regression_of,
    warn_of,
    workers_for,
)
from hdci.common.arrays import Indices, Texts
from hdci.common.errors import InputError, did_you_mean
from hdci.common.notices import Notice
from hdci.common.parallel import single_threaded_blas
from hdci.data.targets import near_copies_of_last, near_copy_warning
from hdci.lpr.intervals import intervals_by
from hdci.lpr.linear_model import LinearModel, Settings
from hdci.lpr.residual_test import conditional_tests
from hdci.methods import METHODS, donor_warning
from hdci.mixed import Fit, GeneTests, Response, Spectrum, collapse_warning, fit_one
from hdci.mixed.replication import look_alike_signs, sd_ratios
from hdci.stats.group_tests import LARGEST_FIND, RESIDUAL_IGNORES_DONORS, TESTS, corrected_effects
from hdci.stats.intervals import Intervals, report_rows
from hdci.stats.standardize import Standardized, barely_expressed_warning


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
    donors: ArrayLike | None = None,
) -> Intervals:
    """Compute an interval for each coefficient of a linear model with many predictors.

    Parameters
    ----------
    X : (samples, predictors) array or DataFrame
    y : (samples,) array
    method : str
        A key of `hdci.methods.METHODS`, such as "mixed", "pblpr", "rblpr", "ldpe", "jm" or "bldpe".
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
    donors : (samples,) array, optional
        A label for each sample, shared by those from one patient, animal or culture. Whatever it
        says, identical samples count once and nearly identical ones as one donor, with a warning.

    Returns
    -------
    Intervals
        On the scale of `X` and `y`.
    """
    if method not in METHODS:
        hint = did_you_mean(str(method), METHODS)
        raise InputError(f"Unknown method {method!r}.{hint} Choose from {', '.join(METHODS)}.")
    check_share("level", level)
    settings = Settings(
        replicates, seed, lambda1, lambda2, lambda_nodewise, cv_folds, cv_repeats, ldpe_start
    ).checked()
    with single_threaded_blas():
        regression, matrix, _ = regression_of(X, y, covariates, donors)
        warn_of(_copy_warnings(matrix, regression.names))
        if regression.design.donors.size:
            warn_of(donor_warning([method]))
        model = LinearModel(regression.design, regression.response, settings, workers_for(n_jobs))
        return report_rows(regression, intervals_by(model, method, level), method)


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
    test: str = "mixed",
    donors: ArrayLike | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """List the predictors of `y` at a controlled false discovery rate, strongest first.

    `groups` gives each column of `X` a label, such as its gene; a group is tested as one. `test` is
    "mixed" or "residual"; `lambda1`, `seed` and `n_jobs` matter only to the second. Samples whose
    `y` is NaN are left out. The other parameters are those of `confidence_intervals`.

    Returns
    -------
    DataFrame
        Indexed by column name. A row says that this column or one of its `look_alikes` predicts
        `y`. `set_size` counts their groups. `estimate`, `lower` and `upper` are corrected for the
        column's having been selected, and `effect` is not. `validate` uses the last two columns.
    """
    check_share("fdr", fdr)
    check_share("level", level)
    if test not in TESTS:
        raise InputError(f"test must be {' or '.join(TESTS)}, not {test!r}.")
    settings, workers = Settings(seed=seed, lambda1=lambda1).checked(), workers_for(n_jobs)
    with single_threaded_blas():
        regression, matrix, values = regression_of(X, y, covariates, donors, gaps=True)
        names = regression.names
        labels = names if groups is None else np.asarray(groups)
        if labels.shape != names.shape:
            raise InputError(f"groups needs one label for each of X's {names.size} columns.")
        codes = group_codes(labels)
        fit = _mixed_fit(matrix, codes, values)
        notices = barely_expressed_warning("y", values) + _copy_warnings(matrix, names)
        notices += [collapse_warning("y", values)] if fit.looks_imputed() else []
        if test == "mixed":
            tests = GeneTests(fit).of_leading(fdr)
        else:
            notices += [RESIDUAL_IGNORES_DONORS] if regression.design.donors.size else []
            tuning = LinearModel(regression.design, regression.response, settings, workers).tuning
            tests = conditional_tests(regression, codes, tuning.lasso_best)
    warn_of(notices)
    found = tests.discoveries(fdr)
    sizes = found.set_sizes(codes)
    spectrum = fit.projection.spectrum
    corrected = corrected_effects(found, spectrum.genes - 1, spectrum.freedom, fdr, level)
    columns = {
        "group": labels[found.rows],
        "effect": found.effects,
        "p_value": found.p_values,
        "q_value": found.q_values,
        "look_alikes": [names[found.look_alikes_of(row)].tolist() for row in found.rows],
        "set_size": sizes,
        "too_many_look_alikes": sizes > LARGEST_FIND,
        "statistic": found.statistics,
        **corrected._asdict(),
        "sd_ratio": sd_ratios(matrix, values, found.rows),
        "look_alike_signs": [look_alike_signs(fit, rows)[1:] for rows in found.sets()],
    }
    return pd.DataFrame(columns, index=pd.Index(names[found.rows], name="id"))


def _copy_warnings(matrix: Standardized, names: Texts) -> list[Notice]:
    copies = [str(name) for name in names[near_copies_of_last(matrix)]]
    return [near_copy_warning("y", copies, "drop it from X")] if copies else []


def _mixed_fit(matrix: Standardized, codes: Indices, y: np.ndarray) -> Fit:
    spectrum = Spectrum.of(matrix, np.append(codes, codes.max() + 1))
    response = Response.of(spectrum, y, spectrum.predictors_in([codes.size]))
    return fit_one(spectrum, response)
