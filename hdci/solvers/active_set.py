"""The exact lasso solution on a working set, by a primal active-set method.

With the signs s of the active coefficients fixed, the optimum solves G b = c − λs. We walk
towards it, drop a coefficient that reaches zero on the way, and add violators once we arrive.
Unlike coordinate descent, this is not slowed by nearly identical predictors.
"""

import math

import numpy as np

from hdci.common.arrays import Floats, Floats32, Indices
from hdci.solvers.jit import add_multiple, copy_into, dot, dot32, inner, kernel, project_out

SOLVED, SINGULAR, STALLED = 0, 1, 2
SLACK = 1e-10  # how far a gradient may pass the penalty, as a share of it
_ADDED_AT_ONCE = 12

# Rows of the table that holds the active predictors, in the factor's order. SLOT is where the
# predictor's weighted column is kept, and PLACE its position in the working set.
_COEF, _SIGN, _LINEAR, _SLOT, _PLACE = range(5)


@inner
def rounding_margin(pull: Floats32) -> float:
    """Bound the error of a float32 product of `pull` with a standardised predictor."""
    return 6e-8 * (pull.size + 2) * math.sqrt(pull.size * dot32(pull, pull))


@inner
def _gather(
    target: Floats, source: Floats, basis: Floats, weights: Floats, rows: Indices, roots: Floats,
    scratch: Floats,
) -> None:  # fmt: skip
    """Write `source` as the problem sees it: projected, weighted, on the rows drawn."""
    copy_into(scratch, source)
    project_out(scratch, basis, weights)
    for i in range(rows.size):
        target[i] = roots[i] * scratch[np.uint64(rows[i])]


@inner
def _drop(factor: Floats, active: Floats, size: int, position: int) -> None:
    remove(factor, size, position)
    freed = active[_SLOT, position]
    for row in range(active.shape[0]):
        for i in range(position, size - 1):
            active[row, i] = active[row, i + 1]
    active[_SLOT, size - 1] = freed


@inner
def _advance(active: Floats, size: int, direction: Floats, reach: float) -> tuple[int, float]:
    """Move along `direction` until a coefficient reaches zero; return which, and the step."""
    blocker = -1
    for i in range(size):
        if active[_SIGN, i] * direction[i] < 0 and -active[_COEF, i] / direction[i] <= reach:
            blocker, reach = i, max(-active[_COEF, i] / direction[i], 0.0)
    if reach < math.inf:
        add_multiple(active[_COEF, :size], reach, direction)
    return blocker, reach


@inner
def _settle(factor: Floats, active: Floats, size: int, penalty: float, direction: Floats) -> int:
    """Reach the optimum for the present signs, and return how many predictors remain."""
    while True:
        for i in range(size):
            direction[i] = active[_LINEAR, i] - penalty * active[_SIGN, i]
        forward(factor, size, direction)
        backward(factor, size, direction)
        add_multiple(direction[:size], -1.0, active[_COEF])
        blocker, _ = _advance(active, size, direction, 1.0)
        if blocker < 0:
            return size
        _drop(factor, active, size, blocker)
        size -= 1


@inner
def _products(kept: Floats, active: Floats, size: int, column: Floats, products: Floats) -> None:
    for i in range(size):
        products[i] = dot(kept[int(active[_SLOT, i])], column)


@inner
def _write(active: Floats, index: int, coef: float, sign: float, linear: float, place: int) -> None:
    active[_COEF, index], active[_SIGN, index] = coef, sign
    active[_LINEAR, index], active[_PLACE, index] = linear, place


@inner
def _strongest(excess: Floats) -> int:
    best, largest = -1, 0.0
    for k in range(excess.size):
        if abs(excess[k]) > largest:
            best, largest = k, abs(excess[k])
    return best


@kernel
def solve_exactly(
    columns: Floats,
    columns32: Floats32,
    basis: Floats,
    response: Floats,
    weights: Floats,
    penalty: float,
    working: Indices,
    coef: Floats,
    refit: Floats,
) -> int:
    """Overwrite `coef` with the optimum on `working`, and `refit` with OLS on its support.

    Returns `SINGULAR` if rounding makes the problem look unbounded.
    """
    rows, roots, drawn = np.empty(weights.size, dtype=np.int64), np.empty(weights.size), 0
    for i in range(weights.size):
        if weights[i] > 0:
            rows[drawn], roots[drawn] = i, math.sqrt(weights[i])
            drawn += 1
    rows = rows[:drawn]
    rank = min(drawn - basis.shape[0], working.size)
    kept, factor = np.empty((rank + 1, drawn)), np.empty((rank + 1, rank + 1))
    active, vector = np.zeros((5, rank + 1)), np.empty(rank + 1)
    scratch, target, residual = np.empty(weights.size), np.empty(drawn), np.empty(drawn)
    pull, pull32 = np.zeros(weights.size), np.zeros(columns32.shape[1], dtype=np.float32)
    excess = np.empty(working.size)
    _gather(target, response, basis, weights, rows, roots, scratch)
    for i in range(rank + 1):
        active[_SLOT, i] = i

    # The starting support enters through one matrix product.
    places, count, size = np.empty(rank, dtype=np.int64), 0, 0
    for k in range(working.size):
        if coef[k] != 0 and count < rank:
            _gather(kept[count], columns[working[k]], basis, weights, rows, roots, scratch)
            places[count] = k
            count += 1
    gram = np.dot(kept[:count], kept[:count].T)
    for slot in range(count):
        for i in range(size):
            vector[i] = gram[slot, int(active[_SLOT, i])]
        if append(factor, size, vector, gram[slot, slot]):
            k = places[slot]
            active[_SLOT, slot], active[_SLOT, size] = active[_SLOT, size], slot
            linear = dot(kept[slot], target)
            _write(active, size, coef[k], math.copysign(1.0, coef[k]), linear, k)
            size += 1

    status = STALLED
    for _ in range(100 + 20 * working.size):
        size = _settle(factor, active, size, penalty, vector)
        copy_into(residual, target)
        for k in range(working.size):
            excess[k] = 1.0
        for i in range(size):
            add_multiple(residual, -active[_COEF, i], kept[int(active[_SLOT, i])])
            excess[int(active[_PLACE, i])] = 0.0
        for i in range(drawn):
            pull[rows[i]] = pull32[rows[i]] = roots[i] * residual[i] / penalty
        threshold = 1 - rounding_margin(pull32)
        slack = SLACK + 1e-14 * math.sqrt(dot(target, target)) / penalty
        for k in range(working.size):
            if excess[k] != 0:
                excess[k], j = 0.0, working[k]
                if abs(dot32(columns32[j], pull32)) > threshold:
                    gradient = dot(columns[j], pull)
                    excess[k] = gradient if abs(gradient) > 1 + slack else 0.0
        if _strongest(excess) < 0:
            status = SOLVED
            break

        for added in range(_ADDED_AT_ONCE):
            k = _strongest(excess)
            if k < 0:
                break
            sign, excess[k] = math.copysign(1.0, excess[k]), 0.0
            column = kept[int(active[_SLOT, size])]
            _gather(column, columns[working[k]], basis, weights, rows, roots, scratch)
            linear, square = dot(column, target), dot(column, column)
            _products(kept, active, size, column, vector)
            if append(factor, size, vector, square) and size < rank:
                _write(active, size, 0.0, sign, linear, k)
                size += 1
            elif added == 0:
                # The active columns span this one: trade it for one of them, at the same fit.
                backward(factor, size, vector)
                for i in range(size):
                    vector[i] = -sign * vector[i] if abs(vector[i]) > 1e-9 else 0.0
                blocker, step = _advance(active, size, vector, math.inf)
                if blocker < 0:
                    return SINGULAR
                _drop(factor, active, size, blocker)
                size -= 1
                _products(kept, active, size, column, vector)
                if append(factor, size, vector, square):
                    active[_SLOT, size], active[_SLOT, size + 1] = (
                        active[_SLOT, size + 1],
                        active[_SLOT, size],
                    )
                    _write(active, size, sign * step, sign, linear, k)
                    size += 1
                break

    copy_into(vector[:size], active[_LINEAR])
    forward(factor, size, vector)
    backward(factor, size, vector)
    for k in range(working.size):
        coef[k] = refit[k] = 0.0
    for i in range(size):
        k = int(active[_PLACE, i])
        coef[k], refit[k] = active[_COEF, i], vector[i]
    return status


# An upper Cholesky factor R (RᵀR = G) that gains and loses one column at a time.
#
# The factor is the leading `size` × `size` corner of a larger array.


@inner
def forward(factor: Floats, size: int, vector: Floats) -> None:
    """Overwrite `vector` with the solution of Rᵀx = vector."""
    for i in range(size):
        vector[i] /= factor[i, i]
        add_multiple(vector[i + 1 : size], -vector[i], factor[i, i + 1 : size])


@inner
def backward(factor: Floats, size: int, vector: Floats) -> None:
    """Overwrite `vector` with the solution of Rx = vector."""
    for i in range(size - 1, -1, -1):
        known = dot(factor[i, i + 1 : size], vector[i + 1 : size])
        vector[i] = (vector[i] - known) / factor[i, i]


@inner
def append(factor: Floats, size: int, products: Floats, square: float) -> bool:
    """Add a column, given its products with the others and itself, unless it depends on them.

    `products` is left holding R⁻ᵀ products.
    """
    forward(factor, size, products)
    rest = square - dot(products[:size], products[:size])
    if rest <= 1e-11 * square or square <= 1e-18:
        return False
    for i in range(size):
        factor[i, size] = products[i]
    factor[size, size] = math.sqrt(rest)
    return True


@inner
def remove(factor: Floats, size: int, position: int) -> None:
    """Delete a column, and restore the triangle with Givens rotations."""
    for i in range(size):
        tail = factor[i, max(position, i - 1) : size]
        for k in range(tail.size - 1):
            tail[k] = tail[k + 1]
    for i in range(position, size - 1):
        upper, lower = factor[i, i : size - 1], factor[i + 1, i : size - 1]
        length = math.sqrt(upper[0] ** 2 + lower[0] ** 2)
        cosine, sine = upper[0] / length, lower[0] / length
        for k in range(upper.size):
            above, below = upper[k], lower[k]
            upper[k] = cosine * above + sine * below
            lower[k] = cosine * below - sine * above
