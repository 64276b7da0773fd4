"""The mixed model's intervals: coverage where the truth is known, and replication where it is not.

The folder of data has seqc/genes.tsv.gz, gbm/expression.tsv.gz, and cohorts/rectum_a.tsv.gz and
rectum_b.tsv.gz.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import read_dataset, show
from hdci.analysis.fits import TargetFit
from hdci.common.arrays import Floats
from hdci.common.store import Store
from hdci.config.schema import defaults
from hdci.data.dataset import Dataset
from hdci.mixed import GeneTests, Response, fit_each, replicate
from hdci.simulation.decoys import random_genes
from hdci.simulation.designs import Truth, sparse_truth, synthetic_design
from hdci.simulation.scenarios import Scenario, scenarios_for
from hdci.stats.group_tests import corrected_effects

CASES = ("coverage", "lengths", "halves", "second")
_FDR, _LEVEL, _REPEATS = 0.1, 0.95, 10  # responses for each draw of X and β
_CONFIG = {"replicates": 200, "cv_repeats": 1, "level": _LEVEL}
Draw = Callable[[], tuple[Floats, Truth]]


def _synthetic(scenario: Scenario, rng: np.random.Generator) -> tuple[Floats, Truth]:
    X = synthetic_design(scenario.design, scenario.rho or 0, rng)
    return X, sparse_truth(X, scenario.sparsity, scenario.snr or 0, rng)


def _planted(X: Floats, kind: str, snr: float, rng: np.random.Generator) -> tuple[Floats, Truth]:
    """Plant ten large coefficients, and for "dense" faint ones with as much variance in all."""
    sparse, faint = sparse_truth(X, "hard", snr, rng), rng.standard_normal(X.shape[1])
    if kind == "sparse":
        return X, sparse
    coef = sparse.coef + ~sparse.large * faint * sparse.mean.std() / (X @ faint).std()
    return X, Truth.at_snr(coef, sparse.large, X @ coef, snr)


@dataclass(frozen=True)
class Intervals:
    folder: Path
    runs: int
    rng: np.random.Generator

    def _cells(self) -> Iterator[tuple[str, Draw]]:
        rng = self.rng
        for each in scenarios_for(defaults() | {"simulation_lambda2_sweep": []}).values():
            name = f"{each.design} {each.rho}, {each.sparsity}, SNR {each.snr:g}"
            yield name, partial(_synthetic, each, rng)
        for name in ("seqc/genes", "gbm/expression"):
            X = read_dataset(self.folder / f"{name}.tsv.gz").matrix.design.columns.T
            for kind, snr in (("sparse", 10), ("sparse", 2), ("dense", 4)):
                yield f"{name}, {kind}, SNR {snr}", partial(_planted, X, kind, snr, rng)

    def _measure(self, draw: Draw, methods: list[str], draws: int, repeats: int) -> list[str]:
        """Return each method's coverage and length, for the large and the small coefficients."""
        tallies: dict[str, list[Any]] = {method: [] for method in methods}
        known = None
        for _ in range(draws):
            X, truth = draw()
            if X is not known:
                dataset, known, shared = Dataset.of_matrix(X.T), X, Store()
            for _ in range(repeats):
                target, response = dataset.numeric_target(truth.mean), truth.respond(self.rng)
                fit = TargetFit(dataset, target, _CONFIG, design_store=shared, values=response)
                for method in methods:
                    result = fit.intervals(method)
                    lengths = result.upper - result.lower
                    covered = np.where(
                        np.isnan(lengths),
                        np.nan,
                        (result.lower <= truth.coef) & (truth.coef <= result.upper),
                    )
                    groups = (truth.large, ~truth.large)
                    tallies[method].append(
                        [np.nanmean(x[g]) for g in groups for x in (covered, lengths)]
                    )
        words = "{}: large {:.3f}, length {:.2f}; small {:.3f}, length {:.2f}"
        return [words.format(method, *np.mean(tallies[method], axis=0)) for method in methods]

    def coverage(self) -> None:
        for name, draw in self._cells():
            show(name, *self._measure(draw, ["mixed"], self.runs // _REPEATS, _REPEATS))

    def lengths(self) -> None:
        for name, draw in self._cells():
            if ("hard" in name and "SNR 10" in name and "t2" not in name) or "seqc" in name:
                for line in self._measure(draw, ["mixed", "pblpr", "ldpe"], 2, 3):
                    show(name, line)

    def halves(self) -> None:
        for name in ("seqc/genes", "cohorts/rectum_a"):
            whole, rows = read_dataset(self.folder / f"{name}.tsv.gz"), []
            for _ in range(4):
                order = self.rng.permutation(whole.cohort.columns.size)
                first, second = (whole.for_samples(np.sort(order[index::2])) for index in (0, 1))
                rows += self._refitted(first, second, self.runs // 2)
            plain, estimate, lower, upper, other, error = np.array(rows).T
            reach = np.where(other < estimate, estimate - lower, upper - estimate)
            agrees = np.abs(other - estimate) <= np.hypot(reach, 1.96 * error)
            show(
                f"{name}, {len(rows)} discoveries",
                f"the other half gives {other.sum() / estimate.sum():.2f} of `estimate` "
                f"({other.sum() / plain.sum():.2f} of `effect`); {agrees.mean():.1%} agree",
            )

    def _refitted(self, first: Dataset, second: Dataset, count: int) -> list[list[float]]:
        """Return each discovery's numbers in both halves, in SDs and in the direction found."""
        names = [first.features.ids[row] for row in random_genes(first, count, self.rng)]
        responses, rows = [first.mixed_response(first.target(name)) for name in names], []
        for index, fit in fit_each(first.spectrum, responses):
            tests, spectrum = GeneTests(fit), first.spectrum
            found = tests.of_selected(_FDR).discoveries(_FDR)
            ours = corrected_effects(found, tests.genes, spectrum.degrees_of_freedom, _FDR, _LEVEL)
            signs, other = (
                np.sign(found.effects),
                second.mixed_response(second.target(names[index])),
            )
            again = replicate(second.spectrum, other, [{row: 1} for row in found.rows], signs)
            to_raw = other.by_sample(second.spectrum).std() / abs(second.matrix.scales[found.rows])
            unit = (
                signs
                * abs(first.matrix.scales[found.rows])
                / responses[index].by_sample(spectrum).std()
            )
            ends = np.sort([ours.lower * unit, ours.upper * unit], axis=0)
            numbers = [found.effects * unit, ours.estimate * unit, *ends]
            numbers += [again.effects * to_raw * unit, again.errors * to_raw * abs(unit)]
            rows += np.array(numbers).T[again.rows >= 0].tolist()
        return rows

    def second(self) -> None:
        first, second = (read_dataset(self.folder / f"cohorts/rectum_{x}.tsv.gz") for x in "ab")
        names = [first.features.ids[row] for row in random_genes(first, 2 * self.runs, self.rng)]
        responses = [first.mixed_response(first.target(name)) for name in names]
        verdicts: dict[str, list[bool | None]] = {"as it is": [], "shuffled": []}
        for index, fit in fit_each(first.spectrum, responses):
            found = GeneTests(fit).of_selected(_FDR).discoveries(_FDR)
            choices = [
                {second.features.ids.index(first.features.ids[row]): 1.0} for row in found.rows
            ]
            real = second.mixed_response(second.target(names[index]))
            values = self.rng.permutation(real.by_sample(second.spectrum))
            for kind, response in zip(
                verdicts, (real, Response.of(second.spectrum, values, real.own)), strict=True
            ):
                verdicts[kind] += replicate(
                    second.spectrum, response, choices, np.sign(found.effects)
                ).verdicts
        for kind, each in verdicts.items():
            tested = [verdict for verdict in each if verdict is not None]
            show(
                f"rectum_a in rectum_b, target {kind}",
                f"{np.mean(tested):.1%} of {len(tested)} replicate",
            )


def report(folder: Path, cases: Sequence[str], runs: int, seed: int) -> None:
    print(f"\nThe mixed model's intervals: {runs} runs each, seed {seed}")
    for case in cases:
        getattr(Intervals(folder, runs, np.random.default_rng([seed, CASES.index(case)])), case)()
