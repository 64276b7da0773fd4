"""Steps that fit one target: tuning, bootstrap shards, the null control."""

from hdci.results import storage
from hdci.results.shards import save_shard
from hdci.steps.job import Job, Output, Shard
from hdci.steps.stored_fits import FitFiles, draws_fingerprint


def compile_kernels(kinds: list[str]) -> None:
    from hdci.solvers import warm_up

    warm_up.load_lasso()
    warm_up.load_scores(kinds)


def tune(job: Job, files: FitFiles, tuning: Output) -> None:
    chosen = files.load(job).fit.analysis.tuning
    storage.save_record(tuning, chosen)
    job.record(f"lambda1 = {chosen.lambda1!r}")


def bootstrap(job: Job, files: FitFiles, scheme: str, shard: Shard, draws: Output) -> None:
    fit, span = files.load(job).fit, shard.of(job.settings["replicates"])
    whole = draws_fingerprint(files.target.data.design.digest, fit, fit.analysis.tuning, scheme)
    save_shard(draws, fit.analysis.replicates(scheme, span), whole, span)


def count_null_calls(job: Job, files: FitFiles, shard: Shard, shuffles: Output) -> None:
    fit, numbers = files.load(job).fit, shard.of(job.settings["null_shuffles"])
    storage.save(shuffles, "calls", shuffles=[fit.null_calls(number) for number in numbers])
