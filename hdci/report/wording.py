"""Build a target's `Synopsis` from its tables."""

import math
from dataclasses import replace
from itertools import islice
from typing import Any

from hdci.analysis.associations import associations_table
from hdci.analysis.by_group import by_group_table
from hdci.analysis.confounders import explaining_fields
from hdci.analysis.discoveries import discoveries_table, next_strongest_table
from hdci.analysis.intervals import genes_table, stable_genes_in
from hdci.analysis.modules import modules_table
from hdci.analysis.tables import content_of
from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns
from hdci.common.errors import some_of
from hdci.common.notices import in_a_sentence
from hdci.data.targets import SURVIVAL, TWO_LEVELS
from hdci.formats import tsv
from hdci.methods import STABLE_METHOD
from hdci.report.synopsis import Synopsis
from hdci.report.univariate import UnivariateResults

_PLOTTED, _COMPARED = 6, 9
_DIFFERS_BELOW = 0.05  # after Bonferroni's correction for the predictors that are compared
_NAMED_FIELDS = 3


def leading_groups(by_group: Columns) -> list[list[dict[str, Any]]]:
    """Return by_group.tsv's rows for each leading discovery, or else module, or else gene."""
    kinds = by_group["kind"]
    rows = (
        range(min(kinds.count(kinds[0]), _COMPARED * len(set(by_group["group"])))) if kinds else []
    )
    by_id: dict[str, list[dict[str, Any]]] = {}
    for record in tsv.records_of(tsv.rows_of(by_group, rows)):
        by_id.setdefault(record["id"], []).append(record)
    return list(by_id.values())


def _groups_sentence(results: TargetResults) -> str:
    """Say which of the leading predictors differ between groups, and which groups were compared."""
    leaders = leading_groups(by_group_table(results))
    tested = [rows for rows in leaders if not math.isnan(rows[0]["heterogeneity_p_value"])]
    groups = f"the groups of {results.config['by']}"
    if not tested:
        return f"Too few of {groups} are large enough to compare." if leaders else ""
    names = [rows[0]["symbol"] or rows[0]["id"] for rows in tested]
    p_values = [rows[0]["heterogeneity_p_value"] for rows in tested]
    differing = [
        f"{name} (p = {p_value:.2g})"
        for name, p_value in zip(names, p_values, strict=True)
        if p_value < _DIFFERS_BELOW / len(tested)
    ]
    sentences = [f"The effect differs between {groups} for {some_of(differing)}."]
    if not differing:
        sentences = [
            f"There is no evidence that the effect differs between {groups}, for {some_of(names)}."
        ]

    compared_by = "ratio" if results.target.kind in (SURVIVAL, TWO_LEVELS) else "effect"
    names_by_missing: dict[tuple[str, ...], list[str]] = {}
    for name, rows in zip(names, tested, strict=True):
        if missing_groups := tuple(row["group"] for row in rows if math.isnan(row[compared_by])):
            names_by_missing.setdefault(missing_groups, []).append(name)
    for missing_groups, predictors in names_by_missing.items():
        compared = in_a_sentence(
            [row["group"] for row in tested[0] if row["group"] not in missing_groups]
        )
        lead = "Only" if predictors == names else f"For {some_of(predictors)}, only"
        sentences.append(
            f"{lead} {compared} were compared, since {in_a_sentence(list(missing_groups))} had "
            "too few samples or events for an estimate."
        )
    return " ".join(sentences)


def _confounders_sentence(results: TargetResults) -> str:
    """Name the sample fields that each explain most of the univariate answer, if any does."""
    strong = list(islice(explaining_fields(results), _NAMED_FIELDS))
    if not strong:
        return ""
    names = in_a_sentence([row["field"] for row in strong])
    subject = "The sample field" if len(strong) == 1 else "Each of the sample fields"
    sentences = [
        f"{subject} {names} explains most of the univariate associations with "
        f"{results.target.short_name}."
    ]
    for row in strong:
        has_blanks = row["samples"] < results.target.samples.size
        where = f", in the {row['samples']:,} samples that have it" if has_blanks else ""
        sentences.append(
            f"Adjusting for {row['field']} takes the significant genes from "
            f"{row['genes_unadjusted']:,} to {row['genes_left']:,}{where}."
        )
    return " ".join([*sentences, "If a field is a confounder, add it to the covariates."])


def _genes_in(table: Columns) -> list[dict[str, Any]]:
    genes = tsv.records_of(table)
    for gene in genes:
        gene["gene"] = gene["symbol"] or gene["id"]
        gene["look_alikes"] = list(filter(None, gene["look_alikes"].split(";")))
    return genes


def _discoveries_synopsis(results: TargetResults) -> Synopsis:
    def records(name: str) -> list[dict[str, Any]]:
        return tsv.records_of(content_of(results, name)) if results.has(name) else []

    config, target, tests = results.config, results.target, results.findings.tests
    leading = tests.discoveries(config["fdr"]).rows[:_PLOTTED]
    validations = records("validation.tsv")
    return Synopsis(
        name=target.name,
        short_name=target.short_name,
        fdr=config["fdr"],
        level=config["level"],
        found=_genes_in(discoveries_table(results)),
        next_strongest=_genes_in(next_strongest_table(results)),
        measures=records("prediction.tsv")[0],
        meaning=target.meaning,
        ratio_meaning=target.ratio_meaning,
        validation=validations[0] if validations else None,
        validations=validations[1:],
        cohorts=results.data.dataset.cohort.names,
        by_cohort=records("by_cohort.tsv"),
        left_out=records("left_out.tsv"),
        plotted=[tests.adjusted[row].tolist() for row in leading],
        notices=results.list_notices,
        samples=target.samples.size,
        events=int(target.observed.sum()) if target.kind in (SURVIVAL, TWO_LEVELS) else None,
        groups_sentence=_groups_sentence(results) if config["by"] else "",
        confounders_sentence=_confounders_sentence(results),
        predictors="regulators" if config["regulators"] else "genes",
        is_strict=results.findings.listed.is_strict,
        folds=results.findings.scores.folds,
    )


def synopsis_of(results: TargetResults) -> Synopsis:
    """Return the synopsis of the discoveries, the modules and the univariate tests."""

    def put_into_words() -> Synopsis:
        modules, genes = modules_table(results), associations_table(results)
        univariate = UnivariateResults.of(modules, genes, results.config["fdr"])
        return replace(_discoveries_synopsis(results), univariate=univariate)

    return results.store.get("answer", put_into_words)


def with_stable_genes(results: TargetResults) -> Synopsis:
    """Return the whole synopsis, with the stable genes if pBLPR is among the methods."""
    stable = (
        stable_genes_in(genes_table(results, STABLE_METHOD))
        if results.has("pblpr/genes.tsv")
        else None
    )
    return replace(synopsis_of(results), stable_genes=stable)


def summary_of(results: TargetResults) -> Synopsis:
    """Return the synopsis, with the module and univariate tests only if it mentions them."""
    synopsis = _discoveries_synopsis(results)
    return synopsis_of(results) if synopsis.needs_univariate_tests else synopsis
