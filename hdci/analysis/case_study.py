"""The tables of the paper's case study: the calls, their terms, and the choice of the penalty."""

from itertools import compress, product
from typing import Any

import numpy as np

from hdci.analysis.discoveries import discoveries_table
from hdci.analysis.enrichment import called_genes, enricher_for
from hdci.analysis.intervals import genes_table, intervals_by_method, intervals_table
from hdci.analysis.target import TargetResults, cached_table
from hdci.common.arrays import Columns
from hdci.config.keys import PAPERS_TARGET, is_papers_data
from hdci.data.features import gene_names
from hdci.data.targets import GENE
from hdci.formats import tsv
from hdci.genes.enrichment import COLUMNS
from hdci.methods import METHODS, STABLE_METHOD

TERM_P_VALUE = 0.001


@cached_table
def go_table(results: TargetResults) -> Columns:
    return results.store.get("case_study", lambda: _compare_methods(results))[0]


@cached_table
def terms_table(results: TargetResults) -> Columns:
    return results.store.get("case_study", lambda: _compare_methods(results))[1]


def _compare_methods(results: TargetResults) -> list[Columns]:
    """Return the number of terms for each pair of methods, and those terms."""
    called = {method: called_genes(results, method) for method in results.config["methods"]}
    enricher, themes = enricher_for(results, ["BP"], by_gseapy=True), results.config["themes"]
    is_papers = is_case_study(results)
    ours = [method for method in called if METHODS[method].estimator == "lpr"]
    desparsified = [method for method in called if METHODS[method].scores]
    pairs = list(product(ours, desparsified))
    counts, terms = [], []
    for one, other in pairs + [pair[::-1] for pair in pairs]:
        genes, pair = called[one] - called[other], {"called_by": one, "not_by": other}
        table = enricher.test(genes)
        strong = np.flatnonzero(table["p_value"] < TERM_P_VALUE).tolist()
        found = [pair | term for term in tsv.records_of(tsv.rows_of(table, strong))]
        for term in found:
            term["theme"] = any(theme.lower() in term["name"].lower() for theme in themes)
        count: dict[str, Any] = {**pair, "genes": len(genes), "terms": len(found)}
        count["theme_terms"] = sum(term["theme"] for term in found)
        if is_papers:
            count["paper_theme_terms"], count["paper_terms"] = ENRICHED_TERMS[one, other]
        count["single_gene_terms"] = sum(term["single_gene"] for term in found)
        count["genes_without_interval"] = len(genes - _genes_with_interval(results, other))
        counts.append(count)
        terms += found
    names = ["called_by", "not_by", "theme", *COLUMNS]
    return [tsv.from_records(counts), tsv.from_records(terms, names)]


def _genes_with_interval(results: TargetResults, method: str) -> set[str]:
    table = intervals_table(results, method)
    return set(compress(gene_names(table["id"], table["symbol"]), ~np.isnan(table["lower"])))


# The figures that Liu, Xu and Li published for CAMTA1 in GSE62564. None of them is our result.

SIGNIFICANT_GENES = {"pblpr": 91, "rblpr": 26, "ldpe": 501, "jm": 1, "bldpe": 135}

# By (called by, not called by): the number of terms on apoptosis or autophagy, and of all terms.
ENRICHED_TERMS = {
    ("pblpr", "ldpe"): (4, 19),
    ("pblpr", "jm"): (6, 15),
    ("pblpr", "bldpe"): (4, 11),
    ("rblpr", "ldpe"): (2, 14),
    ("rblpr", "jm"): (5, 18),
    ("rblpr", "bldpe"): (2, 11),
    ("ldpe", "pblpr"): (0, 67),
    ("jm", "pblpr"): (0, 0),
    ("bldpe", "pblpr"): (0, 18),
    ("ldpe", "rblpr"): (0, 78),
    ("jm", "rblpr"): (0, 0),
    ("bldpe", "rblpr"): (0, 18),
}


def is_case_study(results: TargetResults) -> bool:
    features, target = results.data.dataset.features, results.target
    is_papers_gene = target.kind == GENE and features.symbols[target.row] == PAPERS_TARGET["gene"]
    return is_papers_gene and is_papers_data(results.config)


# counts.tsv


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


@cached_table
def counts_table(results: TargetResults) -> Columns:
    intervals, level = intervals_by_method(results), results.config["level"]
    discoveries, null_calls = len(discoveries_table(results)["id"]), _null_calls(results)
    is_papers = is_case_study(results)
    records = [_calls(method, table, level) for method, table in intervals.items()]
    blank = dict.fromkeys(records[0])
    records.append(blank | {"method": "discoveries", "calls": discoveries, "genes": discoveries})
    for record in records:
        method = record["method"]
        counts = [shuffle[method] for shuffle in null_calls if method in shuffle]
        record["shuffled_mean"] = float(np.mean(counts)) if counts else None
        record["shuffled_calls"] = ";".join(map(str, counts))
        if is_papers:
            record["paper_calls"] = SIGNIFICANT_GENES.get(method)
        record |= {"stable_genes": None, "shuffled_stable_genes": ""}
        if method == STABLE_METHOD:
            record["stable_genes"] = int(genes_table(results, STABLE_METHOD)["stable"].sum())
            record["shuffled_stable_genes"] = ";".join(str(x["stable_genes"]) for x in null_calls)
    return tsv.from_records(records)


# cross_validation.tsv


def cross_validation_table(results: TargetResults) -> Columns:
    tuning = results.tuning
    assert tuning, "the table exists only where a method needs the penalty"
    errors = {"lasso_ols_error": tuning.refit_error, "lasso_error": tuning.lasso_error}
    return {"penalty": tuning.penalties, **errors}
