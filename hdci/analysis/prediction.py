"""prediction.tsv and held_out.tsv: how well the target is predicted in held-out samples."""

from typing import Any

from hdci.analysis.scores import HeldOutScores, interval_columns
from hdci.analysis.target import TargetResults, cached_table
from hdci.common.arrays import Columns
from hdci.data.targets import SURVIVAL
from hdci.formats import tsv


def scores_table(scores: HeldOutScores) -> Columns:
    observed = {"observed": scores.response}
    if scores.target.kind == SURVIVAL:
        observed = {"time": scores.target.times, "event": scores.target.observed}
    names = ("score_covariates", "score_discoveries", "score")
    table: dict[str, Any] = {
        "sample": scores.samples,
        **observed,
        **dict(zip(names, scores.scores, strict=True)),
    }
    if scores.cohorts:
        table["cohort"] = scores.cohorts
    return table | {"score_genes": (table["score"] - table["score_covariates"]).round(10)}


@cached_table
def prediction_table(results: TargetResults) -> Columns:
    scores = results.findings.scores
    return tsv.from_records([scores.measures | interval_columns(scores.estimates)])


@cached_table
def held_out_table(results: TargetResults) -> Columns:
    return scores_table(results.findings.scores)
