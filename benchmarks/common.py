"""The data, the clock and the output that the benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from hdci.analysis.shared import SharedData
from hdci.common.arrays import NO_INDICES, Floats
from hdci.common.files import ROOT
from hdci.config.resolve import resolve
from hdci.config.schema import checked
from hdci.data.dataset import Dataset
from hdci.simulation.example import simulate_profiles
from hdci.solvers.design import Design
from hdci.stats.performance import Sampling
from hdci.stats.standardize import standardize

Result = TypeVar("Result")


@dataclass(frozen=True)
class Problem:
    """`X` is (samples, predictors). `config` says where the workflow can find it, if anywhere."""

    X: Floats
    y: Floats
    names: list[str]
    config: dict[str, Any] = field(default_factory=dict)

    def first(self, count: int) -> "Problem":
        return replace(self, X=self.X[:, :count], names=self.names[:count], config={})

    def design(self) -> Design:
        return standardize(self.X.T).design

    def workflow_config(self, folder: Path) -> dict[str, Any]:
        if self.config:
            return self.config
        frame = pd.DataFrame(np.vstack([self.y, self.X.T]), ["target", *self.names]).add_prefix("S")
        frame.rename_axis("gene").round(3).to_csv(folder / "matrix.tsv", sep="\t")
        return {"expression": str(folder / "matrix.tsv"), "targets": ["target"]}


def generate(samples: int = 498, predictors: int = 43_826) -> Problem:
    """Correlated genes, about half of them with a nearly identical second transcript."""
    rng = np.random.default_rng(0)
    genes = simulate_profiles(2 * predictors // 3, samples, 60, rng)
    repeats = genes[: predictors - len(genes)]
    noise = rng.choice([0.02, 0.1, 0.4], (len(repeats), 1)) * rng.standard_normal(repeats.shape)
    rows = rng.permutation(np.vstack([genes, repeats + noise]))
    y = rng.normal(0, 0.12, 40) @ rows[:40] + 0.3 * rng.standard_normal(samples)
    return Problem(rows.T, y, [f"probe{row}" for row in range(predictors)])


def study_data(expression: Path | list[Path], **settings: Any) -> SharedData:
    return SharedData(resolve(checked({"expression": expression} | settings, "benchmarks")))


def read_dataset(expression: Path | list[Path], **settings: Any) -> Dataset:
    return study_data(expression, **settings).dataset


def read(path: Path, name: str, sample_table: Path | None = None) -> Problem:
    dataset = read_dataset(path, samples=sample_table, targets=[name])
    target, features = dataset.target(name, "keep"), dataset.features
    values = dataset.for_target(target).cohort.select(dataset.values)
    source = {
        "expression": str(path.absolute()),
        "samples": sample_table and str(sample_table.absolute()),
        "targets": [{"gene": name, "own_transcripts": "keep"}],
    }
    names = [features.ids[row] for row in target.predictors]
    return Problem(values[target.predictors].T, values[target.row], names, source)


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """Return the median time, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def show(name: str, text: str) -> None:
    print(f"  {name:<43} {text}", flush=True)


def mean_and_error(values: Sequence[float]) -> str:
    return f"{np.mean(values):.3f} ({np.std(values, ddof=1) / np.sqrt(len(values)):.3f})"


def require(holds: bool | np.bool_, fault: str) -> None:
    if not holds:
        raise SystemExit(f"The comparison is void: {fault}.")


# A child starts with its parent's peak memory on record, so a small process stands in between.
_MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def run_hdci(*arguments: object, checkout: Path | None = None) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of one command, by default of this checkout."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, "-P", "-m", "hdci"]
    command += map(str, arguments)
    env = {name: value for name, value in os.environ.items() if "_NUM_THREADS" not in name}
    env["PYTHONPATH"] = str((checkout or ROOT).absolute())
    seconds, done = timed(lambda: subprocess.run(command, env=env, capture_output=True, text=True))
    require(done.returncode == 0, done.stderr[-2000:])
    return seconds, int(done.stdout) / 1e3


def concordance(scores: Floats, times: Floats, events: Floats) -> float:
    """Return Harrell's C. With one time for all samples, it is the area under the ROC curve."""
    one_stratum = np.zeros(scores.size, dtype=np.int64)
    measure, _ = Sampling(0.95, NO_INDICES).concordance(scores, times, events, one_stratum)
    return measure.value
