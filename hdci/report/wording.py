"""Put a target's tables into words. Nothing is computed from the words."""

import math
from typing import Any

from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns
from hdci.common.errors import some_of
from hdci.formats import tsv

_PLOTTED, _COMPARED = 6, 9
_DIFFERS_BELOW = 0.05  # after Bonferroni's correction for the predictors that are compared
# A field explains most of an answer if it is this surely linked to the target, and leaves under
# half of at least this many genes.
_LINKED_BELOW, _FEWEST_GENES, _NAMED_FIELDS = 0.01, 10, 3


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
    leaders = [rows[0] for rows in leading_groups(results.table("by_group"))]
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
    levels = synopsis_of(results).levels
    assert levels, "a whole synopsis has the univariate tests"
    genes = levels.genes.significant
    fields = tsv.records_of(results.table("confounders"))
    linked = [x for x in fields if x["p_value"] < _LINKED_BELOW and x["genes_left"] is not None]
    strong = [row for row in linked if row["genes_left"] < genes / 2][:_NAMED_FIELDS]
    if not strong or genes < _FEWEST_GENES:
        return ""
    names = " or ".join(row["field"] for row in strong)
    left = "; ".join(f"{row['genes_left']:,} beside {row['field']}" for row in strong)
    return (
        f"The sample field {names} explains most of the univariate associations with "
        f"{results.target.short_name}. There are {genes:,} significant genes without adjustment, "
        f"and {left}. If a field is a confounder, add it to the covariates."
    )
