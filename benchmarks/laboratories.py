"""Several cohorts at once: what replicates in another laboratory, the error rate, and the cost.

The folder of data has laboratories/.
"""

import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import scipy

import hdci
from benchmarks.common import read_dataset, run_hdci, show, study_data
from benchmarks.levels import (
    SURVIVAL_OUTCOME,
    calls_by_level,
    made_up,
    sample_table_of,
    show_calls,
    survival,
    two_levels,
)
from hdci.analysis.discoveries import discoveries_table
from hdci.analysis.target import TargetResults, search
from hdci.common.arrays import Floats, Indices
from hdci.data.targets import NUMBER, SURVIVAL, Target
from hdci.mixed.replication import REPLICATED_BELOW

CASES = ("replication", "null", "cost", "imputed")
_DISEASES = ("glioma", "colon")
_SAME_STUDY = {"colon_sveen1", "colon_sveen2"}


def _finds(results: TargetResults) -> pd.DataFrame:
    """Return what is known of each discovery that the held-out cohort can test."""
    assert results.validation, "a cohort is held out"
    table, tests = pd.DataFrame(dict(discoveries_table(results))), results.validation.together
    # The chance of replicating, were the effect there what it is here: corrected, and as found.
    needed = -scipy.special.ndtri(REPLICATED_BELOW)
    for power, effect in (("power", "estimate"), ("most_power", "effect")):
        table[power] = scipy.special.ndtr(table[effect].abs() / tests.errors - needed)
    table["is_common"] = True
    if len(parts := results.findings.by_cohort) > 1:
        effects, errors = (
            np.array([getattr(x.of_list, y) for x in parts]) for y in ("effects", "errors")
        )
        table["is_common"] = _common_effect_statistics(effects, errors) >= 3
    return table[table["replicated"].notna()]


def _common_effect_statistics(effects: Floats, errors: Floats) -> Floats:
    """Return z for the mean effect, where it may vary between cohorts (DerSimonian and Laird)."""
    weights = errors**-2.0
    totals = np.nansum(weights, axis=0)
    means = np.nansum(weights * effects, axis=0) / totals
    excess = np.nansum(weights * (effects - means) ** 2, axis=0) - (len(effects) - 1)
    spread = np.maximum(excess, 0) / (totals - np.nansum(weights**2, axis=0) / totals)
    weights = 1 / (errors**2 + spread)
    return np.abs(np.nansum(weights * effects, axis=0)) / np.sqrt(np.nansum(weights, axis=0))


@dataclass(frozen=True)
class Laboratories:
    folder: Path
    runs: int
    rng: np.random.Generator

    def _tables(self, disease: str) -> dict[str, Path]:
        paths = sorted(self.folder.glob(f"laboratories/{disease}_*.tsv.gz"))
        return {path.name.removesuffix(".tsv.gz"): path for path in paths}

    def replication(self) -> None:
        """Hold each cohort out. Its own study's other series is not used."""
        for disease in _DISEASES:
            tables = self._tables(disease)
            whole = read_dataset(list(tables.values()))
            sizes = dict(zip(tables, np.bincount(whole.cohort.origins), strict=True))
            genes = self.rng.choice(whole.features.genes, self.runs, replace=False)
            entries = [{"gene": str(gene)} for gene in genes]
            ways: tuple[list[pd.DataFrame], ...] = ([], [])
            for held in tables:
                others = [x for x in tables if x != held and {x, held} != _SAME_STUDY]
                largest = max(others, key=sizes.__getitem__)
                for used, finds in zip(([largest], others), ways, strict=True):
                    data = study_data([tables[x] for x in used], validation=tables[held])
                    finds.append(pd.concat(map(_finds, search(data, entries))))
                show(
                    f"{held}, {sizes[held]} samples",
                    " | ".join(self._summary(x[-1], 1) for x in ways),
                )
            alone, stacked = map(pd.concat, ways)
            for label, some in {
                "the largest alone": alone,
                "stacked": stacked,
                "stacked, not on one cohort": stacked[~stacked["single_cohort"]],
                "stacked, on one cohort": stacked[stacked["single_cohort"]],
                "stacked, a common effect": stacked[stacked["is_common"]],
                "stacked, q under 0.001": stacked[stacked["q_value"] < 0.001],
            }.items():
                show(f"All {disease}: {label}", self._summary(some, len(tables)))

    def _summary(self, finds: pd.DataFrame, cohorts: int) -> str:
        held = finds["replicated"].astype(bool)
        return (
            f"{held.sum() / self.runs / cohorts:.2f} a target, {held.mean():.0%} of {held.size} "
            f"(if all were true, {finds['power'].mean():.0%} to {finds['most_power'].mean():.0%})"
        )

    def null(self) -> None:
        rng = self.rng
        for disease in _DISEASES:
            tables = list(self._tables(disease).values())
            dataset = read_dataset(tables)
            origins = dataset.cohort.origins
            rows = rng.choice(len(dataset.values), self.runs)
            genes = [made_up(NUMBER, dataset.values[x, self._within(origins)]) for x in rows]
            show_calls(f"{disease}: a gene, shuffled", calls_by_level(dataset, genes))
            for label, makers in {
                "5% to 80% cases": [two_levels(x, rng) for x in (0.05, 0.8, 0.1, 0.5, 0.05)],
                "10% to 95% censored": [survival(x, rng) for x in (0.95, 0.1, 0.9, 0.3, 0.9)],
            }.items():
                targets = []
                for _ in range(self.runs):
                    sizes = zip(makers, np.bincount(origins), strict=True)
                    targets.append(_joined([make(np.zeros(size)) for make, size in sizes]))
                show_calls(f"{disease}: {label}", calls_by_level(dataset, targets))
            tables = [x for x in tables if "event" in pd.read_table(sample_table_of(x))]
            whole = read_dataset(tables, samples=list(map(sample_table_of, tables)))
            real = whole.outcome(SURVIVAL_OUTCOME)
            seen = whole.for_target(real)
            orders = [self._within(seen.cohort.origins) for _ in range(self.runs)]
            targets = [made_up(SURVIVAL, real.observed[x], real.times[x]) for x in orders]
            show_calls(f"{disease}: survival, shuffled", calls_by_level(seen, targets))

    def _within(self, origins: Indices) -> Indices:
        """Return a shuffle that keeps each sample in its cohort."""
        return np.lexsort([self.rng.random(origins.size), origins])

    def cost(self) -> None:
        """Run the same samples as one table, two and three. Of three, each is left out too."""
        samples, genes, rng = 900, 20_000, self.rng
        values = rng.standard_normal((genes, 40)) @ rng.standard_normal((40, samples)) / 6
        values += 8 + rng.standard_normal(values.shape)
        values[0] = values[1:4].sum(axis=0) / 3 + rng.standard_normal(samples) / 2
        frame = pd.DataFrame(values.round(3)).add_prefix("S").add_prefix("probe", axis=0)
        with tempfile.TemporaryDirectory() as scratch:
            for count in (1, 2, 3):
                tables = [Path(scratch, f"{index}_of_{count}.tsv") for index in range(count)]
                for index, path in enumerate(tables):
                    frame.iloc[:, index::count].to_csv(path, sep="\t")
                runs = [run_hdci("discover", *tables, "--target", "probe0") for _ in range(3)]
                show(
                    f"{samples} × {genes:,} in tables: {count}",
                    "{:.1f} s, {:,.0f} MB".format(*np.median(runs, axis=0)),
                )


def _joined(parts: Sequence[Target]) -> Target:
    """Return the cohorts' outcomes as one, each with its times in a unit of its own."""
    observed = np.concatenate([part.observed for part in parts])
    times = np.concatenate([part.times * 10.0**index for index, part in enumerate(parts)])
    return replace(made_up(parts[0].kind, observed), times=times)


def report(folder: Path, cases: Sequence[str], runs: int, seed: int) -> None:
    print(f"\nSeveral cohorts: {runs} targets each, seed {seed}")
    for case in cases:
        rng = np.random.default_rng([seed, CASES.index(case)])
        if case == "imputed":
            weak_cohort(folder, runs, seed)
        else:
            getattr(Laboratories(folder, runs, rng), case)()


def _with_a_block_imputed(table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Return the table with 45% of the genes blanked in 40% of the samples, and filled in."""
    genes, samples = rng.random(table.shape[1]) < 0.45, rng.random(len(table)) < 0.4
    filled = table.copy()
    filled.loc[samples, genes] = table.loc[~samples, genes].mean().to_numpy()
    return filled


def weak_cohort(folder: Path, runs: int, seed: int) -> None:
    """Join Freije's gliomas to Phillips's, as they are and after imputing, and test in Joo's."""
    print(f"\nA cohort with imputed values: {runs} targets")
    rng = np.random.default_rng(seed)
    paths = [folder / f"laboratories/glioma_{x}.tsv.gz" for x in ("freije", "phillips", "joo")]
    tables = [pd.read_table(path, index_col=0).T for path in paths]
    shared = sorted(set.intersection(*(set(table.columns) for table in tables)))
    good, clean, third = (table[shared] for table in tables)
    weak = _with_a_block_imputed(clean, rng)
    imputed = set(weak.columns[(weak != clean).any()])
    genes = rng.choice(shared, runs, replace=False).tolist()
    studies = {"imputed alone": [weak], "clean pair": [good, clean], "joined": [good, weak]}
    for name, cohorts in studies.items():
        with warnings.catch_warnings(action="ignore"):
            study = hdci.Study(cohorts, validation=third)
            found = search(study._data, [{"gene": gene} for gene in genes])
        lists = [pd.DataFrame(dict(discoveries_table(x))).assign(of=x.target.name) for x in found]
        every = pd.concat(lists)
        held, is_imputed = every["replicated"].eq(True), every["of"].isin(imputed)
        warned = sum(any("imputed" in notice for notice in x.list_notices) for x in found)
        show(name, f"{held.sum()} of {held.size} replicate ({held.mean():.0%}); {warned} warned")
        alike = every["id"][is_imputed].isin(imputed).mean()
        own = f"{held[is_imputed].sum()} of {is_imputed.sum()} replicate"
        show("  targets in the block", f"{own}; {alike:.0%} of the discoveries are in it too")
