"""validation.tsv and validation_scores.tsv: the list and the model in the second cohorts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hdci.analysis.prediction import scores_table
from hdci.analysis.replication import Validation, Validations
from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns
from hdci.formats import tsv
from hdci.mixed import Replication

ALL_TOGETHER = "all"


def replication_counts(verdicts: list[bool | None]) -> dict[str, Any]:
    return {
        "discoveries": len(verdicts),
        "tested": len(verdicts) - verdicts.count(None),
        "replicated": verdicts.count(True),
    }


def _summary(tests: Replication, samples: int, measures: Mapping[str, float]) -> dict[str, Any]:
    return replication_counts(tests.verdicts) | {"samples": samples, **measures}


def _summary_of_one(validation: Validation) -> dict[str, Any]:
    scores = validation.scores
    return _summary(validation.replication, len(scores.samples), scores.measures)


def _summaries(validations: Validations) -> list[dict[str, Any]]:
    """Return the counts and the measures: of all second cohorts together, and then of each."""
    summaries = {name: _summary_of_one(each) for name, each in validations.each.items()}
    if len(summaries) == 1:
        return list(summaries.values())
    samples = sum(summary["samples"] for summary in summaries.values())
    together = _summary(validations.together, samples, validations.measures)
    named = [(ALL_TOGETHER, together), *summaries.items()]
    for name, summary in named:
        summary["cohort"] = name
        summary["r2_covariates"] = summary.pop("r2_covariates")  # released columns keep their place
    return [summary for _, summary in named]


def validation_table(results: TargetResults) -> Columns:
    assert results.validation, "the table exists only with a second cohort"
    return tsv.from_records(_summaries(results.validation))


def validation_scores_table(results: TargetResults) -> Columns:
    validations = results.validation
    assert validations, "the table exists only with a second cohort"
    tables = {name: scores_table(each.scores) for name, each in validations.each.items()}
    first = next(iter(tables.values()))
    if len(tables) == 1:
        return first
    joined = {x: np.concatenate([table[x] for table in tables.values()]) for x in first}
    return joined | {"cohort": [name for name, table in tables.items() for _ in table["sample"]]}
