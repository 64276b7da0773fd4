"""Put a target's tables into words. Nothing is computed from the words."""

import math
from dataclasses import replace
from typing import Any

from hdci.analysis.associations import associations_table
from hdci.analysis.by_group import by_group_table
from hdci.analysis.confounders import confounders_table
from hdci.analysis.discoveries import discoveries_table, next_strongest_table
from hdci.analysis.intervals import genes_table, stable_genes_in
from hdci.analysis.modules import modules_table
from hdci.analysis.tables import content_of
from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns
from hdci.common.errors import some_of
from hdci.data.targets import SURVIVAL, TWO_LEVELS
from hdci.formats import tsv
from hdci.methods import STABLE_METHOD
from hdci.report.synopsis import Synopsis
from hdci.report.univariate import UnivariateResults

_PLOTTED, _COMPARED = 6, 9
_DIFFERS_BELOW = 0.05  # after Bonferroni's correction for the predictors that are compared
# A field explains most of an answer if it is this surely linked to the target, and leaves under
# half of at least this many genes.
_LINKED_BELOW, _FEWEST_GENES, _NAMED_FIELDS = 0.01, 10, 3


def in_a_sentence(items: list[str]) -> str:
    """Return "a, b and c"."""
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else items[0]


def leading_groups(by_group: Columns) -> list[list[dict[str, Any]]]:
    """Return the rows of by_group.tsv for each leading predictor, of the first kind there is."""
    kinds = by_group["kind"]
    rows = (
        range(min(kinds.count(kinds[0]), _COMPARED * len(set(by_group["group"])))) if kinds else []
    )
    by_id: dict[str, list[dict[str, Any]]] = {}
    for record in tsv.records_of(tsv.rows_of(by_group, rows)):
        by_id.setdefault(record["id"], []).append(record)
    return list(by_id.values())


def _on_groups(results: TargetResults) -> str:
    """Say which of the leading predictors differ between the groups of `by`."""
    leaders = [rows[0] for rows in leading_groups(by_group_table(results))]
    tested = [row for row in leaders if not math.isnan(row["heterogeneity_p_value"])]
    groups = f"the groups of {results.config['by']}"
    if not tested:
        return f"Too few of {groups} are large enough to compare." if leaders else ""
    differing = [
        f"{row['symbol'] or row['id']} (p = {row['heterogeneity_p_value']:.2g})"
        for row in tested
        if row["heterogeneity_p_value"] < _DIFFERS_BELOW / len(tested)
    ]
    if differing:
        return f"The effect differs between {groups} for {some_of(differing)}."
    names = some_of(row["symbol"] or row["id"] for row in tested)
    return f"There is no evidence that the effect differs between {groups}, for {names}."


def on_confounders(results: TargetResults) -> str:
    """Name the sample fields that each explain most of the univariate answer, if any does."""
    fields = tsv.records_of(confounders_table(results))
    strong = list(filter(_explains_most, fields))[:_NAMED_FIELDS]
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


def _explains_most(field: dict[str, Any]) -> bool:
    if field["genes_left"] is None or field["p_value"] >= _LINKED_BELOW:
        return False
    unadjusted = field["genes_unadjusted"]
    return unadjusted >= _FEWEST_GENES and field["genes_left"] < unadjusted / 2


def _on_discoveries(results: TargetResults) -> Synopsis:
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
        found=Synopsis.genes_in(discoveries_table(results)),
        next_strongest=Synopsis.genes_in(next_strongest_table(results)),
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
        on_groups=_on_groups(results) if config["by"] else "",
    )


def synopsis_of(results: TargetResults) -> Synopsis:
    """Return the discoveries, the modules and the univariate tests in words."""

    def put_into_words() -> Synopsis:
        modules, genes = modules_table(results), associations_table(results)
        levels = UnivariateResults.of(modules, genes, results.config["fdr"])
        return replace(_on_discoveries(results), levels=levels)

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
    """Return as much of the answer as its lines of text need."""
    synopsis = _on_discoveries(results)
    return synopsis_of(results) if synopsis.needs_levels else synopsis
