"""The error rate on ordinary cohorts: repeated donors, copies, imputed values and raw counts.

The folder of data has cohorts/flu.tsv.gz with flu.samples.tsv, cohorts/breast_imputed.tsv.gz,
gbm/expression.tsv.gz, gbm/counts.tsv.gz and seqc/genes.tsv.gz.
"""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.impute import KNNImputer
from sklearn.linear_model import LinearRegression, Ridge

from benchmarks.common import mean_and_error, read_dataset, show
from hdci.common.arrays import NO_INDICES, Floats, Indices
from hdci.data.dataset import Dataset
from hdci.mixed import GeneTests, Response, fit_each, selected_tests
from hdci.simulation.calibration import in_units, score
from hdci.simulation.decoys import network_decoy_check, random_genes, summarize_decoys
from hdci.stats.donors import shuffled

CASES = ("donors", "repeats", "imputed", "breast", "counts", "pooled")
_FDR = 0.1


def _through_a_file(values: Floats) -> Dataset:
    """Read `values` as a user's table would be read, with no option."""
    with tempfile.TemporaryDirectory() as scratch:
        frame = pd.DataFrame(values).add_prefix("S").add_prefix("probe", axis=0)
        frame.rename_axis("gene").to_parquet(Path(scratch, "table.parquet"))
        return read_dataset(Path(scratch, "table.parquet"))


def _sets(dataset: Dataset, responses: Floats) -> list[list[Indices]]:
    """Return the discoveries for each simulated response, which has a value for every sample."""
    values = dataset.cohort.select(responses)
    rotated = Response.of_each(dataset.spectrum, values, [NO_INDICES] * len(values))
    tests = selected_tests(dataset.spectrum, rotated, _FDR)
    return [each.discoveries(_FDR).sets() for each in tests]


def _with_a_call(dataset: Dataset, responses: Floats) -> str:
    return mean_and_error([bool(sets) for sets in _sets(dataset, responses)])


def _real_lists(dataset: Dataset, names: list[str]) -> tuple[list[set[str]], Floats]:
    """Return each target's discoveries, and whether its fit was strict."""
    responses = [dataset.mixed_response(dataset.target(name)) for name in names]
    lists, is_strict = [set[str]() for _ in names], np.zeros(len(names))
    for index, fit in fit_each(dataset.spectrum, responses):
        rows = GeneTests(fit).of_selected(_FDR).discoveries(_FDR).rows
        lists[index], is_strict[index] = {dataset.features.ids[row] for row in rows}, fit.is_strict
    return lists, is_strict


def _coordinates(values: Floats) -> Floats:
    """The samples, at the same distances from each other, in far fewer columns."""
    return np.linalg.qr(values.T).R.T


def _by_mean(others: Floats, block: Floats, is_blank: np.ndarray) -> Floats:
    return block[~is_blank].mean(axis=0)


def _by_neighbours(others: Floats, block: Floats, is_blank: np.ndarray) -> Floats:
    coordinates = _coordinates(others)
    table = np.hstack([coordinates, np.where(is_blank[:, None], np.nan, block)])
    return KNNImputer().fit_transform(table)[is_blank, -block.shape[1] :]


def _by_ridge(others: Floats, block: Floats, is_blank: np.ndarray) -> Floats:
    coordinates = _coordinates(others)
    return Ridge(100).fit(coordinates[~is_blank], block[~is_blank]).predict(coordinates[is_blank])


def _by_five_genes(others: Floats, block: Floats, is_blank: np.ndarray) -> Floats:
    """Regress each gene on the five complete genes that correlate with it most."""
    known = others[~is_blank] - others[~is_blank].mean(axis=0)
    known /= np.linalg.norm(known, axis=0) + 1e-9
    filled = np.empty((is_blank.sum(), block.shape[1]))
    for index, gene in enumerate(block[~is_blank].T):
        best = others[:, np.argpartition(-np.abs(gene @ known), 5)[:5]]
        filled[:, index] = LinearRegression().fit(best[~is_blank], gene).predict(best[is_blank])
    return filled


_FILLS: dict[str, Callable[[Floats, Floats, np.ndarray], Floats]] = {
    "the mean": _by_mean,
    "kNN": _by_neighbours,
    "ridge regression": _by_ridge,
    "regression on five genes": _by_five_genes,
}


@dataclass(frozen=True)
class Cohorts:
    folder: Path
    runs: int
    rng: np.random.Generator
    stand_in: Path | None = None

    def donors(self) -> None:
        path = self.folder / "cohorts/flu.tsv.gz"
        flu = read_dataset(path, samples=path.with_name("flu.samples.tsv"), donor="Subject")
        unaware, donors, rng = read_dataset(path), flu.cohort.donors, self.rng

        def by_donor() -> Floats:
            return rng.normal(size=(self.runs, donors.max() + 1))[:, donors]

        nulls = {
            f"a number a donor, noise SD {sd}": by_donor()
            + sd * rng.normal(size=(self.runs, donors.size))
            for sd in (0, 0.5, 1)
        }
        genes = flu.values[random_genes(flu, self.runs, rng)]
        nulls["a gene, shuffled by donor"] = np.array([shuffled(y, donors, rng) for y in genes])
        for name, responses in nulls.items():
            aware, without = (_with_a_call(each, responses) for each in (flu, unaware))
            show(f"flu, {name}", f"a call in {aware}; with no donor, {without}")

        planted = [random_genes(flu, 3, rng) for _ in range(self.runs)]
        columns = flu.matrix.design.columns[flu.matrix.column_of[planted]]
        for effect in (0.5, 1):
            signal = effect * np.einsum("rk,rkn->rn", rng.choice([-1, 1], (self.runs, 3)), columns)
            lists = _sets(flu, signal + by_donor() + 0.5 * rng.normal(size=signal.shape))
            outcomes = [
                score(in_units(sets, flu.groups), set(flu.groups[rows]))
                for sets, rows in zip(lists, planted, strict=True)
            ]
            power, fdr = (mean_and_error([x[key] for x in outcomes]) for key in ("power", "fdr"))
            show(f"flu, three genes of effect {effect}", f"power {power}, FDR {fdr}")

    def repeats(self) -> None:
        rng = self.rng
        tumours = read_dataset(self.folder / "seqc/genes.tsv.gz").values
        tumours = tumours[:, rng.permutation(tumours.shape[1])[:200]]
        twice = np.r_[0:200, 0:40]
        responses = rng.normal(size=(self.runs, 200))[:, twice]
        copies = _through_a_file(tumours[:, twice])
        show("200 neuroblastomas, 40 of them twice", f"a call in {_with_a_call(copies, responses)}")
        near = _through_a_file(tumours[:, twice] + 0.05 * rng.normal(size=(len(tumours), 240)))
        responses += 0.1 * rng.normal(size=responses.shape)
        show("the same, with noise of SD 0.05", f"a call in {_with_a_call(near, responses)}")

        counts = read_dataset(self.folder / "gbm/counts.tsv.gz", transform="none").values.astype(
            int
        )
        counts = counts[:, rng.permutation(counts.shape[1])[:80]]
        first = rng.binomial(counts, 0.5)
        lanes = _through_a_file(np.hstack([first, counts - first]))
        responses = np.tile(rng.normal(size=(self.runs, 80)), 2)
        responses += 0.1 * rng.normal(size=responses.shape)
        show("80 glioblastomas, in two lanes each", f"a call in {_with_a_call(lanes, responses)}")

    def imputed(self) -> None:
        values, rng = read_dataset(self.folder / "gbm/expression.tsv.gz").values, self.rng
        is_filled = rng.permutation(len(values)) < len(values) / 3
        kinds = [rng.permutation(np.flatnonzero(x))[: self.runs] for x in (is_filled, ~is_filled)]

        def calls(table: Floats, kinds: list[Indices]) -> list[tuple[float, int, float]]:
            dataset = _through_a_file(table)
            found = (_real_lists(dataset, [f"probe{row}" for row in rows]) for rows in kinds)
            counted = [(list(map(len, lists)), is_strict) for lists, is_strict in found]
            return [(float(np.mean(n)), max(n), float(strict.mean())) for n, strict in counted]

        (clean, _, strict), (clean_other, *_) = calls(values, kinds)
        show("glioblastoma, clean", f"{clean:.2f} calls a target; {strict:.0%} strict")
        for share in (0.2, 0.5, 0.7):
            is_blank = rng.permutation(values.shape[1]) < int(share * values.shape[1])
            table, block = values.copy(), np.ix_(is_filled, is_blank)
            for name, fill in _FILLS.items():
                filled = fill(values[~is_filled].T, values[is_filled].T, is_blank)
                table[block] = np.atleast_2d(filled).T
                (own, most, strict), (other, *_) = calls(table, kinds)
                show(
                    f"{share:.0%} of the samples, by {name}",
                    f"filled targets {own / clean:.2f}× (at most {most} calls, {strict:.0%} "
                    f"strict); the others {other / clean_other:.2f}×",
                )
            if share <= 0.2:
                table[block] = np.nan
                other = calls(table, kinds[1:])[0][0] / clean_other
                show(f"{share:.0%} of the samples, left as gaps", f"complete targets {other:.2f}×")

    def breast(self) -> None:
        dataset = read_dataset(self.folder / "cohorts/breast_imputed.tsv.gz")
        names = [dataset.features.ids[row] for row in random_genes(dataset, self.runs, self.rng)]
        lists, is_strict = _real_lists(dataset, names)
        sizes = np.array(list(map(len, lists)))
        for name, some in (("strict", sizes[is_strict > 0]), ("other", sizes[is_strict == 0])):
            show(
                f"breast, {some.size} {name} targets",
                f"{some.mean():.2f} calls, at most {some.max()}",
            )
        known = ["ESR1", "ERBB2", "KRT5", "COL1A1"]
        known = [name for name in known if name in dataset.features.rows_of_gene]
        for name, found in zip(known, _real_lists(dataset, known)[0], strict=True):
            show(f"breast, {name}", ", ".join(sorted(found)) or "none")

    def counts(self) -> None:
        path = self.folder / "gbm/counts.tsv.gz"
        by_hand = read_dataset(path, transform="log2cpm", min_expression=1)
        names = [by_hand.features.ids[row] for row in random_genes(by_hand, self.runs, self.rng)]
        pairs = list(
            zip(*(_real_lists(x, names)[0] for x in (by_hand, read_dataset(path))), strict=True)
        )
        jaccard = sum(len(a & b) for a, b in pairs) / sum(len(a | b) for a, b in pairs)
        show("counts with no option, against log2cpm", f"Jaccard index {jaccard:.3f}")

    def pooled(self) -> None:
        for path in filter(None, [self.folder / "gbm/expression.tsv.gz", self.stand_in]):
            dataset, tallies = read_dataset(path), []
            targets = random_genes(dataset, len(dataset.values), self.rng)
            for _ in range(3):
                tallies += network_decoy_check(dataset, targets, 5 * self.runs, _FDR, self.rng)
            rates = summarize_decoys(tallies, pooled=True)
            words = (
                "{runs} targets; FDR {fdr:.3f} ({fdr_se:.3f}) of {discoveries}; pooled "
                "{pooled_fdr:.3f} ({pooled_fdr_se:.3f}) of {pooled_discoveries}"
            )
            show(f"decoys in {path.name[:30]}", words.format(**rates))


def report(folder: Path, stand_in: Path | None, cases: Sequence[str], runs: int, seed: int) -> None:
    print(f"\nOrdinary cohorts: {runs} runs each, seed {seed}; standard errors in brackets")
    for case in cases:
        rng = np.random.default_rng([seed, CASES.index(case)])
        getattr(Cohorts(folder, runs, rng, stand_in), case)()
