"""Compile kernels with numba, into a cache that many jobs can share.

numba's own cache sits beside the source, which may be read-only, and misses changes to a
kernel's callees in other files. Ours is one folder for each state of this package and each CPU.
"""

import atexit
import contextlib
import functools
import hashlib
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np

from hdci.common.arrays import Floats, Floats32

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums let loops vectorise; infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def _build_key() -> str:
    sources = sorted(Path(__file__).resolve().parent.glob("*.py"))
    state = [(str(path), path.stat().st_mtime_ns, path.stat().st_size) for path in sources]
    machine = llvmlite.binding.get_host_cpu_features().flatten()
    return hashlib.sha256(
        repr((state, numba.__version__, sys.version, machine)).encode()
    ).hexdigest()


def _remove_damaged(folder: Path) -> None:
    """Remove numba's files that are no whole pickles, as after a full disk. It makes them again."""
    for path in folder.rglob("*.nb[ci]"):
        with contextlib.suppress(OSError):
            content = path.read_bytes()
            if not (content.startswith(pickle.PROTO) and content.endswith(pickle.STOP)):
                path.unlink()


@functools.cache
def cache_folder() -> Path:
    """Return the first writable place for compiled kernels."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = (os.environ.get("NUMBA_CACHE_DIR"), user_cache, ".snakemake")
    for root in filter(None, roots):
        if root == ".snakemake" and not os.path.isdir(root):
            continue
        folder = Path(root).absolute() / "hdci" / _build_key()[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        _remove_damaged(folder)
        return folder
    private = tempfile.mkdtemp(prefix="hdci-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It runs without the GIL, so threads can share the work."""
    settings: Any = numba.config
    users_choice, settings.CACHE_DIR = settings.CACHE_DIR, str(cache_folder())
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        settings.CACHE_DIR = users_choice


def inner(function: Function) -> Function:
    """Compile a helper that only kernels call, and that allocates nothing."""
    bare: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**_OPTIONS, **bare)(function))


# Vector loops for the kernels. At a few hundred elements they beat a call into BLAS.


@inner
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@inner
def dot32(left: Floats32, right: Floats32) -> np.float32:
    total = np.float32(0)
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@inner
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for i in range(target.size):
        target[i] += factor * source[i]


@inner
def copy_into(target: Floats, source: Floats) -> None:
    for i in range(target.size):
        target[i] = source[i]


@inner
def project_out(vector: Floats, basis: Floats, weights: Floats) -> None:
    """Subtract the weighted least-squares fit on `basis`, whose rows are weighted-orthonormal."""
    for row in range(basis.shape[0]):
        overlap = 0.0
        for i in range(vector.size):
            overlap += weights[i] * basis[row, i] * vector[i]
        add_multiple(vector, -overlap, basis[row])
