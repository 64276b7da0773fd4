"""Steps that turn intervals into calls and count them."""

from typing import Any

import numpy as np

from hdci import paper
from hdci.formats import storage, tsv
from hdci.steps.job import Job
from hdci.study.features import Features
from hdci.study.targets import Target


def genes_in(table: dict[str, list[str]]) -> list[str]:
    return [symbol or name for name, symbol in zip(table["id"], table["symbol"], strict=True)]


def call_significant(job: Job) -> None:
    table = tsv.read_typed(job.input.intervals, ("id", "symbol", "note"))
    called = np.flatnonzero(table["significant"])
    lower, upper, p_value = (table[name][called] for name in ("lower", "upper", "p_value"))
    # With no p-value to go by, the shortest interval for its distance from zero comes first.
    order = called[np.lexsort([(upper - lower) / np.abs(upper + lower), p_value])]
    tsv.write_table(job.output.significant, tsv.rows_of(table, order.tolist()))


def count_calls(job: Job) -> None:
    features = storage.load_record(job.input.features, Features)
    target = storage.load_record(job.input.target, Target)
    shuffles = [storage.load(path, "calls") for path in job.files("shuffles")]
    level, fdr = job.settings["level"], job.settings["fdr"]

    def on_shuffles(name: str) -> dict[str, Any]:
        counts = [shuffle[name] for shuffle in shuffles if name in shuffle]
        mean = float(np.mean(counts)) if counts else None
        return {"shuffled_mean": mean, "shuffled_calls": ";".join(map(str, counts))}

    records = []
    for method, path in zip(job.settings["methods"], job.files("intervals"), strict=True):
        table = tsv.read_table(path)
        called, tested = tsv.flags(table["significant"]), sum(x != "NA" for x in table["lower"])
        records.append(
            {
                "method": method,
                "calls": int(called.sum()),
                "genes": len(set(np.array(genes_in(table))[called])),
                "borderline": int(np.sum(called & tsv.flags(table["borderline"]))),
                "tested": tested,
                "expected_by_chance": round((1 - level) * tested, 6),
            }
            | on_shuffles(method)
        )
    found = int(np.sum(tsv.numbers(tsv.read_table(job.input.tests)["q_value"]) <= fdr))
    records.append(
        dict.fromkeys(records[0])
        | {"method": "discoveries", "calls": found, "genes": found}
        | on_shuffles("discoveries")
    )
    if paper.is_case_study(job.settings["expression"], features.symbols[target.row]):
        records = [r | {"paper_calls": paper.SIGNIFICANT_GENES.get(r["method"])} for r in records]
    tsv.write_table(job.output.counts, tsv.from_records(records))
