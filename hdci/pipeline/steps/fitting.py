"""The costly steps: tuning, bootstrap shards, nodewise regressions and the null control."""

import numpy as np

from hdci.common.parallel import Workers
from hdci.lpr import tuning
from hdci.lpr.intervals import shard_of
from hdci.lpr.scores import compute_scores
from hdci.pipeline import storage, stored, upgrade
from hdci.pipeline.job import Job
from hdci.solvers import warm_up
from hdci.solvers.scores import ScoreVectors


def compile_kernels(job: Job) -> None:
    warm_up.load_lasso()
    warm_up.load_scores(job.values["kinds"])


def tune(job: Job) -> None:
    chosen = stored.target_results(job).fit.model.tuning
    storage.save_record(job.output("tuning"), chosen)
    job.record(f"lambda1 = {chosen.lambda1!r}")


def bootstrap(job: Job) -> None:
    fit, scheme = stored.target_results(job).fit, job.values["scheme"]
    span = job.share_of(job.settings["replicates"])
    whole = stored.draws_fingerprint(stored.design_digest(job), fit, fit.model.tuning, scheme)
    if not upgrade.adopt_draws(job, fit, whole, span):
        storage.save_shard(job.output("shard"), shard_of(fit.model, scheme, span), whole, span)


def count_null_calls(job: Job) -> None:
    fit = stored.target_results(job).fit
    shuffles = [fit.null_calls(number) for number in job.share_of(job.settings["null_shuffles"])]
    storage.save(job.output("shard"), "calls", shuffles=shuffles)


def tune_nodewise(job: Job) -> None:
    design = stored.load_design(job.input("design").parent).design
    value = job.settings["lambda_nodewise"] or tuning.tune_nodewise(design, Workers(job.threads))
    storage.save(job.output("nodewise_penalty"), "penalty", value=value)
    job.record(f"lambda_nodewise = {value!r}")


def nodewise(job: Job) -> None:
    design, kind = stored.load_design(job.input("design").parent).design, job.values["kind"]
    penalty, span = stored.load_penalty(job, kind), job.share_of(design.width)
    whole = storage.scores_fingerprint(stored.design_digest(job), kind, penalty)
    if not upgrade.adopt_regressions(job, penalty, whole, span):
        columns = np.arange(span.start, span.stop)
        parts = compute_scores(design, kind, columns, penalty, Workers(job.threads))
        storage.save_shard(job.output("shard"), ScoreVectors.join(list(parts)), whole, span)
