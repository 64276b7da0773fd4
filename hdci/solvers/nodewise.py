"""Score vectors for the de-sparsified lasso, one regression for each predictor.

A predictor's score v gives its estimate β̂ⱼ + vᵀ(y − Xβ̂) and its standard error σ‖v‖.

- LDPE: v = z / zᵀxⱼ, where z is the residual of a lasso of xⱼ on the other predictors.
- JM: v = Xm / n, where m minimises ½ mᵀΣ̂m − mⱼ + μ‖m‖₁.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import ndtri

from hdci.arrays import Floats, Indices
from hdci.solvers.design import Design
from hdci.solvers.lasso import BATCH, LassoFit, LassoProblem, Search, finish, solve_lasso

# Past this correlation the lasso cannot separate two predictors, and one takes the other's call.
TWIN_CORRELATION = 0.98
# Past this one a neighbour's effect still leaks into LDPE's estimate, unless it is projected out.
NEIGHBOUR_CORRELATION = 0.95
_MU_STEP, _MU_LOWERINGS = 1.3, 8


@dataclass(frozen=True)
class Scores:
    """Scores for the predictors in `columns`.

    Attributes
    ----------
    vectors : (k, n) array
        Zero where there is no score.
    penalties : (k,) array
        The λ or μ used; NaN where there is no score.
    twins : (k,) array
        A nearly identical predictor that rules a score out, or −1.
    touched, touched_counts
        Every predictor that each score depends on, end to end. Leaving out any other one
        leaves the score as it is.
    """

    columns: Indices
    vectors: Floats
    penalties: Floats
    twins: Indices
    touched: Indices
    touched_counts: Indices

    @classmethod
    def join(cls, parts: Sequence["Scores"]) -> "Scores":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def depending_on(self, predictors: Indices) -> Indices:
        owners = np.repeat(self.columns, self.touched_counts)
        return np.unique(owners[np.isin(self.touched, predictors)])


def correlated_with(
    design: Design, columns: Indices, least: float = TWIN_CORRELATION
) -> list[Indices]:
    """For each of `columns`, return the others correlated with it past `least`, nearest first."""
    twins = []
    for first in range(0, columns.size, BATCH):
        some = columns[first : first + BATCH]
        products = design.columns32[some] @ design.columns32.T
        for column, row in zip(some, np.abs(products, out=products), strict=True):
            near = np.flatnonzero(row > (least - 1e-3) * design.samples)
            near = near[design.usable[near] & (near != column)]
            exact = np.abs(design.columns[near] @ design.columns[column]) / design.samples
            order = np.argsort(-exact, kind="stable")
            twins.append(near[order][exact[order] >= least])
    return twins


def nearest_twins(design: Design, columns: Indices, nearby: list[Indices] | None = None) -> Indices:
    """Return each column's nearest twin, or −1. `nearby` is from `correlated_with`, if at hand."""
    twins = np.full(columns.size, -1)
    for at, near in enumerate(nearby or correlated_with(design, columns)):
        closest = design.columns[near[:1]] @ design.columns[columns[at]] / design.samples
        if (np.abs(closest) >= TWIN_CORRELATION).any():
            twins[at] = near[0]
    return twins


def _collect(
    design: Design, columns: Indices, twins: Indices, found: dict[int, tuple[Floats, float]],
    touched: dict[int, Indices],
) -> Scores:  # fmt: skip
    vectors, penalties = np.zeros((columns.size, design.samples)), np.full(columns.size, np.nan)
    for at, column in enumerate(columns):
        if column in found:
            vectors[at], penalties[at] = found[column]
    depends = [touched[j] if twin < 0 else [twin] for j, twin in zip(columns, twins, strict=True)]
    counts = np.array([len(each) for each in depends], dtype=np.int64)
    joined = np.concatenate([[], *depends]).astype(np.int32)
    return Scores(columns, vectors, penalties, twins, joined, counts)


def ldpe_scores(design: Design, columns: Indices, penalty: float) -> Scores:
    nearby = correlated_with(design, columns, NEIGHBOUR_CORRELATION)
    twins = nearest_twins(design, columns, nearby)
    wanted = {j: near for j, near, twin in zip(columns, nearby, twins, strict=True) if twin < 0}
    problems = [LassoProblem(design.columns[j], penalty, excluded=np.array([j])) for j in wanted]
    found, touched = {}, {}
    for (j, near), fit in zip(wanted.items(), solve_lasso(design, problems), strict=True):
        residual, touched[j] = fit.residual, np.concatenate([fit.support, near])
        if near.size:
            neighbours = design.columns[near].T
            residual = residual - neighbours @ np.linalg.lstsq(neighbours, residual, rcond=None)[0]
        if abs(own := residual @ design.columns[j]) > 1e-9 * design.samples:
            found[j] = (residual / own, penalty)
    return _collect(design, columns, twins, found, touched)


def jm_bounds(design: Design) -> Floats:
    """The values of μ to try. They ignore `usable`, so that designs can share scores."""
    first = -ndtri(0.1 / design.width**2) / np.sqrt(design.samples)
    return min(first, 0.9) / _MU_STEP ** np.arange(_MU_LOWERINGS + 1)


def jm_scores(design: Design, columns: Indices) -> Scores:
    """Lower each μ until its solution has over n/5 predictors, but accept none with over n/2.

    A little further down the problem is unbounded, and the variance explodes on the way there.
    """
    twins = nearest_twins(design, columns)
    largest, no_response = design.samples // 2, np.zeros(design.samples)
    latest: dict[int, LassoFit | None] = dict.fromkeys(columns[twins < 0])
    touched = {j: np.array([j]) for j in latest}
    found: dict[int, tuple[Floats, float]] = {}
    for bound in jm_bounds(design):
        # A support can overshoot on the way to the optimum, hence the looser limit.
        problems = (
            LassoProblem(no_response, bound, start=fit, tilt=j, limit=int(1.2 * largest) + 5)
            for j, fit in latest.items()
        )
        searches = [Search(design, problem) for problem in problems]
        finish(design, searches)
        for j, search in zip(list(latest), searches, strict=True):
            touched[j] = np.union1d(touched[j], search.working[search.coef != 0])
            fit = latest[j] = search.fit
            if fit and fit.support.size <= largest:
                found[j] = (-fit.residual / design.samples, bound)
            if not fit or fit.support.size > design.samples / 5:
                del latest[j]
    return _collect(design, columns, twins, found, touched)
