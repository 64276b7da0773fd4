"""intervals.tsv, significant.tsv and genes.tsv: a method's intervals, by row and by gene."""

from collections import Counter

import numpy as np

from hdci.analysis.target import TargetResults, cached_table
from hdci.common.arrays import Columns
from hdci.common.notices import Notice
from hdci.formats import tsv
from hdci.methods import donor_warning, neighbours_warning
from hdci.stats.intervals import strongest_first

_OF_A_GENE = ("estimate", "lower", "upper", "significant", "selection_frequency", "stable")


def method_warnings(results: TargetResults, methods: list[str]) -> list[Notice]:
    """Return the warnings about these methods' intervals for this target."""
    notices = donor_warning(methods) if results.dataset.cohort.donors.size else []
    if results.target.neighbours:
        notices += neighbours_warning(methods)
    for method in methods:
        notices += map(Notice.read, warnings_table(results, method)["warning"])
    return notices


@cached_table
def warnings_table(results: TargetResults, method: str) -> Columns:
    """Return the warnings on a method's fit as a table, so that a later job can show them."""
    return {"warning": results.fit.warnings(method)}


@cached_table
def intervals_table(results: TargetResults, method: str) -> Columns:
    results.data.notify(method_warnings(results, [method]))
    features, intervals = results.data.dataset.features, results.fit.intervals(method)
    symbols = [features.symbols[row] for row in results.target.predictors.tolist()]
    return {"id": intervals.names.tolist(), "symbol": symbols, **intervals.columns()}


def intervals_by_method(results: TargetResults) -> dict[str, Columns]:
    return {method: intervals_table(results, method) for method in results.config["methods"]}


def calls_in_order(intervals: Columns) -> list[int]:
    """Return the rows whose interval excludes zero, strongest first."""
    order = strongest_first(intervals)
    return order[intervals["significant"][order]].tolist()


@cached_table
def significant_table(results: TargetResults, method: str) -> Columns:
    intervals = intervals_table(results, method)
    return tsv.rows_of(intervals, calls_in_order(intervals))


@cached_table
def genes_table(results: TargetResults, method: str) -> Columns:
    """Return an interval for the sum of each gene's rows, strongest first."""
    intervals = results.fit.gene_intervals(method)
    results.data.notify(method_warnings(results, [method]))
    genes, columns = results.data.dataset.features.genes, intervals.columns()
    rows_of_gene = Counter(genes[row] for row in results.target.predictors.tolist())
    symbols = intervals.names.tolist()
    table = {"symbol": symbols, "rows": [rows_of_gene[gene] for gene in symbols]}
    table |= {name: columns[name] for name in _OF_A_GENE}
    return tsv.rows_of(table, strongest_first(columns).tolist())


def stable_genes_in(genes: Columns) -> list[str]:
    return [genes["symbol"][row] for row in np.flatnonzero(genes["stable"])]
