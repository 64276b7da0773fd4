"""Lay a target's results out as a page."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdci.analysis.intervals import method_warnings
from hdci.analysis.target import TargetResults
from hdci.common.arrays import Floats, Indices
from hdci.common.notices import Notice
from hdci.config.keys import Config, reported_settings, screened_field
from hdci.data.features import Features
from hdci.data.overview import Overview
from hdci.data.targets import GENE, SURVIVAL, TWO_LEVELS, Target
from hdci.formats import tsv
from hdci.lpr.penalties import Tuning
from hdci.report import figures
from hdci.report.figures import shortened
from hdci.report.rendering import label_of, render
from hdci.report.synopsis import MEASURE_NAMES, Synopsis
from hdci.report.univariate import described
from hdci.report.wording import synopsis_of

Table = tsv.Columns
_FOREST_ROWS, _SCREEN_ROWS, _TERM_ROWS, _GENES_BY_COHORT = 25, 15, 12, 9
_ENDS = ("estimate", "lower", "upper")


@dataclass(frozen=True)
class PageContent:
    """All that a target's page shows. `scores` has the held-out ones, then any second cohort's."""

    config: Config
    title: str
    features: Features
    screen: Floats | None
    overview: Overview
    strata: Indices
    notices: list[Notice]
    provenance: dict[str, str]
    target: Target
    synopsis: Synopsis
    gene_tests: Table
    scores: list[Table]
    intervals: dict[str, Table]
    method_warnings: list[Notice]
    tuning: Tuning | None
    counts: Table
    enrichment: dict[str, Table]
    ranked_terms: Table
    case_study: list[Table]


def papers_methods(methods: Iterable[str]) -> list[str]:
    return [method for method in methods if method != "mixed"]


def _row_name(name: str, symbol: str) -> str:
    return f"{symbol} ({name})" if symbol not in ("", name) else name


def _forest(content: PageContent, methods: list[str]) -> str | None:
    """Draw the discoveries, and then the strongest calls of the first of the paper's methods."""
    first = content.intervals[methods[0]]
    row_of = {name: row for row, name in enumerate(first["id"])}
    found = {row_of[gene["id"]]: gene for gene in content.synopsis.found}
    called = np.flatnonzero(first["significant"])
    called = called[np.argsort(first["p_value"][called], kind="stable")]
    rows = list(dict.fromkeys([*found, *called.tolist()]))[:_FOREST_ROWS]
    if not rows:
        return None
    names = [_row_name(first["id"][row], first["symbol"][row]) for row in rows]
    labels = [f"★ {name}" if row in found else name for row, name in zip(rows, names, strict=True)]
    ours = [[found.get(row, {}).get(name, np.nan) for row in rows] for name in _ENDS]
    ends = {"Discoveries": np.array(ours)}
    for method in methods:
        ends[label_of(method)] = np.array([content.intervals[method][x][rows] for x in _ENDS])
    return figures.forest(labels, ends, content.synopsis.level)


def _screen(content: PageContent) -> dict[str, Any] | None:
    values, features, target = content.screen, content.features, content.target
    if values is None or np.isnan(values).all() or target.kind != GENE:
        return None
    order = np.argsort(-np.abs(values), kind="stable")
    top = order[:_SCREEN_ROWS]
    labels = [_row_name(features.ids[row], features.symbols[row]) for row in top]
    return {
        "field": screened_field(content.config),
        "figure": figures.screen(labels, values[top], (top == target.row).tolist()),
        "rank": int(np.flatnonzero(order == target.row)[0]) + 1,
        "correlation": values[target.row],
    }


def _go_figure(table: Table) -> str | None:
    if not len(table["term"]):
        return None
    columns = (table[name][:_TERM_ROWS] for name in ("p_value", "q_value", "overlap"))
    return figures.go_dots(table["name"][:_TERM_ROWS], *columns)


def _prediction_figure(content: PageContent) -> str | None:
    cohorts, kind = {}, content.target.kind
    for title, table in zip(
        ("Held-out samples", "The second cohort"), content.scores, strict=False
    ):
        owners = np.array(table.get("cohort", [""] * len(table["sample"])))
        for name in dict.fromkeys(owners.tolist()):
            rows = np.flatnonzero(owners == name).tolist()
            cohorts[f"{title}\n{shortened(name, 40)}".strip()] = tsv.rows_of(table, rows)
    if kind == TWO_LEVELS:
        return figures.roc_curves(cohorts)
    return figures.survival_curves(cohorts) if kind == SURVIVAL else None


def _ratio_figures(synopsis: Synopsis) -> dict[str, str | None]:
    """Return a forest plot for each level that has ratios to show."""
    assert synopsis.levels, "a page has all three levels"
    levels = {
        "discoveries": synopsis.found,
        "modules": synopsis.levels.modules.leaders,
        "genes": synopsis.levels.genes.leaders,
    }
    axis = f"{synopsis.ratio_name} for one standard deviation ({100 * synopsis.level:g}% interval)"
    drawn: dict[str, str | None] = dict.fromkeys(levels)
    for name, leaders in levels.items():
        if rows := [row for row in leaders[:_FOREST_ROWS] if not math.isnan(row["ratio"])]:
            labels = [row.get("gene") or f"{row['module']}: {described(row)}" for row in rows]
            drawn[name] = figures.ratio_forest(labels, rows, axis)
    return drawn


def _module_curves(content: PageContent) -> str | None:
    levels, target = content.synopsis.levels, content.target
    if not (levels and levels.modules.significant and target.kind == SURVIVAL):
        return None
    columns = np.array([levels.leading_score, target.times, target.observed])
    names = content.synopsis.cohorts or [""]
    cohorts = {name: columns[:, content.strata == at] for at, name in enumerate(names)}
    return figures.curves_by_score(cohorts, content.synopsis.level)


def _cohort_figure(synopsis: Synopsis) -> str | None:
    if not synopsis.by_cohort:
        return None
    genes = synopsis.found[:_GENES_BY_COHORT]
    return figures.effects_by_cohort(genes, synopsis.by_cohort, synopsis.level)


def _replication_figure(synopsis: Synopsis) -> str | None:
    tested = [gene for gene in synopsis.found if gene.get("replicated") is not None]
    return figures.replication(tested) if tested else None


def _partial_plots(content: PageContent) -> str | None:
    genes = content.synopsis.found[: len(content.synopsis.plotted)]
    if not genes:
        return None
    names, effects = ([gene[key] for gene in genes] for key in ("gene", "estimate"))
    return figures.partial_plots(
        content.target.short_name, names, np.array(content.synopsis.plotted), effects
    )


def _ranked_terms(content: PageContent) -> list[dict[str, Any]]:
    """The significant terms, each with the names of those folded into it."""
    heads: dict[str, dict[str, Any]] = {}
    for term in tsv.records_of(content.ranked_terms):
        if term["q_value"] > content.synopsis.fdr:
            break
        if term["folded_into"]:
            heads[term["folded_into"]]["folded"].append(term["name"])
        else:
            heads[term["term"]] = term | {"folded": []}
    return list(heads.values())


def _rounded(values: Floats) -> list[float | None]:
    """Return three significant digits, which keep the page small."""
    exponents = (
        np.floor(np.log10(np.abs(values), where=np.abs(values) > 1e-250, out=np.zeros(values.size)))
        - 2
    )
    digits = np.round(values / 10**exponents)
    rounded = np.where(exponents < 0, digits / 10**-exponents, digits * 10**exponents)
    return [None if value != value else value for value in rounded.tolist()]


def _gene_table(content: PageContent, shown: str, papers: list[str]) -> dict[str, Any]:
    """Return every predictor by column, with the numbers of the method `shown`.

    Under `mixed`, the p-value is the gene's own, and a discovery has its corrected numbers.
    """
    table, tests = content.intervals[shown], content.gene_tests
    row_of = {name: row for row, name in enumerate(table["id"])}
    tested = [row_of[name] for name in tests["id"]]
    numbers = {name: table[name].copy() for name in (*_ENDS, "p_value", "selection_frequency")}
    numbers["gene_q"] = np.full(len(row_of), np.nan)
    numbers["gene_q"][tested] = tests["q_value"]
    notes = list(table["note"])
    for row in np.flatnonzero(table["borderline"]):
        notes[row] = "; ".join(filter(None, ["borderline", notes[row]]))
    if shown == "mixed":
        del numbers["selection_frequency"]
        numbers["p_value"][:] = np.nan
        numbers["p_value"][tested] = tests["p_value"]
        for gene in content.synopsis.found:
            notes[row_of[gene["id"]]] = "discovery"
            for name in _ENDS:
                numbers[name][row_of[gene["id"]]] = gene[name]
    callers = np.zeros(len(row_of), dtype=np.int64)  # a bit for each of the paper's methods
    for bit, method in enumerate(papers):
        callers[content.intervals[method]["significant"]] += 1 << bit
    return {
        "methods": list(map(label_of, papers)),
        "id": table["id"],
        "symbol": table["symbol"],
        "calls": callers.tolist(),
        "note": notes,
    } | {name: _rounded(values) for name, values in numbers.items()}


def _content_of(results: TargetResults) -> PageContent:
    data, methods, answer = results.data, results.config["methods"], synopsis_of(results)

    def those_of(*names: str) -> list[Table]:
        return [results.table(name) for name in names if results.has(name)]

    # The page plots the terms of one method alone.
    enrichment = {"discoveries": results.table("discoveries_enrichment")}
    for method in papers_methods(methods)[:1]:
        enrichment[method] = results.table("enrichment", method)
    return PageContent(
        config=data.config,
        title=data.title,
        features=data.dataset.features,
        screen=data.dataset.screen,
        overview=data.overview,
        strata=data.dataset.cohort.strata[results.target.samples],
        notices=[*data.notices, *results.target.notices, *answer.notices],
        provenance=data.provenance,
        target=results.target,
        synopsis=answer,
        gene_tests=results.table("gene_tests"),
        scores=those_of("held_out", "validation_scores"),
        intervals=results.by_method("intervals"),
        method_warnings=method_warnings(results, methods),
        tuning=results.tuning,
        counts=results.table("counts"),
        enrichment=enrichment,
        ranked_terms=results.table("ranked_enrichment"),
        case_study=those_of("case_study_go", "case_study_terms"),
    )


def target_page(results: TargetResults) -> str:
    content = _content_of(results)
    calls = {method: table["significant"] for method, table in content.intervals.items()}
    papers, tuning = papers_methods(calls), content.tuning
    shown = "mixed" if "mixed" in calls else papers[0]
    return render(
        "report.html",
        content=content,
        config=reported_settings(content.config),
        synopsis=content.synopsis,
        name=content.synopsis.short_name,
        counts={row["method"]: row for row in tsv.records_of(content.counts)},
        papers=papers,
        shown=shown,
        measure_name=MEASURE_NAMES[content.synopsis.measure],
        partial_plots=_partial_plots(content),
        ratio_figures=_ratio_figures(content.synopsis),
        cohort_figure=_cohort_figure(content.synopsis),
        module_curves=_module_curves(content),
        prediction_figure=_prediction_figure(content),
        replication_figure=_replication_figure(content.synopsis),
        ranked_terms=_ranked_terms(content),
        forest=_forest(content, papers) if papers else None,
        screen=_screen(content),
        curve=figures.cross_validation(tuning) if tuning and tuning.penalties.size else None,
        agreement={a: {b: int(np.sum(calls[a] & calls[b])) for b in calls} for a in calls},
        go_figures={name: _go_figure(table) for name, table in content.enrichment.items()},
        genes=_gene_table(content, shown, papers),
    )
