"""Steps that fit one target: tuning, bootstrap shards, intervals, discoveries, the null control."""

import numpy as np

from hdci import storage, tsv
from hdci.data.results import gene_groups, intervals_table, tests_table
from hdci.inference.discoveries import GroupTests, conditional_tests
from hdci.inference.intervals import Intervals, report_rows
from hdci.inference.standardize import standardize
from hdci.methods import METHODS, bootstrap_methods
from hdci.solvers.lasso import LassoProblem, solve_lasso
from hdci.steps.job import Job
from hdci.steps.loading import Study
from hdci.steps.shards import save_shard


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


def _gene_tests(study: Study) -> GroupTests:
    groups = gene_groups(study.features, study.target)
    return conditional_tests(study.regression, groups, study.analysis.tuning.lasso_best)


def merge_intervals(job: Job) -> None:
    study, method = Study.load(job), job.wildcards.method
    if scheme := METHODS[method].scheme:
        study.load_draws(scheme, job.files("draws"))
    if kind := METHODS[method].scores:
        study.load_scores(kind)
    table = intervals_table(study.features, study.target, _intervals(study, method))
    tsv.write_table(job.output.intervals, table)


def discover(job: Job) -> None:
    study = Study.load(job)
    tests = _gene_tests(study)
    for path, fdr in ((job.output.tests, 1.0), (job.output.discoveries, job.settings["fdr"])):
        tsv.write_table(path, tests_table(study.features, study.target, tests, fdr))


def count_null_calls(job: Job) -> None:
    study = Study.load(job)
    calls = {"discoveries": int(np.sum(_gene_tests(study).q_values <= job.settings["fdr"]))}
    for method in bootstrap_methods(job.settings["methods"]):
        scheme = METHODS[method].scheme
        if scheme and scheme not in study.analysis.known_draws:
            study.load_draws(scheme, job.files(f"{scheme}_draws"))
        calls[method] = int(_intervals(study, method).significant.sum())
    storage.save(job.output.counts, "calls", **calls)
