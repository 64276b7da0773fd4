"""Steps for the de-sparsified methods' regressions of each predictor on the others."""

import numpy as np

from hdci.formats import storage
from hdci.inference import tuning
from hdci.inference.desparsified import compute_scores
from hdci.inference.parallel import Workers
from hdci.solvers.scores import Scores
from hdci.steps.job import Job
from hdci.steps.loading import load_matrix
from hdci.steps.shards import fingerprint, load_shards, save_shard
from hdci.steps.study import Study


def _penalty(job: Job) -> float:
    return next((storage.load(path, "penalty")["value"] for path in job.files("penalty")), np.nan)


def tune_nodewise(job: Job) -> None:
    design = load_matrix(job)[0].design
    penalty = job.settings["lambda_nodewise"] or tuning.tune_nodewise(design, Workers(job.threads))
    storage.save(job.output.penalty, "penalty", value=penalty)
    job.record(f"lambda_nodewise = {penalty!r}")


def nodewise(job: Job) -> None:
    (matrix, digest), kind, penalty = load_matrix(job), job.wildcards.kind, _penalty(job)
    span = job.shard_of(matrix.design.width)
    columns = np.arange(span.start, span.stop)
    scores = Scores.join(
        list(compute_scores(matrix.design, kind, columns, penalty, Workers(job.threads)))
    )
    save_shard(job.output.scores, scores, fingerprint(digest, kind, penalty), span)


def amend_scores(job: Job) -> None:
    study, kind, penalty = Study.load(job), job.wildcards.kind, _penalty(job)
    design, whole = study.regression.design, fingerprint(study.matrix_digest, kind, penalty)
    columns = np.flatnonzero(design.usable)
    if study.shares_matrix:
        shared = load_shards(job.files("shared"), Scores, whole, design.width)
        affected = np.concatenate([part.depending_on(design.left_out) for part in shared])
        columns = np.intersect1d(columns, affected)
    scores = Scores.join(list(compute_scores(design, kind, columns, penalty, Workers(job.threads))))
    storage.save_record(job.output.scores, scores, amends=whole)
    job.record(
        f"{columns.size:,} of {design.predictors:,} regressions were redone for this target."
    )
