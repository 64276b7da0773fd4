"""How often real, clean data get a warning. Each one there counts as a false alarm."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.common import read_dataset, show
from benchmarks.levels import sample_table_of
from hdci.analysis.findings import find
from hdci.config.schema import defaults
from hdci.data.dataset import Dataset

SURVIVAL = "survival(time,event)"
_FLOOR = -6.665  # what GSE62564 holds for a transcript with no reads
_FAINT_ROWS = 18_000
# A phrase from each warning that a fit can give.
_KINDS = {"imputed values": "imputed", "like a batch": "batch", "like a donor": "donor"}
_KINDS |= {"barely expressed": "floor", "all but a copy": "copy", "in no cohort": "lost gene"}


def _warnings(notices: Iterable[str]) -> list[str]:
    return [notice for notice in notices if notice.startswith("Warning")]


def _kind(warning: str) -> str:
    return next((kind for phrase, kind in _KINDS.items() if phrase in warning), "other")


def _warned_targets(name: str, dataset: Dataset, runs: int, seed: int) -> int:
    """Show a data set's warnings, and return how many of its random genes get any."""
    rows = np.random.default_rng(seed).choice(dataset.features.expressed, runs, replace=False)
    targets = [dataset.target(dataset.features.ids[row]) for row in rows]
    fields = dataset.samples
    parts = [fields.part(index) for index in range(len(dataset.cohort.names))] if fields else []
    has_survival = all(part and part.find("event") for part in parts or [fields])
    outcomes = [dataset.outcome(SURVIVAL)] if has_survival else []
    findings = find(dataset, [*targets, *outcomes], defaults())
    said = [_warnings(each.target.notices + each.notices) for each in findings]

    kinds = Counter(kind for warnings in said[:runs] for kind in set(map(_kind, warnings)))
    warned = sum(map(bool, said[:runs]))
    survival = len(said[-1]) if has_survival else "none"
    show(
        name,
        f"reading: {len(_warnings(dataset.notices))}; survival: {survival}; "
        f"genes: {warned} of {runs} {dict(kinds) or ''}",
    )
    return warned


def floored_tables(folder: Path, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the glioblastomas' expressed rows, and random faint ones, as floored log2 RPM."""
    tumours = pd.read_csv(folder / "expression.tsv.gz", sep="\t", index_col=0, nrows=0).columns
    counts = pd.read_csv(folder / "counts.tsv.gz", sep="\t", index_col=0)[tumours]
    per_million = counts / counts.sum() * 1e6
    is_expressed = (per_million >= 1).mean(axis=1) >= 0.2
    logged = per_million.clip(lower=2**_FLOOR).apply(np.log2).round(3)
    faint = logged[~is_expressed & (counts > 0).any(axis=1)]
    return logged[is_expressed], faint.sample(_FAINT_ROWS, random_state=seed)


def _with_faint_rows(folder: Path, runs: int, seed: int) -> None:
    """Show what faint rows do to the warnings and the lists of the same expressed targets."""
    expressed, faint = floored_tables(folder, seed)
    names = np.random.default_rng(seed).choice(expressed.index, runs, replace=False)
    tables = {"alone": expressed, "with the faint rows": pd.concat([expressed, faint])}
    calls, config = {}, defaults()
    for label, table in tables.items():
        with TemporaryDirectory() as scratch:
            table.to_csv(path := Path(scratch, "log2rpm.tsv"), sep="\t")
            dataset = read_dataset(path)
        findings = find(dataset, [dataset.target(name) for name in names], config)
        warned = sum(bool(_warnings(each.notices)) for each in findings)
        strict = sum("stricter test" in " ".join(each.notices) for each in findings)
        calls[label] = {
            (name, dataset.features.ids[row])
            for name, each in zip(names, findings, strict=True)
            for row in each.tests.discoveries(config["fdr"]).rows
        }
        show(
            f"Expressed rows {label}",
            f"{warned} of {runs} warned, {strict} strict; {len(calls[label])} calls, "
            f"{len(calls[label] & calls['alone'])} of them as without the faint rows",
        )


def report(folder: Path, runs: int, seed: int) -> None:
    print("Warnings on reading, on survival, and on random genes as targets")
    tables = sorted((folder / "laboratories").glob("*.tsv.gz"))
    warned = 0
    for table in tables:
        dataset = read_dataset(table, samples=sample_table_of(table))
        warned += _warned_targets(table.name, dataset, runs, seed)
    show("All laboratories", f"{warned} of {runs * len(tables):,} genes")
    for disease in ("colon", "dlbcl", "glioma", "ovary"):
        own = [table for table in tables if table.name.startswith(disease)]
        dataset = read_dataset(own, samples=list(map(sample_table_of, own)))
        _warned_targets(f"{disease}, joined", dataset, runs, seed)
    for name in ("gbm/expression.tsv.gz", "gbm/counts.tsv.gz"):
        _warned_targets(name, read_dataset(folder / name), runs, seed)
    print("Glioblastoma as floored log2 RPM")
    _with_faint_rows(folder / "gbm", runs, seed)
    print("A table that does have imputed values")
    name = "cohorts/breast_imputed.tsv.gz"
    _warned_targets(name, read_dataset(folder / name), runs, seed)
