"""validation.tsv and validation_scores.tsv: the list and the model in the second cohorts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hdci.analysis.prediction import scores_table
from hdci.analysis.replication import Validations
from hdci.analysis.scores import interval_columns, values_of
from hdci.analysis.target import TargetResults, cached_table
from hdci.common.arrays import Columns
from hdci.formats import tsv
from hdci.mixed import Replication
from hdci.stats.performance import Measure

ALL_TOGETHER = "all"


def replication_counts(verdicts: list[bool | None]) -> dict[str, Any]:
    return {
        "discoveries": len(verdicts),
        "tested": len(verdicts) - verdicts.count(None),
        "replicated": verdicts.count(True),
    }


def _summary(
    tests: Replication, samples: int, estimates: Mapping[str, Measure], name: str | None = None
) -> dict[str, Any]:
    summary = replication_counts(tests.verdicts) | {"samples": samples, **values_of(estimates)}
    if name:
        summary["cohort"] = name
        summary["r2_covariates"] = summary.pop("r2_covariates")  # released columns keep their place
    return summary | interval_columns(estimates)


def _summaries(validations: Validations) -> list[dict[str, Any]]:
    """Return the counts and measures for all second cohorts together, and then for each."""
    are_several = len(validations.each) > 1
    summaries = [
        _summary(
            x.replication, len(x.scores.samples), x.scores.estimates, name if are_several else None
        )
        for name, x in validations.each.items()
    ]
    if not are_several:
        return summaries
    samples = sum(summary["samples"] for summary in summaries)
    together = _summary(validations.together, samples, validations.estimates, ALL_TOGETHER)
    return [together, *summaries]


@cached_table
def validation_table(results: TargetResults) -> Columns:
    assert results.validation, "the table exists only with a second cohort"
    validations, level = results.validation, results.config["level"]
    effects = [each.score_effect for each in validations.each.values()]
    if len(effects) > 1:
        effects.insert(0, validations.score_effect)
    rows = zip(_summaries(validations), effects, strict=True)
    return tsv.from_records([summary | effect.columns(level) for summary, effect in rows])


@cached_table
def validation_scores_table(results: TargetResults) -> Columns:
    validations = results.validation
    assert validations, "the table exists only with a second cohort"
    tables = {name: scores_table(each.scores) for name, each in validations.each.items()}
    first = next(iter(tables.values()))
    if len(tables) == 1:
        return first
    joined = {x: np.concatenate([table[x] for table in tables.values()]) for x in first}
    cohorts = [name for name, table in tables.items() for _ in table["sample"]]
    score_genes = joined.pop("score_genes")  # released columns keep their place
    return joined | {"cohort": cohorts, "score_genes": score_genes}
