"""Steps that fit one target: tuning, bootstrap shards, intervals, the null control."""

from pathlib import Path

from hdci.methods import donor_warning
from hdci.results import storage, tsv
from hdci.results.gene_tables import intervals_table
from hdci.results.shards import save_shard
from hdci.steps.job import Job, Output, Outputs, Shard
from hdci.steps.stored_fits import FitFiles, draws_fingerprint


def compile_kernels(kinds: list[str]) -> None:
    from hdci.solvers import warm_up

    warm_up.load_lasso()
    warm_up.load_scores(kinds)


def tune(job: Job, files: FitFiles, tuning: Output) -> None:
    chosen = files.load(job).analysis.tuning
    storage.save_record(tuning, chosen)
    job.record(f"lambda1 = {chosen.lambda1!r}")


def bootstrap(job: Job, files: FitFiles, scheme: str, shard: Shard, draws: Output) -> None:
    fit, span = files.load(job), shard.of(job.settings["replicates"])
    whole = draws_fingerprint(files.design.shared.digest, fit, fit.analysis.tuning, scheme)
    save_shard(draws, fit.analysis.replicates(scheme, span), whole, span)


def merge_intervals(job: Job, files: FitFiles, intervals: Outputs) -> None:
    write_intervals(job, files, dict(zip(job.settings["methods"], intervals, strict=True)))


def write_intervals(job: Job, files: FitFiles, paths: dict[str, Path]) -> None:
    fit = files.load(job)
    if fit.dataset.cohort.donors.size:
        job.tell(donor_warning(paths))
    for method, path in paths.items():
        table = intervals_table(fit.dataset.features, fit.target, fit.intervals(method))
        tsv.write_table(path, table)


def count_null_calls(job: Job, files: FitFiles, shard: Shard, shuffles: Output) -> None:
    fit, numbers = files.load(job), shard.of(job.settings["null_shuffles"])
    storage.save(shuffles, "calls", shuffles=[fit.null_calls(number + 1) for number in numbers])
