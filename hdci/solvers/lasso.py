"""Many lasso problems on one design, solved together and exactly.

Each problem minimises, over b and the unpenalised terms a,

    ½ Σᵢ wᵢ (yᵢ − fᵢᵀa − xᵢᵀb)² + λ‖b‖₁.

A problem is solved on a small working set. Checking it against all p predictors is the costly
part, so that is done for a whole batch as one single-precision matrix product.
"""

import copy
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hdci.common.arrays import NO_FLOATS, NO_INDICES, Floats, Floats32, Indices
from hdci.common.errors import InputError
from hdci.solvers.active_set import SINGULAR, SLACK, STALLED, rounding_margin, solve_exactly
from hdci.solvers.design import Design, weighted_basis
from hdci.solvers.jit import add_multiple, dot, dot32, inner, kernel, project_out

# A rough lasso solution on a working set, by coordinate descent in single precision.
#
# It only has to find nearly the right support, cheaply; `active_set` then makes it exact. So it
# ignores the unpenalised terms, to which the predictors are orthogonal on the full sample.

_SWEEPS_OF_SUPPORT = 4


@inner
def _move(pull: Floats32, step: np.float32, column: Floats32, weights: Floats32) -> None:
    for i in range(pull.size):
        pull[i] -= step * weights[i] * column[i]


@inner
def _weighted_square(column: Floats32, weights: Floats32) -> np.float32:
    total = np.float32(0)
    for i in range(column.size):
        total += weights[i] * column[i] * column[i]
    return total


@kernel
def descend(
    columns32: Floats32,
    weights: Floats,
    penalty: float,
    working: Indices,
    coef: Floats,
    pull: Floats32,
    cycles: int,
    tolerance: float,
) -> None:
    """Improve `coef` on `working` in place, and keep `pull` in step with it.

    `pull` is weights × residual / penalty, so that a predictor's product with it is at most 1
    in size at the optimum. A cycle sweeps the working set once and then the support a few times.
    """
    weights32 = np.zeros(pull.size, dtype=np.float32)
    for i in range(weights.size):
        weights32[i] = weights[i]
    squares = np.zeros(working.size, dtype=np.float32)
    for sweep in range(cycles * (_SWEEPS_OF_SUPPORT + 1)):
        whole = sweep % (_SWEEPS_OF_SUPPORT + 1) == 0
        largest = 0.0
        for k in range(working.size):
            if coef[k] == 0 and not whole:
                continue
            column = columns32[working[k]]
            gradient = dot32(column, pull)
            if coef[k] == 0 and abs(gradient) <= 1:
                continue
            if squares[k] == 0:
                squares[k] = _weighted_square(column, weights32) + 1e-12
            old = coef[k] / penalty
            free = old * squares[k] + gradient
            new = (free - min(max(free, -1.0), 1.0)) / squares[k]
            _move(pull, np.float32(new - old), column, weights32)
            coef[k] = new * penalty
            largest = max(largest, abs(new - old) * squares[k])
        if whole and largest < tolerance:
            return


# Kernels that check a lasso solution against all predictors and choose the next working set.

_BINS = 1024


@kernel
def residual_of(
    columns: Floats,
    basis: Floats,
    response: Floats,
    weights: Floats,
    support: Indices,
    coef: Floats,
) -> Floats:
    """Return the residual on every row, with the unpenalised terms fitted under `weights`."""
    residual = response.copy()
    for k in range(support.size):
        add_multiple(residual, -coef[k], columns[support[k]])
    project_out(residual, basis, weights)
    return residual


@kernel
def renew(
    columns: Floats,
    gradients: Floats32,
    pull32: Floats32,
    pull: Floats,
    working: Indices,
    coef: Floats,
    extra: int,
) -> tuple[Indices, Floats, int]:
    """Return the support plus about `extra` strongest predictors, their coefficients, and the
    number of violators outside `working`.

    `gradients` is in units of the penalty and is overwritten. If `pull` is given in double
    precision, any gradient within rounding of the penalty is computed again with it.
    """
    # Few gradients are large, so each later step looks only at those.
    stride = max(gradients.size // 2048, 1)
    sample = np.zeros(_BINS, dtype=np.int64)
    largest = 1e-30
    for j in range(0, gradients.size, stride):
        largest = max(largest, abs(gradients[j]))
    scale = (_BINS - 1) / largest
    for j in range(0, gradients.size, stride):
        sample[int(abs(gradients[j]) * scale)] += 1
    level, seen = _BINS, 0
    while level > 0 and seen * stride < extra + 2 * stride:
        level -= 1
        seen += sample[level]
    cut = np.float32(level / scale)

    margin = rounding_margin(pull32)
    for k in range(working.size):
        if coef[k] != 0:
            gradients[working[k]] = np.inf
    floor = np.float32(min(level / scale, 1 - margin))
    chosen, values = np.empty(gradients.size, dtype=np.int64), np.empty(gradients.size)
    count = violators = k = 0
    for j in range(gradients.size):
        size = abs(gradients[j])
        if size <= floor or size == 0:
            continue
        while k < working.size and working[k] < j:
            k += 1
        inside = k < working.size and working[k] == j
        violates = not inside and size > 1 + margin
        if not inside and pull.size > 0 and abs(size - 1) <= margin:
            violates = abs(dot(columns[j], pull)) > 1 + 10 * SLACK
        violators += violates
        if size > cut or (violates and violators <= extra):
            chosen[count], values[count] = j, coef[k] if inside else 0.0
            count += 1
    return chosen[:count].copy(), values[:count].copy(), violators


# The solver

BATCH = 256
_GRADIENT_CELLS = 12_000_000  # 48 MB of gradients at a time
_CANDIDATES = 200
_ROUGH_ROUNDS = 6
_ROUGH_CYCLES = 4
_ROUGH_TOLERANCE = 0.01
_FEW_VIOLATORS = 50


@dataclass(frozen=True)
class LassoFit:
    """A solution. `refit` is least squares on the support; residuals cover every row."""

    support: Indices
    coef: Floats
    refit: Floats
    residual: Floats
    refit_residual: Floats


@dataclass(frozen=True)
class LassoProblem:
    """One lasso to solve.

    Attributes
    ----------
    weights
        They sum to 1. A resample or a training fold is a weight vector; None is the full sample.
    excluded
        Predictors that this problem may not use.
    start
        A nearby solution. It changes the time taken and nothing else.
    """

    response: Floats
    penalty: float
    weights: Floats | None = None
    excluded: Indices | None = None
    start: LassoFit | None = None


class LassoSearch:
    """One problem on the way to its solution. It ends with no `fit` if rounding defeats it."""

    def __init__(self, design: Design, problem: LassoProblem) -> None:
        self.design, self.problem, self.penalty = design, problem, float(problem.penalty)
        self.response = np.array(problem.response, dtype=np.float64)
        if problem.weights is None:
            self.weights, self.basis = design.equal_weights, design.free
        else:
            self.weights = problem.weights
            self.basis = weighted_basis(design.free, problem.weights)
        start = problem.start
        self.working, self.coef = (start.support, start.coef) if start else (NO_INDICES, NO_FLOATS)
        if problem.excluded is not None and start:
            allowed = ~np.isin(self.working, problem.excluded)
            self.working, self.coef = self.working[allowed], self.coef[allowed]
        self.pull32 = np.zeros(design.columns32.shape[1], dtype=np.float32)
        self.pull = NO_FLOATS
        self.fit: LassoFit | None = None
        self.rounds = 0
        self.done = False
        self._set_pull(self._residual(self.working, self.coef))

    def _residual(self, support: Indices, coef: Floats) -> Floats:
        columns = self.design.columns
        return residual_of(columns, self.basis, self.response, self.weights, support, coef)

    def _set_pull(self, residual: Floats) -> Floats:
        pull = self.weights * residual / self.penalty
        self.pull32[: pull.size] = pull
        return pull

    def solve_roughly(self) -> None:
        descend(
            self.design.columns32, self.weights, self.penalty, self.working, self.coef,
            self.pull32, _ROUGH_CYCLES, _ROUGH_TOLERANCE,
        )  # fmt: skip

    def solve_exactly(self) -> None:
        refit = np.empty_like(self.coef)
        status = solve_exactly(
            self.design.columns, self.design.columns32, self.basis, self.response, self.weights,
            self.penalty, self.working, self.coef, refit,
        )  # fmt: skip
        if status == SINGULAR:
            self.fit, self.done = None, True
            return
        if status == STALLED:
            message = f"The lasso stopped short of its optimum at penalty {self.penalty:.3g}."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        chosen = self.coef != 0
        support, coef, refit = self.working[chosen], self.coef[chosen], refit[chosen]
        residual = self._residual(support, coef)
        self.fit = LassoFit(support, coef, refit, residual, self._residual(support, refit))
        self.pull = self._set_pull(residual)
        self.done = status == STALLED

    def continued(self, penalty: float) -> "LassoSearch":
        """Return the problem at another penalty, solved on this one's working set."""
        successor = copy.copy(self)
        successor.penalty = float(penalty)
        successor.coef, successor.pull32 = self.coef.copy(), self.pull32.copy()
        successor.solve_exactly()
        return successor

    def review(self, gradients: Floats32) -> None:
        """Accept the solution, or move to a better working set and solve again."""
        if self.problem.excluded is not None:
            gradients[self.problem.excluded] = 0
        size = int(np.count_nonzero(self.coef))
        extra = min(_CANDIDATES, self.design.width // 8 + 20) + 2 * size
        self.working, self.coef, violators = renew(
            self.design.columns, gradients, self.pull32, self.pull, self.working, self.coef, extra
        )
        self.rounds += 1
        if self.fit:
            self.done = not violators
            if not self.done:
                self.solve_exactly()
            return
        self.solve_roughly()
        if violators <= _FEW_VIOLATORS or self.rounds >= _ROUGH_ROUNDS:
            self.solve_exactly()


def finish(design: Design, searches: Sequence[LassoSearch]) -> None:
    """Carry searches on until no predictor violates any of their optimality conditions."""
    batch = max(min(BATCH, _GRADIENT_CELLS // max(design.width, 1)), 32)
    gradients = np.empty((min(batch, len(searches)), design.width), dtype=np.float32)
    waiting = [search for search in searches if not search.done]
    while waiting:
        now = waiting[:batch]
        pulls = np.array([search.pull32 for search in now])
        np.matmul(pulls, design.columns32.T, out=gradients[: len(now)])
        gradients[: len(now), design.left_out] = 0
        for search, row in zip(now, gradients, strict=False):
            search.review(row)
        waiting = [search for search in now if not search.done] + waiting[batch:]


def solve_lasso(design: Design, problems: Sequence[LassoProblem]) -> list[LassoFit]:
    searches = [LassoSearch(design, problem) for problem in problems]
    finish(design, searches)
    return [solved(search.fit) for search in searches]


def solved(fit: LassoFit | None) -> LassoFit:
    if fit is None:
        raise InputError("The lasso's penalty is too small for double precision. Raise it.")
    return fit


# Lasso solutions along a falling sequence of penalties.


def lasso_paths(
    design: Design, problems: Sequence[LassoProblem], penalties: Floats, ahead: int = 1
) -> Iterator[list[LassoFit]]:
    """Yield every problem's solution at each penalty in turn, so that the caller can stop early.

    `ahead` penalties are solved on one working set before all are checked together. That fills
    the batch when there are few problems.
    """
    searches = [LassoSearch(design, replace(problem, penalty=penalties[0])) for problem in problems]
    finish(design, searches)
    yield [solved(search.fit) for search in searches]
    for first in range(1, len(penalties), ahead):
        steps = []
        for penalty in penalties[first : first + ahead]:
            searches = [search.continued(penalty) for search in searches]
            steps.append(searches)
        finish(design, [search for step in steps for search in step])
        for step in steps:
            yield [solved(search.fit) for search in step]


def square_root_lasso(design: Design, response: Floats, rate: float) -> tuple[LassoFit, float]:
    """Minimise ‖y − Xb‖/√n + rate·‖b‖₁. Return the fit and its equivalent lasso penalty.

    That penalty is rate × the residual's root mean square, found by descending to the fixed
    point. With very many predictors the descent can end in interpolation, which leaves no
    residual to work with, so it stops before the support passes half the sample size.
    """

    def fit_at(penalty: float, start: LassoFit | None) -> LassoFit:
        return solve_lasso(design, [LassoProblem(response, penalty, start=start)])[0]

    def implied(fit: LassoFit) -> float:
        return rate * float(np.sqrt(np.mean(fit.residual**2)))

    penalty = rate * float(np.sqrt(np.mean(design.adjust(response) ** 2)))
    floor, fit = 1e-6 * penalty, fit_at(penalty, None)
    for _ in range(500):
        lower = implied(fit)
        if lower > penalty * (1 - 1e-12) or lower < floor:
            break
        following = fit_at(lower, fit)
        if following.support.size > design.samples // 2:
            break
        settled = np.array_equal(following.support, fit.support)
        penalty, fit = lower, following
        # On a fixed support the residual is linear in the penalty, so the fixed point is known.
        shrinkage = rate**2 * np.mean((fit.residual - fit.refit_residual) ** 2) / penalty**2
        if settled and shrinkage < 1:
            guess = rate * float(np.sqrt(np.mean(fit.refit_residual**2) / (1 - shrinkage)))
            if guess > floor and np.array_equal((jump := fit_at(guess, fit)).support, fit.support):
                return jump, guess
    return fit, penalty
