"""The report's table of the stable genes and the discoveries, side by side."""

from typing import Any

import numpy as np

from hdci.analysis.discoveries import gene_tests_table
from hdci.analysis.intervals import genes_table
from hdci.analysis.target import TargetResults
from hdci.data.features import gene_names
from hdci.formats import tsv
from hdci.methods import STABLE_METHOD
from hdci.report.synopsis import Synopsis


def stable_genes_and_discoveries(
    results: TargetResults, synopsis: Synopsis
) -> list[dict[str, Any]]:
    """Return the rows of genes.tsv that are stable or discoveries, with each gene's test."""
    genes, tests = genes_table(results, STABLE_METHOD), gene_tests_table(results)
    q_values = dict(zip(gene_names(tests["id"], tests["symbol"]), tests["q_value"], strict=True))
    discoveries = {found["gene"] for found in synopsis.found}
    leader_of = {other: x["gene"] for x in synopsis.found for other in x["look_alikes"]}

    is_discovery = np.array([name in discoveries for name in genes["symbol"]])
    shown = np.flatnonzero(genes["stable"] | is_discovery).tolist()
    rows = tsv.records_of(tsv.rows_of(genes, shown))
    for row in rows:
        name = row["symbol"]
        row["is_discovery"] = name in discoveries
        row["alternative_to"] = leader_of.get(name, "")
        row["q_value"] = q_values.get(name)
    return rows
