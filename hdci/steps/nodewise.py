"""Steps for the de-sparsified methods' regressions of each predictor on the others."""

from pathlib import Path

import numpy as np

from hdci.common.parallel import Workers
from hdci.inference.desparsified.scores import compute_scores
from hdci.inference.lasso import tuning
from hdci.results import storage
from hdci.results.shards import save_shard, scores_fingerprint
from hdci.solvers.scores import Scores
from hdci.steps.job import Job, Output, Shard
from hdci.steps.loading import MatrixFiles
from hdci.steps.stored_fits import load_penalty


def tune_nodewise(job: Job, files: MatrixFiles, penalty: Output) -> None:
    design = files.load().design
    value = job.settings["lambda_nodewise"] or tuning.tune_nodewise(design, Workers(job.threads))
    storage.save(penalty, "penalty", value=value)
    job.record(f"lambda_nodewise = {value!r}")


def nodewise(
    job: Job, files: MatrixFiles, penalty: Path | None, kind: str, shard: Shard, scores: Output
) -> None:
    matrix, value = files.load(), load_penalty(penalty, kind)
    span = shard.of(matrix.design.width)
    columns = np.arange(span.start, span.stop)
    parts = compute_scores(matrix.design, kind, columns, value, Workers(job.threads))
    save_shard(
        scores, Scores.join(list(parts)), scores_fingerprint(files.digest, kind, value), span
    )
