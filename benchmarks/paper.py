"""The paper's methods on real designs: stable genes, contrasts, and where intervals are too short.

The folder of data has seqc/genes.tsv.gz, gbm/expression.tsv.gz and cohorts/rectum_a.tsv.gz.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.datasets import load_diabetes

import hdci
from benchmarks.common import mean_and_error, read_dataset, show
from hdci.common.arrays import Floats, Indices, Mask
from hdci.data.dataset import Dataset
from hdci.lpr import residual_bootstrap
from hdci.lpr.bootstrap import Distribution
from hdci.lpr.intervals import intervals_by
from hdci.lpr.linear_model import LassoSettings, LinearModel
from hdci.simulation.decoys import DecoyDataset, random_genes
from hdci.stats.contrasts import Contrasts
from hdci.stats.intervals import Intervals, report_rows
from hdci.stats.standardize import Regression, Standardized, standardize

CASES = ("planted", "decoys", "shuffles", "contrasts", "overfit", "few", "counts")
_FILES = {"seqc": "seqc/genes", "gbm": "gbm/expression", "rectum_a": "cohorts/rectum_a"}
_SETTINGS = LassoSettings(replicates=400, cv_repeats=2)
_LEVEL, _PLANTED = 0.95, 10
_ROWS_PER_GENE, _ROW_NOISE = 3, 0.1  # a gene's rows then correlate at 0.99
_SHARES = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1)


@dataclass
class Fit:
    """One response on every row of a matrix."""

    regression: Regression
    model: LinearModel

    @classmethod
    def of(cls, matrix: Standardized, response: Floats, rows: Indices | None = None) -> "Fit":
        rows = np.arange(matrix.column_of.size) if rows is None else rows
        regression = Regression.on(matrix, response, rows, rows.astype(str))
        return cls(regression, LinearModel(regression.design, regression.response, _SETTINGS))

    def by_row(self, method: str) -> Intervals:
        return report_rows(self.regression, intervals_by(self.model, method, _LEVEL), method)

    def of_contrasts(self, method: str, contrasts: Contrasts) -> Intervals:
        summary = intervals_by(self.model, method, _LEVEL, contrasts=contrasts.weights)
        return contrasts.report(summary, method)

    def stable_genes(self, groups: Indices) -> Mask:
        sums = Contrasts.of_groups(self.regression, groups, np.unique(groups).astype(str))
        return self.of_contrasts("pblpr", sums).is_stable


@dataclass(frozen=True)
class Paper:
    folder: Path
    runs: int
    rng: np.random.Generator

    def _cohort(self, name: str) -> Dataset:
        return read_dataset(self.folder / f"{_FILES[name]}.tsv.gz")

    def _cohorts(self) -> Iterator[tuple[str, Dataset]]:
        return ((name, self._cohort(name)) for name in _FILES)

    def _response(self, rows: Floats, snr: float) -> tuple[Floats, Floats]:
        """Return a coefficient for each of these rows, and a response with that SNR."""
        count, samples = rows.shape
        coefficients = self.rng.uniform(1 / 3, 1, count) * self.rng.choice([-1, 1], count)
        mean = coefficients @ rows
        return coefficients, mean + np.sqrt(mean.var() / snr) * self.rng.standard_normal(samples)

    def _real_targets(self, dataset: Dataset) -> Iterator[tuple[Floats, Indices]]:
        """Yield random genes' values, each with its predictors."""
        for row in random_genes(dataset, self.runs, self.rng):
            target = dataset.target(dataset.features.ids[row])
            yield dataset.response(target), target.predictors

    def planted(self) -> None:
        """Ten genes are planted, and every gene has three rows that are near copies."""
        for name, snr in (("seqc", 10), ("seqc", 2), ("rectum_a", 10)):
            genes = self._cohort(name).matrix.design.columns
            groups = np.arange(len(genes)).repeat(_ROWS_PER_GENE)
            rows = genes[groups] + _ROW_NOISE * self.rng.standard_normal(genes[groups].shape)
            matrix = standardize(rows)
            tallies: dict[str, list[tuple[float, float]]] = {}
            for _ in range(self.runs):
                truth = self.rng.choice(len(genes), _PLANTED, replace=False)
                fit = Fit.of(matrix, self._response(genes[truth], snr)[1])
                by_row = fit.by_row("pblpr")
                genes_by_rule = {
                    "a called row": np.unique(groups[by_row.significant]),
                    "a stable row": np.unique(groups[by_row.is_stable]),
                    "a stable gene": np.flatnonzero(fit.stable_genes(groups)),
                }
                for rule, found in genes_by_rule.items():
                    true = np.isin(found, truth).sum()
                    false_share = (found.size - true) / max(found.size, 1)
                    tallies.setdefault(rule, []).append((true / _PLANTED, false_share))
            for rule, pairs in tallies.items():
                power, fdr = map(mean_and_error, zip(*pairs, strict=True))
                show(f"{name}, SNR {snr}, {rule}", f"power {power}, FDR {fdr}")

    def decoys(self) -> None:
        """Real targets, with decoy genes among their predictors."""
        for name, dataset in self._cohorts():
            targets = random_genes(dataset, self.runs, self.rng)
            decoyed = DecoyDataset.of(dataset, targets, self.rng)
            groups = np.unique(decoyed.dataset.groups, return_inverse=True)[1]
            is_decoy = np.arange(groups.max() + 1) >= groups[decoyed.first_decoy]
            tallies: dict[str, list[tuple[int, int]]] = {"calls": [], "stable genes": []}
            for row in targets:
                fit = Fit.of(decoyed.dataset.matrix, dataset.values[row])
                is_called = np.bincount(groups, fit.by_row("pblpr").significant) > 0
                for rule, found in zip(tallies, (is_called, fit.stable_genes(groups)), strict=True):
                    tallies[rule].append((found[~is_decoy].sum(), found[is_decoy].sum()))
            for rule, counts in tallies.items():
                real, decoys = np.array(counts).T
                false = decoys * np.sum(~is_decoy) / np.sum(is_decoy)
                fdr = false.sum() / real.sum()
                error = np.linalg.norm(false - fdr * real) / real.sum()
                show(f"{name}, {rule}", f"{real.mean():.1f} a target, FDR {fdr:.2f} ({error:.2f})")

    def shuffles(self) -> None:
        for name, dataset in self._cohorts():
            with_any = 0
            for response, predictors in self._real_targets(dataset):
                fit = Fit.of(dataset.matrix, self.rng.permutation(response), predictors)
                groups = np.unique(dataset.groups[predictors], return_inverse=True)[1]
                with_any += int(fit.stable_genes(groups).any())
            show(name, f"a stable gene in {with_any} of {self.runs} shuffles")

    def contrasts(self) -> None:
        """The coverage of contrasts, with ten genes planted in seqc at SNR 10."""
        matrix = standardize(self._cohort("seqc").matrix.design.columns)
        genes = matrix.design.columns
        kinds = np.array(["two planted", "planted and null", "ten planted", "ten nulls"])
        covered: dict[str, list[Mask]] = {"pblpr": [], "rblpr": []}
        for _ in range(self.runs):
            chosen = self.rng.choice(len(genes), 2 * _PLANTED, replace=False)
            planted, nulls = np.split(chosen, 2)
            coefficients, response = self._response(genes[planted], 10)
            weights = np.zeros((kinds.size, len(genes)))
            weights[0, planted[:2]] = weights[1, [planted[2], nulls[0]]] = 1, -1
            weights[2, planted] = weights[3, nulls] = 1
            truth, fit = weights[:, planted] @ coefficients, Fit.of(matrix, response)
            contrasts = Contrasts.of_matrix(fit.regression, weights, kinds)
            for method, tally in covered.items():
                result = fit.of_contrasts(method, contrasts)
                tally.append((result.lower <= truth) & (truth <= result.upper))
        for method, tally in covered.items():
            shares = zip(kinds, np.mean(tally, axis=0), strict=True)
            show(method, ", ".join(f"{kind} {share:.2f}" for kind, share in shares))

    def overfit(self) -> None:
        """How often rBLPR's intervals miss, by the share of the samples that the lasso takes."""
        records = []
        for _, dataset in self._cohorts():
            matrix = standardize(dataset.matrix.design.columns)
            genes = matrix.design.columns
            for _ in range(self.runs):
                count = self.rng.choice([3, 10, 30, 100])
                planted, truth = self.rng.choice(len(genes), count, replace=False), 0 * genes[:, 0]
                truth[planted], response = self._response(genes[planted], self.rng.choice([2, 20]))
                fit = Fit.of(matrix, response)
                result = fit.by_row("rblpr")
                misses = (truth < result.lower) | (truth > result.upper)
                share = fit.model.estimates_for("residual").fit.support.size / genes.shape[1]
                records.append((share, misses[truth == 0].mean()))
        shares, null_misses = np.array(records).T
        bins = np.digitize(shares, _SHARES)
        for number in np.unique(bins):
            inside = null_misses[bins == number]
            name = f"the lasso keeps {_SHARES[number - 1]:.0%} to {_SHARES[number]:.0%} of n"
            show(name, f"{inside.mean():.1%} of null rows are called, in {inside.size} runs")

    def counts(self) -> None:
        """rBLPR's calls for real targets, under other readings of the paper's interval."""
        for name, dataset in self._cohorts():
            for gene in ("CAMTA1", "EGFR") if name == "gbm" else ("CAMTA1",):
                target = dataset.target(gene)
                fit = Fit.of(dataset.matrix, dataset.response(target), target.predictors)
                called = fit.by_row("rblpr").significant
                full_sample = fit.model.estimates_for("residual")
                draws = fit.model.draws("residual", residual_bootstrap.replicates)
                replicates = Distribution(full_sample, draws, "lpr").replicates(slice(None))
                lower, upper = np.quantile(replicates, [0.025, 0.975], axis=1)
                by_percentiles = ((lower > 0) | (upper < 0))[fit.regression.design.usable]
                is_selected = np.isin(fit.regression.column_of, full_sample.fit.support)
                show(
                    f"{name}, {gene}, {called.size:,} rows",
                    f"{called.sum():,} calls; {np.sum(called & is_selected)} among the "
                    f"{is_selected.sum()} selected; {by_percentiles.sum()} by percentiles",
                )

    def _tall_designs(self) -> Iterator[tuple[str, Floats]]:
        yield "diabetes", load_diabetes().data
        genes = self._cohort("seqc").matrix.design.columns
        for ratio in (2, 5, 40):
            chosen = genes[self.rng.choice(len(genes), 12, replace=False)]
            yield f"12 genes of seqc, n = {ratio}p", chosen[:, : 12 * ratio].T
        chosen = genes[self.rng.choice(len(genes), 12, replace=False)].T.copy()
        chosen[:, 1] = chosen[:, 0] + 0.005 * self.rng.standard_normal(len(chosen))
        yield "the same with a near copy, n = 41p", chosen

    def few(self) -> None:
        """Each coefficient's coverage where the predictors are few. Each has ten times the runs."""
        warnings.simplefilter("ignore")
        for name, X in self._tall_designs():
            truth = self._response(X.T, 1)[0] / X.std(axis=0)
            for method in ("jm", "mixed"):
                covered = []
                for _ in range(10 * self.runs):
                    y = X @ truth + (X @ truth).std() * self.rng.standard_normal(len(X))
                    result = hdci.confidence_intervals(X, y, method)
                    covered.append((result.lower <= truth) & (truth <= result.upper))
                shares = np.mean(covered, axis=0)
                show(f"{name}, {method}", f"{shares.min():.2f} to {shares.max():.2f}")


def report(folder: Path, cases: Sequence[str], runs: int, seed: int) -> None:
    print(f"\nThe paper's methods: {runs} runs each, seed {seed}")
    for case in cases:
        getattr(Paper(folder, runs, np.random.default_rng([seed, CASES.index(case)])), case)()
