"""Steps that fit one target: tuning, bootstrap shards, intervals, the null control."""

import numpy as np

from hdci.formats import storage, tsv
from hdci.inference.intervals import Intervals, report_rows
from hdci.inference.standardize import standardize
from hdci.methods import METHODS, bootstrap_methods
from hdci.solvers.lasso import LassoProblem, solve_lasso
from hdci.steps.job import Job
from hdci.steps.shards import save_shard
from hdci.steps.study import Study
from hdci.study.findings import discoveries_for
from hdci.study.results import intervals_table


def compile_kernels(job: Job) -> None:
    values = np.random.default_rng(0).standard_normal((20, 10))
    solve_lasso(standardize(values).design, [LassoProblem(values[0], 0.1)])


def tune(job: Job) -> None:
    tuning = Study.load(job).analysis.tuning
    storage.save_record(job.output.tuning, tuning)
    job.record(f"lambda1 = {tuning.lambda1!r}")


def bootstrap(job: Job) -> None:
    study, scheme = Study.load(job), job.wildcards.scheme
    span = job.shard_of(job.settings["replicates"])
    draws = study.analysis.replicates(scheme, span)
    save_shard(job.output.draws, draws, study.bootstrap_fingerprint(scheme), span)


def _intervals(study: Study, method: str) -> Intervals:
    summary = study.analysis.summary(method, study.job.settings["level"])
    return report_rows(study.regression, summary, method)


def merge_intervals(job: Job) -> None:
    study, method = Study.load(job), job.wildcards.method
    if scheme := METHODS[method].scheme:
        study.load_draws(scheme, job.files("draws"))
    if kind := METHODS[method].scores:
        study.load_scores(kind)
    table = intervals_table(study.dataset.features, study.target, _intervals(study, method))
    tsv.write_table(job.output.intervals, table)


def count_null_calls(job: Job) -> None:
    study = Study.load(job)
    test, fdr = job.settings["discovery_test"], job.settings["fdr"]
    found = discoveries_for(study.dataset, study.target, study.analysis, test, fdr)
    calls = {"discoveries": found.rows.size}
    for method in bootstrap_methods(job.settings["methods"]):
        scheme = METHODS[method].scheme
        if scheme and scheme not in study.analysis.known_draws:
            study.load_draws(scheme, job.files(f"{scheme}_draws"))
        calls[method] = int(_intervals(study, method).significant.sum())
    storage.save(job.output.counts, "calls", **calls)
