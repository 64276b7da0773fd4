"""Choose penalties by cross-validation.

λ1 minimises cv(lasso+ols), Algorithm 3 of Liu, Xu and Li (2020): the held-out error of least
squares on the predictors that the lasso selects.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.parallel import SERIAL, Workers
from hdci.common.streams import Purpose, stream
from hdci.lpr.penalties import Tuning
from hdci.solvers.design import Design
from hdci.solvers.lasso import LassoProblem, lasso_paths, square_root_lasso
from hdci.solvers.nodewise import nearest_twins
from hdci.stats.donors import folds_of
from hdci.stats.standardize import fingerprints

GRID = 100
PATIENCE = 10  # grid values past the plain lasso's best before the path stops
_NODEWISE_PROBLEMS, _NODEWISE_FOLDS, _NODEWISE_PATIENCE = 200, 10, 3
_NODEWISE_GRID = 0.85 ** np.arange(43)


def training_weights(design: Design, folds: int, rng: np.random.Generator) -> Floats:
    """Return (folds, samples) weights. Each row is zero on the samples that its fold holds out."""
    fold_of = folds_of(design.samples, design.donors, folds, rng)
    in_training = fold_of != np.unique(fold_of)[:, None]
    return in_training / in_training.sum(axis=1, keepdims=True)


def penalty_grid(design: Design, response: Floats) -> Floats:
    slopes = np.abs(design.columns @ response)[design.usable] / design.samples
    largest = slopes.max(initial=0) or 1.0
    return largest * np.geomspace(1, 1e-4 if design.samples > design.predictors else 0.01, GRID)


def _held_out_errors(
    design: Design,
    problems: Sequence[LassoProblem],
    penalties: Floats,
    patience: int,
    workers: Workers,
) -> Floats:
    """Return errors as (penalty, lasso or refit, problem), until the lasso's minimum is passed."""

    def errors_along(part: Sequence[LassoProblem]) -> Iterator[Floats]:
        held_out = np.array([problem.weights for problem in part]) == 0
        for fits in lasso_paths(design, part, penalties, ahead=min(math.ceil(48 / len(part)), 6)):
            residuals = np.array([[f.residual for f in fits], [f.refit_residual for f in fits]])
            yield np.mean(residuals**2, axis=2, where=held_out)

    parts = workers.batches(range(len(problems)), len(problems))
    paths = [errors_along(problems[part.start : part.stop]) for part in parts]
    quiet = Workers(workers.threads)
    errors: list[Floats] = []
    for step in range(len(penalties)):
        workers.report("cross-validation", step, len(penalties))
        errors.append(np.hstack(list(quiet.map("", next, paths))))
        # Counted from the last of equal minima: the curve is flat until a predictor enters.
        if np.argmin([each[0].mean() for each in reversed(errors)]) >= patience:
            break
    workers.report("cross-validation", len(penalties), len(penalties))
    return np.array(errors)


def cross_validate(
    design: Design, response: Floats, seed: int, folds: int, repeats: int, workers: Workers = SERIAL
) -> Tuning:
    """Run cv(lasso+ols), averaging the curves of `repeats` splits: one split alone is noisy."""
    problems = [
        LassoProblem(response, 1.0, weights)
        for repeat in range(repeats)
        for weights in training_weights(design, folds, stream(seed, Purpose.FOLDS, repeat))
    ]
    penalties = penalty_grid(design, response)
    errors = _held_out_errors(design, problems, penalties, PATIENCE, workers)
    lasso_error, refit_error = errors.mean(axis=2).T
    best = _first_minimum(lasso_error)
    by_split = errors[best, 0].reshape(repeats, -1)
    standard_error = by_split.std(axis=1, ddof=1).mean() / np.sqrt(by_split.shape[1])
    one_se = int(np.argmax(lasso_error <= lasso_error[best] + standard_error))
    chosen = penalties[[_first_minimum(refit_error[: best + 1]), best, one_se]].tolist()
    return Tuning(
        chosen[0], chosen[1], chosen[2], penalties[: len(errors)], refit_error, lasso_error
    )


def _first_minimum(curve: Floats) -> int:
    """Return the first of the minima, so that rounding does not pick among tied refits."""
    return int(np.argmax(curve <= curve.min() * (1 + 1e-10)))


def tune_nodewise(design: Design, workers: Workers = SERIAL) -> float:
    """Return the one penalty that minimises the nodewise regressions' pooled 10-fold error.

    The pool is a sample of (predictor, fold) pairs. It depends on the predictors' values and not
    on their order or on a seed, so every analysis of one matrix can share its regressions.
    """
    usable = np.flatnonzero(design.usable)
    order = np.argsort(fingerprints(design.columns)[usable] * 1000 % 1)
    sample = usable[order[: 4 * _NODEWISE_PROBLEMS]]
    sample = sample[nearest_twins(design, sample) < 0][:_NODEWISE_PROBLEMS]
    if not sample.size:
        return 1.0
    folds = training_weights(design, _NODEWISE_FOLDS, stream(0, Purpose.FOLDS))
    folds_each = min(math.ceil(_NODEWISE_PROBLEMS / sample.size), len(folds))
    problems = [
        LassoProblem(design.columns[j], 1.0, folds[(index + turn) % len(folds)], np.array([j]))
        for index, j in enumerate(sample)
        for turn in range(folds_each)
    ]
    errors = _held_out_errors(design, problems, _NODEWISE_GRID, _NODEWISE_PATIENCE, workers)
    return float(_NODEWISE_GRID[_first_minimum(errors[:, 0].mean(axis=1))])


def universal_penalty(design: Design, response: Floats) -> float:
    """The scaled lasso's penalty at the rate √(2 log p / n)."""
    rate = np.sqrt(2 * np.log(max(design.predictors, 2)) / design.samples)
    return square_root_lasso(design, response, rate)[1]
