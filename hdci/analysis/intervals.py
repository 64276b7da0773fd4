"""intervals.tsv, significant.tsv and genes.tsv: a method's intervals, by row and by gene."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from hdci.common.arrays import Columns
from hdci.common.notices import Notice
from hdci.formats import tsv
from hdci.methods import STABLE_METHOD, donor_warning
from hdci.stats.intervals import strongest_first

if TYPE_CHECKING:  # the job that makes the calls has no need to load the core
    from hdci.analysis.target import TargetResults

_OF_A_GENE = ("estimate", "lower", "upper", "significant", "selection_frequency", "stable")


def method_warnings(results: "TargetResults", methods: list[str]) -> list[Notice]:
    """Return the reasons not to trust these methods' intervals for this target."""
    notices = donor_warning(methods) if results.dataset.cohort.donors.size else []
    for method in methods:
        notices += map(Notice.read, warnings_table(results, method)["warning"])
    return notices


def warnings_table(results: "TargetResults", method: str) -> Columns:
    """Return the warnings on a method's fit as a table, so that a later job can show them."""
    return results.store.get(
        f"{method}/warnings", lambda: {"warning": results.fit.warnings(method)}
    )


def intervals_table(results: "TargetResults", method: str) -> Columns:
    results.data.tell(method_warnings(results, [method]))
    features, intervals = results.data.dataset.features, results.fit.intervals(method)
    symbols = [features.symbols[row] for row in results.target.predictors.tolist()]
    return {"id": intervals.names.tolist(), "symbol": symbols, **intervals.columns()}


def calls_in_order(intervals: Columns) -> list[int]:
    """Return the rows whose interval excludes zero, strongest first."""
    order = strongest_first(intervals)
    return order[intervals["significant"][order]].tolist()


def calls_in(intervals: Columns) -> Columns:
    return tsv.rows_of(intervals, calls_in_order(intervals))


def significant_table(results: "TargetResults", method: str) -> Columns:
    return calls_in(results.table("intervals", method))


def genes_table(results: "TargetResults", method: str = STABLE_METHOD) -> Columns:
    """Return an interval for the sum of each gene's rows, strongest first."""
    intervals = results.fit.gene_intervals(method)
    results.data.tell(method_warnings(results, [method]))
    genes, columns = results.data.dataset.features.genes, intervals.columns()
    rows_of_gene = Counter(genes[row] for row in results.target.predictors.tolist())
    symbols = intervals.names.tolist()
    table = {"symbol": symbols, "rows": [rows_of_gene[gene] for gene in symbols]}
    table |= {name: columns[name] for name in _OF_A_GENE}
    return tsv.rows_of(table, strongest_first(columns).tolist())


def stable_genes_in(genes: Columns) -> list[str]:
    return [genes["symbol"][row] for row in np.flatnonzero(genes["stable"])]
