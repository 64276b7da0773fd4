"""The tables of each method: its intervals, its calls, and their number beside chance."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hdci.common.arrays import Columns
from hdci.inference.intervals import Intervals
from hdci.reading.features import Features, gene_names
from hdci.results import paper, tsv
from hdci.study.targets import Target

# Of a table of intervals, all that `counts_table` reads.
COUNTED_COLUMNS = ("id", "symbol", "lower", "significant", "borderline")


def intervals_table(features: Features, target: Target, intervals: Intervals) -> Columns:
    symbols = [features.symbols[row] for row in target.predictors.tolist()]
    return {"id": intervals.names.tolist(), "symbol": symbols, **intervals.columns()}


def significant_table(intervals: Columns) -> Columns:
    """Return the rows whose interval excludes zero, strongest first."""
    called = np.flatnonzero(intervals["significant"])
    lower, upper = intervals["lower"][called], intervals["upper"][called]
    # With no p-value to go by, the shortest interval for its distance from zero comes first.
    relative_length = (upper - lower) / np.abs(upper + lower)
    order = called[np.lexsort([relative_length, intervals["p_value"][called]])]
    return tsv.rows_of(intervals, order.tolist())


def genes_in(table: Columns) -> set[str]:
    return set(gene_names(table["id"], table["symbol"]))


def _calls(method: str, intervals: Columns, level: float) -> dict[str, Any]:
    called = tsv.rows_of(intervals, np.flatnonzero(intervals["significant"]).tolist())
    tested = int(np.sum(~np.isnan(intervals["lower"])))
    return {
        "method": method,
        "calls": len(called["id"]),
        "genes": len(genes_in(called)),
        "borderline": int(called["borderline"].sum()),
        "tested": tested,
        "expected_by_chance": round((1 - level) * tested, 6),
    }


def counts_table(
    intervals: Mapping[str, Columns],
    discoveries: int,
    null_calls: Sequence[Mapping[str, int]],
    level: float,
    is_papers: bool,
) -> Columns:
    """Return each method's calls and the discoveries, beside those on the shuffles."""
    records = [_calls(method, table, level) for method, table in intervals.items()]
    blank = dict.fromkeys(records[0])
    records.append(blank | {"method": "discoveries", "calls": discoveries, "genes": discoveries})
    for record in records:
        method = record["method"]
        counts = [shuffle[method] for shuffle in null_calls if method in shuffle]
        record["shuffled_mean"] = float(np.mean(counts)) if counts else None
        record["shuffled_calls"] = ";".join(map(str, counts))
        if is_papers:
            record["paper_calls"] = paper.SIGNIFICANT_GENES.get(method)
    return tsv.from_records(records)
