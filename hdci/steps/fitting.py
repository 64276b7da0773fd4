"""Steps that fit one target: tuning, bootstrap shards, intervals, the null control."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hdci.methods import donor_warning
from hdci.results import storage, tsv
from hdci.results.gene_tables import intervals_table
from hdci.results.shards import save_shard
from hdci.solvers import warm_up
from hdci.steps.fitted_target import FittedTarget, ScoreFiles
from hdci.steps.job import Job, Keyed, Output, Outputs, Shard
from hdci.steps.loading import DesignFiles
from hdci.study.findings import discoveries_for


def compile_kernels(kinds: list[str]) -> None:
    warm_up.load_lasso()
    warm_up.load_scores(kinds)


def tune(job: Job, files: DesignFiles, target: Path, tuning: Output) -> None:
    chosen = FittedTarget.load(job, files, target).analysis.tuning
    storage.save_record(tuning, chosen)
    job.record(f"lambda1 = {chosen.lambda1!r}")


def bootstrap(
    job: Job,
    files: DesignFiles,
    target: Path,
    tuning: Path,
    scheme: str,
    shard: Shard,
    draws: Output,
) -> None:
    fitted = FittedTarget.load(job, files, target, tuning)
    span = shard.of(job.settings["replicates"])
    save_shard(
        draws, fitted.analysis.replicates(scheme, span), fitted.bootstrap_fingerprint(scheme), span
    )


@dataclass(frozen=True)
class FitFiles:
    """A target's stored stages, as far as its methods need them."""

    design: DesignFiles
    target: Path
    tuning: Path | None
    draws: Keyed
    scores: ScoreFiles


def merge_intervals(job: Job, files: FitFiles, intervals: Outputs) -> None:
    write_intervals(job, files, dict(zip(job.settings["methods"], intervals, strict=True)))


def write_intervals(job: Job, files: FitFiles, paths: dict[str, Path]) -> None:
    fitted = FittedTarget.load(job, files.design, files.target, files.tuning)
    fitted.load_draws(files.draws)
    fitted.load_scores(files.scores, job)
    if fitted.dataset.cohort.donors.size:
        job.tell(donor_warning(paths))
    for method, path in paths.items():
        result = fitted.intervals(method, job.settings["level"])
        tsv.write_table(path, intervals_table(fitted.dataset.features, fitted.target, result))


def count_null_calls(
    job: Job, files: DesignFiles, target: Path, shard: Shard, counts: Output
) -> None:
    observed = FittedTarget.load(job, files, target)
    shuffles = shard.of(job.settings["null_shuffles"])
    calls = [_calls(observed.shuffled(shuffle + 1), job.settings) for shuffle in shuffles]
    storage.save(counts, "calls", shuffles=calls)


def _calls(fitted: FittedTarget, settings: dict[str, Any]) -> dict[str, int]:
    test, fdr, level = settings["discovery_test"], settings["fdr"], settings["level"]
    found = discoveries_for(fitted.dataset, fitted.target, fitted.analysis, test, fdr)
    calls = {"discoveries": found.rows.size}
    for method in settings["methods"]:
        calls[method] = int(fitted.intervals(method, level, calls_only=True).significant.sum())
    return calls
