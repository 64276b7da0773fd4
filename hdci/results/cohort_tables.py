"""The tables of how a list does in each of several cohorts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from hdci.common.arrays import Columns, Indices
from hdci.inference.mixed import Replication
from hdci.reading.features import Features
from hdci.results import tsv
from hdci.results.gene_tables import scores_table
from hdci.study.findings import Findings
from hdci.study.validation import Validation, Validations

_BY_COHORT = ("id", "cohort", "effect", "lower", "upper", "p_value", "symbol", "role", "holds")
_LEFT_OUT = ("cohort", "samples", "discoveries", "tested", "replicated", "share")
ALL_TOGETHER = "all"


def by_cohort_table(
    features: Features,
    rows: Indices,
    findings: Findings,
    names: list[str],
    validations: Validations | None,
    level: float,
) -> Columns:
    """Return each discovery's effect in each cohort. `names` are those that it was found in."""
    cohorts = [
        (name, "discovery", each.samples, each.of_list)
        for name, each in zip(names, findings.by_cohort, strict=True)
    ]
    for name, each in validations.each.items() if validations else ():
        cohorts.append((name, "validation", len(each.scores.samples), each.in_first_units))
    records = []
    for at, row in enumerate(rows.tolist()):
        for name, role, samples, tests in cohorts:
            effect, one_sided = tests.effects[at], tests.p_values[at]
            freedom = max(samples - rows.size - 1, 1)
            reach = scipy.special.stdtrit(freedom, (1 + level) / 2) * tests.errors[at]
            numbers = (effect, effect - reach, effect + reach, 2 * min(one_sided, 1 - one_sided))
            cells = (features.ids[row], name, *numbers, features.symbols[row], role)
            records.append(dict(zip(_BY_COHORT, (*cells, tests.verdicts[at]), strict=True)))
    return tsv.from_records(records, _BY_COHORT)


def left_out_table(findings: Findings, names: list[str]) -> Columns:
    """Return, for each cohort, how many of the other cohorts' discoveries replicate in it."""
    records = []
    for name, each in zip(names, findings.by_cohort, strict=True):
        if each.of_others:
            counts = _counts(each.of_others.verdicts)
            share = counts["replicated"] / counts["tested"] if counts["tested"] else np.nan
            records.append({"cohort": name, "samples": each.samples, **counts, "share": share})
    return tsv.from_records(records, _LEFT_OUT)


def _counts(verdicts: list[bool | None]) -> dict[str, Any]:
    return {
        "discoveries": len(verdicts),
        "tested": len(verdicts) - verdicts.count(None),
        "replicated": verdicts.count(True),
    }


def _summary(tests: Replication, samples: int, measures: Mapping[str, float]) -> dict[str, Any]:
    return _counts(tests.verdicts) | {"samples": samples, **measures}


def _summary_of_one(validation: Validation) -> dict[str, Any]:
    scores = validation.scores
    return _summary(validation.replication, len(scores.samples), scores.measures)


def validation_summaries(validations: Validations) -> list[dict[str, Any]]:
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


def validation_scores_table(validations: Validations) -> Columns:
    tables = {name: scores_table(each.scores) for name, each in validations.each.items()}
    first = next(iter(tables.values()))
    if len(tables) == 1:
        return first
    joined = {x: np.concatenate([table[x] for table in tables.values()]) for x in first}
    return joined | {"cohort": [name for name, table in tables.items() for _ in table["sample"]]}
