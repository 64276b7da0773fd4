"""The step that sets the methods beside each other, beside chance and beside the paper."""

from collections.abc import Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from hdci.reading.features import Features, gene_names
from hdci.report.answer import Answer
from hdci.results import paper, storage, tsv
from hdci.steps.job import Job, Output
from hdci.study.targets import Target

Record = dict[str, Any]


def _called_genes(table: tsv.Columns) -> set[str]:
    return set(compress(gene_names(table["id"], table["symbol"]), table["significant"]))


def _calls(method: str, table: tsv.Columns, level: float) -> Record:
    called, tested = table["significant"], int(np.sum(~np.isnan(table["lower"])))
    return {
        "method": method,
        "calls": int(called.sum()),
        "genes": len(_called_genes(table)),
        "borderline": int(np.sum(called & table["borderline"])),
        "tested": tested,
        "expected_by_chance": round((1 - level) * tested, 6),
    }


def _on_shuffles(method: str, shuffles: Sequence[Mapping[str, int]]) -> Record:
    counts = [shuffle[method] for shuffle in shuffles if method in shuffle]
    mean = float(np.mean(counts)) if counts else None
    return {"shuffled_mean": mean, "shuffled_calls": ";".join(map(str, counts))}


def compare_methods(
    job: Job,
    features: Path,
    target: Path,
    answer: Path,
    intervals: list[Path],
    shuffles: list[Path],
    counts: Output,
) -> None:
    settings, records = job.settings, []
    for method, path in zip(settings["methods"], intervals, strict=True):
        table = tsv.read_table(path, ["id", "symbol", "lower", "significant", "borderline"])
        records.append(_calls(method, table, settings["level"]))
    found = len(Answer.read(answer).found)
    blank = dict.fromkeys(records[0])
    records.append(blank | {"method": "discoveries", "calls": found, "genes": found})
    by_chance = [calls for path in shuffles for calls in storage.load(path, "calls")["shuffles"]]
    names, chosen = storage.load_record(features, Features), storage.load_record(target, Target)
    for record in records:
        record |= _on_shuffles(record["method"], by_chance)
        if paper.is_case_study(settings["expression"], names, chosen):
            record["paper_calls"] = paper.SIGNIFICANT_GENES.get(record["method"])
    tsv.write_table(counts, tsv.from_records(records))
