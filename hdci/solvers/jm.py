"""JM's scores: v = Xm / n, where m roughly minimises ½ mᵀΣ̂m − mⱼ + μ‖m‖₁.

The method takes the smallest μ at which cyclic coordinate descent settles within a few sweeps. So
the descent, with its start, order and stopping rule, is part of the definition, and no better
solver can stand in for it. It runs on a working set, and is then checked against all predictors.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from hdci.common.arrays import Floats, Floats32, Indices, Mask, blocks
from hdci.solvers.design import Design
from hdci.solvers.jit import add_multiple, copy_into, dot, inner, kernel
from hdci.solvers.nodewise import nearest_twins
from hdci.solvers.scores import ScoreVectors

WORKING = 256
_STEP, _TRIES, _SWEEPS, _TOLERANCE = 1.3, 9, 31, 0.01
_BLOCK, _MAX_ROUNDS, _STRIDE = 256, 5, 16
_SPARE_LEAKS = 8  # their order is from single precision, so a few more are computed exactly


@inner
def _settles(
    gram: Floats, own: int, start: float, bound: float,
    played: Mask, m: Floats, checked: Floats, gradient: Floats,
) -> bool:  # fmt: skip
    """Descend from m = (1 − start) eⱼ, checking after sweeps 1, 3, 7, 15 and 31."""
    for k in range(m.size):
        m[k] = checked[k] = (1 - start) * (k == own)
        gradient[k] = (1 - start) * gram[own, k] - (k == own)
    if bound >= start:
        return True
    for sweep in range(1, _SWEEPS + 1):
        for k in range(m.size):
            free = m[k] - gradient[k]
            new = free - min(max(free, -bound), bound)
            if new != m[k]:
                played[k] = True
                add_multiple(gradient, new - m[k], gram[k])
                m[k] = new
        if sweep & (sweep + 1) == 0:
            add_multiple(checked, -1.0, m)
            if dot(checked, checked) < _TOLERANCE**2 * dot(m, m):
                return True
            copy_into(checked, m)
    return False


@kernel
def _search(gram: Floats, own: int, bound: float) -> tuple[Floats, float, Mask]:
    """Return m on the working set whose Σ̂ this is, its μ, and which predictors played a part."""
    size = len(gram)
    played = np.zeros(size, dtype=np.bool_)
    m, kept, checked, gradient = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    played[own] = True
    correlations, nearest, largest = gram[own], own, 0.0
    for k in range(size):
        if k != own and abs(correlations[k]) > largest:
            nearest, largest = k, abs(correlations[k])
    start, falling, kept_bound = largest / (1 + largest), True, bound
    for attempt in range(_TRIES):
        settled = _settles(gram, own, start, bound, played, m, checked, gradient)
        falling = settled if attempt == 0 else falling
        if falling and not settled:
            break
        copy_into(kept, m)
        kept_bound = bound
        if settled and not falling:
            break
        bound = bound / _STEP if falling else bound * _STEP
    played[nearest] = True
    return kept, kept_bound, played


def first_bound(design: Design) -> float:
    """Return the μ that the search starts at. It ignores `usable`, so designs can share scores."""
    return float(-ndtri(0.1 / design.width**2) / math.sqrt(design.samples))


def _largest(sizes: Floats32, count: int) -> Indices:
    """For each row, the positions of its `count` largest entries, the largest first."""
    width = sizes.shape[1]
    largest = np.empty((len(sizes), min(count, width)), dtype=np.int64)
    # A sample of the row gives a floor that about twice `count` entries pass.
    rank = 2 * count // _STRIDE + 1
    for row, positions in zip(sizes, largest, strict=True):
        floor = np.partition(row[::_STRIDE], -rank)[-rank] if width > 4 * count + _STRIDE else 0
        passing = np.flatnonzero(row >= floor)
        passing = passing if passing.size >= count else np.arange(width)
        positions[:] = passing[np.argsort(-row[passing], kind="stable")[:count]]
    return largest


def _leak_sizes(
    design: Design, columns: Indices, vectors: Floats, out: Floats32 | None = None
) -> Floats32:
    """|Σ̂m − eⱼ| for each score."""
    padded = np.zeros((columns.size, design.columns32.shape[1]), dtype=np.float32)
    padded[:, : design.samples] = vectors
    sizes = np.matmul(padded, design.columns32.T, out=out)
    sizes[np.arange(columns.size), columns] -= 1
    return np.abs(sizes, out=sizes)


def _solve_block(
    design: Design,
    columns: Indices,
    scratch: Floats32,
    found: dict[int, tuple[Floats, float]],
    touched: dict[int, Indices],
    leaks: dict[int, Indices],
) -> None:
    # Candidates are ranked on the whole matrix, so that leaving one out does not bring in another.
    products = np.matmul(design.columns32[columns], design.columns32.T, out=scratch[: columns.size])
    leaks.update(
        zip(columns.tolist(), _largest(np.abs(products, out=products), WORKING), strict=True)
    )
    candidates, bound = {j: np.union1d(leaks[j], j) for j in columns.tolist()}, first_bound(design)
    touched.update({j: np.array([j]) for j in candidates})
    for attempt in range(_MAX_ROUNDS):
        for j, some in list(candidates.items()):
            working = some[design.usable[some]]
            values = design.columns[working]
            gram = values @ values.T
            gram /= design.samples
            m, mu, played = _search(gram, int(np.searchsorted(working, j)), bound)
            support = np.flatnonzero(m)
            found[j] = (m[support] @ values[support] / design.samples, mu)
            touched[j] = np.union1d(touched[j], working[played])
            if support.size == 1 and not attempt:  # Σ̂m is then ranked as the correlations are
                del candidates[j]
        if not candidates:
            return
        waiting = np.array(list(candidates))
        vectors = np.array([found[j][0] for j in candidates])
        sizes = _leak_sizes(design, waiting, vectors, scratch[: waiting.size])
        for j, row, worst in zip(waiting.tolist(), sizes, _largest(sizes, WORKING), strict=True):
            leaks[j] = worst
            violators = worst[(row[worst] > found[j][1]) & design.usable[worst]]
            violators = np.setdiff1d(violators, candidates[j])
            touched[j] = np.union1d(touched[j], violators)
            if violators.size:
                candidates[j] = np.union1d(candidates[j], worst)
            else:
                del candidates[j]


def jm_scores(design: Design, columns: Indices) -> ScoreVectors:
    twins = nearest_twins(design, columns)
    found: dict[int, tuple[Floats, float]] = {}
    touched: dict[int, Indices] = {}
    leaks: dict[int, Indices] = {}
    wanted = columns[twins < 0]
    scratch = np.empty((min(wanted.size, _BLOCK), design.width), dtype=np.float32)
    for block in blocks(wanted.size, _BLOCK):
        _solve_block(design, wanted[block], scratch, found, touched, leaks)
    table = np.zeros((columns.size, min(WORKING, design.width)), dtype=np.int32)
    for index in np.flatnonzero(twins < 0):
        table[index] = leaks[columns[index]]
    return replace(
        ScoreVectors.collect(design.samples, columns, twins, found, touched), leaks=table
    )


@kernel
def _exact_leaks(
    columns: Floats, usable: Mask, j: int, vector: Floats, worst: Indices, count: int
) -> Floats:
    squares, size = np.zeros(count), 0
    for k in worst:
        if usable[k] and size < count:
            squares[size] = (dot(columns[k], vector) - (k == j)) ** 2
            size += 1
    return squares


def leak_norms(design: Design, vectors: Floats, leaks: Indices, count: int) -> Floats:
    """For each predictor's score, the norm of the `count` largest entries of |Σ̂m − eⱼ|."""
    norms, scored = np.zeros(design.width), np.flatnonzero(vectors.any(axis=1))
    needed = min(count + _SPARE_LEAKS + design.left_out.size, design.width)
    for block in blocks(scored.size if count > 0 else 0, _BLOCK):
        some = scored[block]
        if leaks.shape[1] >= needed:
            worst = leaks[some]
        else:
            worst = _largest(_leak_sizes(design, some, vectors[some]), needed).astype(np.int32)
        for j, row in zip(some.tolist(), worst, strict=True):
            squares = _exact_leaks(
                design.columns, design.usable, j, vectors[j], row, count + _SPARE_LEAKS
            )
            norms[j] = math.sqrt(np.sort(squares)[-count:].sum())
    return norms
