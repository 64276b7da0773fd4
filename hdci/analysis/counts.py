"""counts.tsv: each method's calls and the discoveries, beside those on shuffles of the target."""

from typing import Any

import numpy as np

from hdci.analysis import case_study
from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns
from hdci.data.features import gene_names
from hdci.formats import tsv


def _calls(method: str, intervals: Columns, level: float) -> dict[str, Any]:
    called = tsv.rows_of(intervals, np.flatnonzero(intervals["significant"]).tolist())
    tested = int(np.sum(~np.isnan(intervals["lower"])))
    return {
        "method": method,
        "calls": len(called["id"]),
        "genes": len(set(gene_names(called["id"], called["symbol"]))),
        "borderline": int(called["borderline"].sum()),
        "tested": tested,
        "expected_by_chance": round((1 - level) * tested, 6),
    }


def _null_calls(results: TargetResults) -> list[dict[str, int]]:
    """Return the number of discoveries, and of each method's calls, on each shuffle."""
    shuffles = range(results.config["null_shuffles"])
    return results.store.get("null_calls", lambda: [results.fit.null_calls(x) for x in shuffles])


def counts_table(results: TargetResults) -> Columns:
    intervals, level = results.by_method("intervals"), results.config["level"]
    discoveries, null_calls = len(results.table("discoveries")["id"]), _null_calls(results)
    is_papers = case_study.is_case_study(results)
    records = [_calls(method, table, level) for method, table in intervals.items()]
    blank = dict.fromkeys(records[0])
    records.append(blank | {"method": "discoveries", "calls": discoveries, "genes": discoveries})
    for record in records:
        method = record["method"]
        counts = [shuffle[method] for shuffle in null_calls if method in shuffle]
        record["shuffled_mean"] = float(np.mean(counts)) if counts else None
        record["shuffled_calls"] = ";".join(map(str, counts))
        if is_papers:
            record["paper_calls"] = case_study.SIGNIFICANT_GENES.get(method)
    return tsv.from_records(records)
