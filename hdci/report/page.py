"""The HTML page of a target."""

from collections import Counter
from typing import Any

import numpy as np

from hdci.analysis.by_group import by_group_table
from hdci.analysis.case_study import counts_table, go_table, is_case_study, terms_table
from hdci.analysis.confounders import MAX_COUNTED, confounders_table
from hdci.analysis.enrichment import enrichment_table
from hdci.analysis.intervals import calls_in_order, intervals_table, method_warnings
from hdci.analysis.pathways import pathways_table
from hdci.analysis.ranking import ranked_enrichment_table
from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns
from hdci.common.errors import some_of
from hdci.common.notices import counted
from hdci.config.keys import reported_settings
from hdci.data.features import gene_names
from hdci.data.targets import GENE, TWO_LEVELS
from hdci.formats import tsv
from hdci.methods import papers_methods
from hdci.report.lookup import gene_data
from hdci.report.methods_text import methods_text
from hdci.report.pictures import OUTSIDE_NOTE, pictures_of, strongest_calls
from hdci.report.rendering import render
from hdci.report.stable_genes import stable_genes_and_discoveries
from hdci.report.synopsis import MEASURE_NAMES, Synopsis
from hdci.report.verdict import verdicts
from hdci.report.wording import leading_groups, with_stable_genes

_TERMS_EACH, _NAMED_CALLS = 4, 8


def target_page(results: TargetResults, has_files: bool = True) -> str:
    """Return the page. With `has_files`, it links to the tables and figures in its folder."""
    data, synopsis, methods = results.data, with_stable_genes(results), results.config["methods"]
    papers, fdr = papers_methods(methods), results.config["fdr"]
    shown = "mixed" if "mixed" in methods else papers[0]
    has_groups = results.has("by_group.tsv")
    return render(
        "report.html",
        has_files=has_files,
        data=data,
        config=reported_settings(data.config),
        synopsis=synopsis,
        name=synopsis.short_name,
        question=_question(results, synopsis),
        notices=[*data.notices, *results.target.notices, *synopsis.notices],
        counts={row["method"]: row for row in tsv.records_of(counts_table(results))},
        papers=papers,
        shown=shown,
        measure_name=MEASURE_NAMES[synopsis.measure],
        pictures=pictures_of(results),
        confounders=tsv.records_of(confounders_table(results))[:MAX_COUNTED],
        has_covariates=bool(results.config["covariates"] or results.target.neighbours),
        is_adjusted_for_neighbours=bool(results.target.neighbours),
        groups=leading_groups(by_group_table(results)) if has_groups else [],
        tested_sets=len(pathways_table(results)["term"]),
        pathways=_significant_terms(pathways_table(results), fdr),
        ranked_terms=_significant_terms(ranked_enrichment_table(results), fdr),
        methods_text=methods_text(results),
        genes=gene_data(results, synopsis, shown),
        **(_paper_content(results, synopsis, papers) if papers else {}),
    )


def _question(results: TargetResults, synopsis: Synopsis) -> str:
    """Say what was asked, and of how many samples and events."""
    config, target, features = results.config, results.target, results.data.dataset.features
    rows = target.predictors.size
    genes = np.unique(features.groups[target.predictors]).size
    predictors = counted(genes, "gene") + (f" ({rows:,} rows)" if rows > genes else "")
    what = synopsis.short_name
    if target.kind == GENE and features.ids[target.row] != target.name:
        what += f" (the row {features.ids[target.row]})"
    if target.kind == TWO_LEVELS:
        cases = some_of(level for level, is_case in target.levels.items() if is_case)
        what = f"whether {target.fields[-1]} is {cases}"
    sentences = [f"The question is which of {predictors} predict {what}, in {synopsis.size}."]
    if config["subset"]:
        sentences.append(f"Only the samples with {' and '.join(config['subset'])} are used.")
    if config["covariates"]:
        sentences.append(f"The analysis is adjusted for {', '.join(config['covariates'])}.")
    if target.neighbours:
        sentences.append(
            f"The genes near {target.name} are left out, and their mean is a covariate. That does "
            "not apply to the univariate tests, or to the modules and gene sets tested by them."
        )
    if config["donor"]:
        sentences.append(f"Samples with the same {config['donor']} count as one donor's.")
    return " ".join(sentences)


def _paper_content(
    results: TargetResults, synopsis: Synopsis, methods: list[str]
) -> dict[str, Any]:
    calls = {method: intervals_table(results, method)["significant"] for method in methods}
    labels, ends = strongest_calls(results)
    by_row = zip(*(ends[method].T.tolist() for method in methods), strict=True)
    first = intervals_table(results, methods[0])
    names, own = list(gene_names(first["id"], first["symbol"])), results.target.name
    genes = dict.fromkeys(names[row] for row in calls_in_order(first))
    called_genes = [f"{own} (its other transcripts)" if gene == own else gene for gene in genes]
    has_case_study = results.has("case_study_go.tsv")
    has_stable = results.has("pblpr/genes.tsv")
    return {
        "stable_table": stable_genes_and_discoveries(results, synopsis) if has_stable else [],
        "own_gene": own,
        "outside_note": OUTSIDE_NOTE,
        "verdicts": verdicts(results) if is_case_study(results) else [],
        "never_selected": int(np.sum(first["significant"] & (first["selection_frequency"] == 0))),
        "called_genes": some_of(called_genes, _NAMED_CALLS),
        "called": list(zip(labels, by_row, strict=True)),
        "agreement": {a: {b: int(np.sum(calls[a] & calls[b])) for b in calls} for a in calls},
        "called_terms": {x: _leading_terms(enrichment_table(results, x)) for x in methods},
        "case_study": [go_table(results), _shown_terms(terms_table(results))]
        if has_case_study
        else [],
        "method_warnings": method_warnings(results, methods),
    }


def _shown_terms(terms: Columns) -> list[dict[str, Any]]:
    """Return each pair of methods' strongest terms, and all of its terms on the themes."""
    shown, places = [], Counter[tuple[str, str]]()
    for term in tsv.records_of(terms):
        places[pair := (term["called_by"], term["not_by"])] += 1
        if term["theme"] or places[pair] <= _TERMS_EACH:
            shown.append(term)
    return shown


def _leading_terms(terms: Columns) -> list[dict[str, Any]]:
    rows = np.flatnonzero(~np.asarray(terms["single_gene"], dtype=bool))[:_TERMS_EACH]
    return tsv.records_of(tsv.rows_of(terms, rows.tolist()))


def _significant_terms(terms: Columns, fdr: float) -> list[dict[str, Any]]:
    """Return the significant terms, each with the names of the redundant terms that it covers."""
    heads: dict[str, dict[str, Any]] = {}
    significant = np.flatnonzero(terms["q_value"] <= fdr).tolist()
    for term in tsv.records_of(tsv.rows_of(terms, significant)):
        if term["folded_into"]:
            heads[term["folded_into"]]["folded"].append(term["name"])
        else:
            heads[term["term"]] = term | {"folded": []}
    return list(heads.values())
