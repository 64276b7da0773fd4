"""How time and memory grow with the replicates, the predictors, the samples and the threads."""

import tracemalloc
from functools import partial

import numpy as np

import hdci
from benchmarks.common import Problem, generate, require, show, timed
from hdci.common.parallel import available_cores
from hdci.solvers.partial_ridge import DualRidge, PrimalRidge, expand, partial_ridge


def _cost(problem: Problem, method: str, replicates: int, penalty: float) -> tuple[float, float]:
    """Seconds, and the peak of the megabytes allocated, which leaves out the interpreter's own."""
    work = partial(
        hdci.confidence_intervals, problem.X, problem.y, method, 0.95, replicates, penalty
    )
    seconds = timed(work)[0]
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return seconds, peak


def replicates_and_predictors(problem: Problem, penalty: float) -> None:
    print("\nGrowth of confidence_intervals")
    for method in ("pblpr", "rblpr"):
        base = _cost(problem, method, 1000, penalty)
        steps = {
            "10× the replicates": (base, _cost(problem, method, 10_000, penalty)),
            "10× the predictors": (
                _cost(problem.first(problem.X.shape[1] // 10), method, 1000, penalty),
                base,
            ),
        }
        for name, (before, after) in steps.items():
            seconds, memory = (f"{a:.1f} to {b:.1f}" for a, b in zip(before, after, strict=True))
            ratios = np.divide(after, before)
            show(
                f"{method}, {name}",
                f"time {ratios[0]:.1f}× ({seconds} s), memory {ratios[1]:.2f}× ({memory} MB)",
            )


def paired_replicate(penalty: float) -> None:
    print("\nOne replicate of pblpr with 5,000 simulated predictors")
    for samples, replicates in ((300, 2000), (3000, 100)):
        problem = generate(samples, 5000)
        work = partial(hdci.confidence_intervals, problem.X, problem.y, lambda1=penalty, n_jobs=1)
        # The first run compiles, and the difference of the others leaves out the preparation.
        _, few, more = (
            timed(partial(work, replicates=count))[0] for count in (20, 20, 20 + replicates)
        )
        show(f"{samples:,} samples", f"{1000 * (more - few) / replicates:.1f} ms")


def threads(problem: Problem) -> None:
    if available_cores() < 2:
        return
    work = partial(hdci.confidence_intervals, problem.X, problem.y, replicates=4000)
    (one, serial), (two, parallel) = (timed(partial(work, n_jobs=count)) for count in (1, 2))
    require(np.allclose(serial.lower, parallel.lower, 0, 1e-9, True), "threads changed the result")
    show(
        "pblpr with tuning, B = 4,000, n_jobs 1 to 2",
        f"{one:.1f} to {two:.1f} s, {one / two:.2f}× faster",
    )


def tall_design() -> None:
    print("\nThe partial ridge at n = 5,000, p = 2,000, simulated")
    problem = generate(5000, 2000)
    primal, support = problem.design(), np.arange(40)
    require(
        isinstance(partial_ridge(primal, 1 / 5000), PrimalRidge), "the primal form was not chosen"
    )
    dual = problem.design()
    vars(dual)["gram"] = dual.columns.T @ dual.columns
    counts = np.random.default_rng(0).multinomial(5000, np.full(5000, 1 / 5000))
    for name, weights in (("one resample", counts / 5000), ("the full sample", None)):

        def solve(form: type, design: object, weights: object = weights) -> np.ndarray:
            return form(design, 1 / 5000, weights).solve(problem.y[None], [support])[0].dense

        cheap, dense = timed(partial(solve, PrimalRidge, primal), 3)
        costly, alpha = timed(partial(solve, DualRidge, dual), 3)
        coef = expand(primal, dense[None], slice(None))[:, 0]
        require(
            np.allclose(coef[40:], (dual.columns @ alpha)[40:], atol=1e-6), "the two forms differ"
        )
        show(name, f"primal {cheap:.2f} s, dual {costly:.2f} s")
