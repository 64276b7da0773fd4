"""How often real, clean data get a warning. Each one there counts as a false alarm."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.common import read_dataset, show
from hdci.config.schema import defaults
from hdci.study.findings import find

SURVIVAL = "survival(time,event)"
# A phrase from each warning that a fit can give.
_KINDS = {"imputed values": "imputed", "like a batch": "batch", "like a donor": "donor"}


def _warnings(notices: Iterable[str]) -> list[str]:
    return [notice for notice in notices if notice.startswith("Warning")]


def _kind(warning: str) -> str:
    return next((kind for phrase, kind in _KINDS.items() if phrase in warning), "other")


def _warned_targets(table: Path, samples: Path | None, runs: int, seed: int) -> int:
    """Show one cohort's warnings, and return how many of its random genes get any."""
    dataset = read_dataset(table, samples=samples)
    rows = np.random.default_rng(seed).choice(dataset.features.expressed, runs, replace=False)
    targets = [dataset.target(dataset.features.ids[row]) for row in rows]
    has_survival = bool(dataset.samples and dataset.samples.find("event"))
    outcomes = [dataset.choose({"outcome": SURVIVAL})] if has_survival else []
    findings = find(dataset, [*targets, *outcomes], defaults())
    said = [_warnings(each.target.notices + each.notices) for each in findings]

    kinds = Counter(kind for warnings in said[:runs] for kind in set(map(_kind, warnings)))
    warned = sum(map(bool, said[:runs]))
    survival = len(said[-1]) if has_survival else "none"
    show(
        f"{table.parent.name}/{table.name}",
        f"reading: {len(_warnings(dataset.notices))}; survival: {survival}; "
        f"genes: {warned} of {runs} {dict(kinds) or ''}",
    )
    return warned


def report(folder: Path, runs: int, seed: int) -> None:
    print("Warnings on reading, on survival, and on random genes as targets")
    tables = sorted((folder / "laboratories").glob("*.tsv.gz"))
    warned = 0
    for table in tables:
        samples = table.with_name(table.name.replace(".tsv.gz", ".samples.tsv"))
        warned += _warned_targets(table, samples, runs, seed)
    show("All laboratories", f"{warned} of {runs * len(tables):,} genes")
    for name in ("expression.tsv.gz", "counts.tsv.gz"):
        _warned_targets(folder / "gbm" / name, None, runs, seed)
    print("A table that does have imputed values")
    _warned_targets(folder / "cohorts" / "breast_imputed.tsv.gz", None, runs, seed)
