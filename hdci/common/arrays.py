"""Array types shared by the package."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Floats32 = NDArray[np.float32]
Indices = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]
Texts = NDArray[np.str_]
Columns = Mapping[str, Any]  # a table: a list or an array under each heading

NO_INDICES: Indices = np.empty(0, dtype=np.int64)
NO_FLOATS: Floats = np.empty(0)


def every_nth(count: int, limit: int) -> slice:
    """Return a slice that takes at most `limit` evenly spaced items out of `count`."""
    return slice(None, None, math.ceil(count / limit))


def blocks(count: int, size: int) -> list[slice]:
    """Return consecutive slices of at most `size` items, which cover `count` items."""
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


def varies(rows: Floats) -> Mask:
    """Return which rows have more than one value, ignoring NaN."""
    return np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1)
