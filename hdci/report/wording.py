"""Put a target's tables into words. Nothing is computed from the words."""

from dataclasses import replace
from typing import Any

from hdci.analysis.discoveries import runners_up_table
from hdci.analysis.modules import leading_score
from hdci.analysis.target import TargetResults
from hdci.formats import tsv
from hdci.report.synopsis import Synopsis
from hdci.report.univariate import UnivariateResults

_PLOTTED = 6


def _on_discoveries(results: TargetResults) -> Synopsis:
    def records(name: str) -> list[dict[str, Any]]:
        return tsv.records_of(results.table(name)) if results.has(name) else []

    config, target, tests = results.config, results.target, results.findings.tests
    leading = tests.discoveries(config["fdr"]).rows[:_PLOTTED]
    validations = records("validation")
    return Synopsis(
        name=target.name,
        short_name=target.short_name,
        fdr=config["fdr"],
        level=config["level"],
        found=Synopsis.genes_in(results.table("discoveries")),
        runners_up=Synopsis.genes_in(runners_up_table(results)),
        measures=records("prediction")[0],
        meaning=target.meaning,
        ratio_meaning=target.ratio_meaning,
        validation=validations[0] if validations else None,
        validations=validations[1:],
        cohorts=results.data.dataset.cohort.names,
        by_cohort=records("by_cohort"),
        left_out=records("left_out"),
        plotted=[tests.adjusted[row].tolist() for row in leading],
        notices=results.list_notices,
    )


def synopsis_of(results: TargetResults) -> Synopsis:
    """Return the discoveries, the modules and the univariate tests in words."""

    def put_into_words() -> Synopsis:
        modules, genes = results.table("modules"), results.table("associations")
        levels = UnivariateResults.of(modules, genes, results.config["fdr"], leading_score(results))
        return replace(_on_discoveries(results), levels=levels)

    return results.store.get("answer", put_into_words)


def summary_of(results: TargetResults) -> Synopsis:
    """Return as much of the answer as its lines of text need."""
    synopsis = _on_discoveries(results)
    return synopsis_of(results) if synopsis.needs_levels else synopsis
