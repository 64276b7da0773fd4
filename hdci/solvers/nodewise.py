"""LDPE's scores: v = z / zᵀxⱼ, where z is the residual of a lasso of xⱼ on the other predictors."""

import numpy as np

from hdci.common.arrays import Floats32, Indices, blocks
from hdci.solvers.design import Design
from hdci.solvers.jit import kernel
from hdci.solvers.lasso import LassoProblem, solve_lasso
from hdci.solvers.scores import ScoreVectors

# Find the predictors that are nearly the same as a given one.

# Past this correlation the lasso cannot separate two predictors, and one takes the other's call.
TWIN_CORRELATION = 0.98
_BLOCK = 128


@kernel
def _close(products: Floats32, halves: Floats32, own: int, reach: float) -> Indices:
    """Where half the squared distance to a sketch, or to its mirror image, is within `reach`."""
    found, count, least = np.empty(products.size, dtype=np.int64), 0, halves[own] - reach
    for j in range(products.size):
        if abs(products[j]) - halves[j] > least:
            found[count] = j
            count += 1
    return found[:count].copy()


def correlated_with(
    design: Design, columns: Indices, least: float = TWIN_CORRELATION
) -> list[Indices]:
    """For each of `columns`, return the others correlated with it past `least`, nearest first.

    Two predictors are at least as far apart as their sketches, so only close sketches need a look.
    """
    sketches, found = design.sketches, []
    halves = np.einsum("ij,ij->i", sketches, sketches) / 2
    scratch = np.empty((min(columns.size, _BLOCK), design.width), dtype=np.float32)
    for span in blocks(columns.size, _BLOCK):
        some = columns[span]
        block = np.matmul(sketches[some], sketches.T, out=scratch[: some.size])
        for column, products in zip(some.tolist(), block, strict=True):
            near = _close(products, halves, column, 1 - least + 1e-4)
            near = near[design.usable[near] & (near != column)]
            exact = np.abs(design.columns[near] @ design.columns[column]) / design.samples
            order = np.argsort(-exact, kind="stable")
            found.append(near[order][exact[order] >= least])
    return found


def nearest_twins(design: Design, columns: Indices, nearby: list[Indices] | None = None) -> Indices:
    """Return each column's nearest twin, or −1. `nearby` is from `correlated_with`, if at hand."""
    twins = np.full(columns.size, -1)
    for index, near in enumerate(nearby or correlated_with(design, columns)):
        closest = design.columns[near[:1]] @ design.columns[columns[index]] / design.samples
        if (np.abs(closest) >= TWIN_CORRELATION).any():
            twins[index] = near[0]
    return twins


# The nodewise regressions

# Past this correlation a neighbour's effect leaks into the estimate, unless it is projected out.
NEIGHBOUR_CORRELATION = 0.95


def ldpe_scores(design: Design, columns: Indices, penalty: float) -> ScoreVectors:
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
    return ScoreVectors.collect(design.samples, columns, twins, found, touched)
