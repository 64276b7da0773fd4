"""How many discoveries a table gives, how many of them are false, and how long they take."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.common import mean_and_error, read_dataset, run_hdci, show, timed
from hdci.analysis.discoveries import tests_table
from hdci.analysis.findings import find
from hdci.analysis.fits import TargetFit
from hdci.analysis.ranking import GeneRanking
from hdci.common.arrays import Floats, Indices
from hdci.config.keys import Config
from hdci.config.schema import defaults
from hdci.data.dataset import Dataset
from hdci.data.targets import Target
from hdci.genes.gene_sets import builtin_go, named_as
from hdci.simulation.calibration import in_units, score
from hdci.simulation.decoys import (
    DecoyTally,
    decoy_check,
    random_genes,
    summarize_decoys,
    with_random_genes,
)
from hdci.stats.standardize import share_at_floor

MEASURES = (
    *("real", "decoys", "planted2", "planted10", "heavy", "shuffled", "barely", "terms"),
    "cuts",
)
# One round of cross-validation, not ten, makes hundreds of runs of the residual test affordable.
_CONFIG: Config = defaults() | {"samples": None, "cv_repeats": 1}
_FDR, _REGULATORS = _CONFIG["fdr"], 10


@dataclass(frozen=True)
class Trial:
    """Each measure has a random stream of its own, so both tests see the same responses."""

    dataset: Dataset
    runs: int
    seed: int
    fdr: float = _FDR

    @classmethod
    def read(cls, path: Path, transform: str, runs: int, seed: int) -> "Trial":
        print(f"\n{path.name}: {runs} runs each, seed {seed}; standard errors in brackets")
        return cls(read_dataset(path, transform=transform), runs, seed)

    def _targets(self, rng: np.random.Generator, barely: bool = False) -> Iterator[Target]:
        dataset = self.dataset
        rows = random_genes(dataset, self.runs, rng)
        if barely:
            sparse = (share_at_floor(dataset.values) > 0.5) & (dataset.matrix.column_of >= 0)
            rows = rng.choice(np.flatnonzero(sparse), self.runs)
        return (dataset.target(dataset.features.ids[row]) for row in rows)

    def _finds(self, target: Target, values: Floats, test: str) -> list[Indices]:
        config = _CONFIG | {"discovery_test": test, "fdr": self.fdr}
        found = TargetFit(self.dataset, target, config, values=values).tests().discoveries(self.fdr)
        return found.finds(self.dataset.groups, self.fdr)

    def real(self, test: str, rng: np.random.Generator) -> str:
        counts = [len(self._finds(t, self.dataset.response(t), test)) for t in self._targets(rng)]
        none = np.mean(np.equal(counts, 0))
        each = f"{mean_and_error(counts)} discoveries each, median {np.median(counts):g}"
        return f"{each}, at most {max(counts)}; {none:.1%} with none"

    def decoys(self, test: str, rng: np.random.Generator) -> str:
        tallies: list[DecoyTally] = []
        while len(tallies) < self.runs:
            (first,), count = random_genes(self.dataset, 1, rng), min(self.runs, 200) - 1
            targets, config = (
                with_random_genes(self.dataset, first, count, rng),
                {"discovery_test": test},
            )
            tallies += decoy_check(self.dataset, targets, self.fdr, rng, _CONFIG | config)
        return "FDR {fdr:.3f} ({fdr_se:.3f}): {only_decoys} decoys, {discoveries} others".format(
            **summarize_decoys(tallies)
        )

    def planted(self, test: str, rng: np.random.Generator, snr: float, heavy: bool = False) -> str:
        dataset, matrix, outcomes = self.dataset, self.dataset.matrix, []
        for target in self._targets(rng):
            rows = random_genes(dataset, _REGULATORS + 1, rng)
            rows = rows[dataset.groups[rows] != dataset.groups[target.row]][:_REGULATORS]
            coef = rng.uniform(1 / 3, 1, rows.size) * rng.choice([-1, 1], rows.size)
            mean = coef @ matrix.design.columns[matrix.column_of[rows]]
            noise = rng.standard_t(3, mean.size) / 3**0.5 if heavy else rng.normal(size=mean.size)
            finds = self._finds(target, mean + noise * mean.std() / np.sqrt(snr), test)
            outcomes.append(score(in_units(finds, dataset.groups), set(dataset.groups[rows])))
        return ", ".join(
            f"{key} {mean_and_error([each[key] for each in outcomes])}" for key in ("power", "fdr")
        )

    def shuffled(self, test: str, rng: np.random.Generator, barely: bool = False) -> str:
        called = [
            bool(self._finds(target, rng.permutation(self.dataset.response(target)), test))
            for target in self._targets(rng, barely)
        ]
        return f"a call in {mean_and_error(called)} of the runs"

    def terms(self, rng: np.random.Generator) -> str:
        gene_sets, called = named_as(builtin_go(), self.dataset.features.genes), []
        for target in self._targets(rng):
            values = rng.permutation(self.dataset.response(target))
            table = GeneRanking.of(self.dataset, target, values).terms(gene_sets, _CONFIG)
            called.append(table["q_value"].min() <= self.fdr)
        return f"a term in {mean_and_error(called)} of the runs"

    def cuts(self, rng: np.random.Generator) -> str:
        """The same real and planted responses at the default `fdr` and at two looser ones."""
        seed, lines = rng.integers(2**32), []
        for fdr in (_FDR, 0.2, 0.3):
            trial = replace(self, fdr=fdr)
            real = trial.real("mixed", np.random.default_rng(seed))
            planted = trial.planted("mixed", np.random.default_rng(seed), 2)
            shuffled = trial.shuffled("mixed", np.random.default_rng(seed))
            lines.append(f"\n  at {fdr}: {real}; planted: {planted}; shuffled: {shuffled}")
        return "".join(lines)

    def report(self, measures: Sequence[str], tests: Sequence[str]) -> None:
        ways = {
            "real": self.real,
            "decoys": self.decoys,
            "planted2": lambda test, rng: self.planted(test, rng, 2),
            "planted10": lambda test, rng: self.planted(test, rng, 10),
            "heavy": lambda test, rng: self.planted(test, rng, 10, heavy=True),
            "shuffled": self.shuffled,
            "barely": lambda test, rng: self.shuffled(test, rng, barely=True),
            "terms": lambda test, rng: self.terms(rng),
            "cuts": lambda test, rng: self.cuts(rng),
        }
        for measure in measures:
            for test in ["mixed"] if measure in ("terms", "cuts") else tests:
                rng = np.random.default_rng([self.seed, MEASURES.index(measure)])
                show(f"{measure}, {test}", ways[measure](test, rng))


def speed(path: Path, first: str, more: int = 40) -> None:
    print(f"\nhdci discover on {path.name}, one core")
    reading, dataset = timed(lambda: read_dataset(path, targets=[first]))

    def analyse(names: Sequence[str]) -> None:
        fresh = Dataset(dataset.values, dataset.features, dataset.cohort)
        for findings in find(fresh, [fresh.target(name) for name in names], _CONFIG):
            tests_table(fresh, findings.target, findings.tests.discoveries(_FDR))

    one = timed(lambda: analyse([first]))[0]
    show("reading; the analysis", f"{reading:.1f} s; {one:.1f} s, {one / reading:.2f} of that")
    rows = random_genes(dataset, more, np.random.default_rng(0))
    names = [first, *(dataset.features.ids[row] for row in rows)]
    show("each further target", f"{(timed(lambda: analyse(names))[0] - one) / more:.2f} s")
    for some in (names[:1], names):
        seconds, megabytes = run_hdci("discover", path, "--cores", 1, "--target", ",".join(some))
        show(f"the whole command, {len(some)} in all", f"{seconds:.1f} s, {megabytes:.0f} MB")
