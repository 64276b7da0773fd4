"""Work on several cores: threads, forked processes, and the progress bar."""

import math
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import threadpool_info, threadpool_limits


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


Item = TypeVar("Item")
Value = TypeVar("Value")
Progress = Callable[[str, int, int], None]
_MIN_BLOCKS = 16  # for fewer blocks, threads cost more than they save


@dataclass(frozen=True)
class Workers:
    """A thread count and a progress callback. The kernels and BLAS release the GIL."""

    threads: int = 1
    progress: Progress | None = None

    def map(
        self, task: str, function: Callable[[Item], Value], items: Sequence[Item]
    ) -> Iterator[Value]:
        self.report(task, 0, len(items))
        pool = ThreadPoolExecutor(self.threads)
        try:
            results = pool.map(function, items) if self.threads > 1 else map(function, items)
            for done, result in enumerate(results, start=1):
                self.report(task, done, len(items))
                yield result
        finally:
            pool.shutdown(cancel_futures=True)

    def report(self, task: str, done: int, total: int) -> None:
        if self.progress:
            self.progress(task, done, total)

    def batches(self, span: range, largest: int) -> list[range]:
        """Cut `span` into near-equal batches, the same number for each thread."""
        count = math.ceil(len(span) / (largest * self.threads)) * self.threads
        return [part for index in range(count) if (part := share(span, index, count))]


SERIAL = Workers()


def single_threaded_blas() -> AbstractContextManager[object]:
    """Return a context in which BLAS has one thread. More threads only slow small products."""
    return threaded_blas(1)


def threaded_blas(threads: int) -> AbstractContextManager[object]:
    """Return a context that sets BLAS's thread count, for the mixed model's large products."""
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is limited too)

    return threadpool_limits(limits=threads, user_api="blas")


def map_blocks(function: Callable[[slice], Value], rows: int, size: int) -> Iterator[Value]:
    """Apply `function` to each block of rows, on as many threads as BLAS currently has.

    Unlike BLAS's own threads, a thread for each block also parallelises the work between products.
    """
    blocks = [slice(first, first + size) for first in range(0, rows, size)]
    pools = threadpool_info() if len(blocks) >= _MIN_BLOCKS else []
    threads = min((pool["num_threads"] for pool in pools if pool["user_api"] == "blas"), default=1)
    with single_threaded_blas() if threads > 1 else nullcontext():
        yield from Workers(threads).map("", function, blocks)


def fill_blocks(function: Callable[[slice], None], rows: int, size: int) -> None:
    """Call `function` for each block of rows, as `map_blocks` does."""
    list(map_blocks(function, rows, size))


# Processes for work that holds the GIL. They are forked, and so share the matrices.

_function: Callable[[Any], Any]


def _begin(function: Callable[[Any], Any]) -> None:
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    multiprocessing.parent_process().join()  # type: ignore[union-attr]
    os._exit(1)


def _call(item: Any) -> Any:
    return _function(item)


def map_in_processes(
    workers: Workers, task: str, function: Callable[[Item], Value], items: Sequence[Item]
) -> Iterator[Value]:
    """Like `Workers.map`, but in forked processes where the platform allows that."""
    count = min(workers.threads, len(items))
    if count < 2 or sys.platform != "linux" or multiprocessing.current_process().daemon:
        yield from workers.map(task, function, items)
        return
    workers.report(task, 0, len(items))
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _begin, (function,))
    try:
        for done, result in enumerate(pool.map(_call, items), start=1):
            workers.report(task, done, len(items))
            yield result
    except BrokenProcessPool:
        raise MemoryError from None  # the usual reason for a worker to be killed
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(
        console=Console(stderr=True),
        transient=True,
        disable=not sys.stderr.isatty(),
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("preparing", total=None)
        yield lambda name, done, total: bar.update(
            task, description=name, completed=done, total=total
        )


def share(span: range, index: int, count: int) -> range:
    """Return part `index` of `span` cut into `count` near-equal parts."""
    return span[len(span) * index // count : len(span) * (index + 1) // count]
