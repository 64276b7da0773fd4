"""Steps of `snakemake calibration`."""

from pathlib import Path

from hdci.common.streams import Purpose, stream
from hdci.results import storage, tsv
from hdci.simulation.calibration import Calibration, summarize
from hdci.simulation.decoys import decoy_check, summarize_decoys, with_random_genes
from hdci.steps.job import Job, Output, Shard
from hdci.steps.loading import DataFiles
from hdci.steps.stored_fits import FitFiles
from hdci.study.targets import Target


def calibrate(job: Job, files: FitFiles, shard: Shard, outcomes: Output) -> None:
    fit, settings = files.load(job).fit, job.settings
    calibration = Calibration(fit.dataset, fit.target, fit.analysis, settings)
    snrs = settings["calibration_snr"]
    records = [
        outcome
        for dataset in shard.of(settings["calibration_datasets"])
        for snr in (0.0, *snrs)
        for outcome in calibration.outcomes(dataset, snr, second_seed=snr == max(snrs))
    ]
    storage.save(outcomes, "calibration", outcomes=records)


def try_decoys(job: Job, files: DataFiles, target: Path, shard: int, tallies: Output) -> None:
    chosen, settings = storage.load_record(target, Target), job.settings
    dataset, rng = (
        files.load(job).dataset.seen_by(chosen),
        stream(settings["seed"], Purpose.DECOYS, shard),
    )
    targets = with_random_genes(dataset, chosen.row, settings["calibration_decoy_targets"], rng)
    counted = decoy_check(dataset, targets, settings["fdr"], rng, settings)
    storage.save(tallies, "decoys", name=chosen.name, tallies=counted)


def summarize_calibration(
    outcomes: list[Path], tallies: list[Path], table: Output, decoys: Output
) -> None:
    records = [each for path in outcomes for each in storage.load(path, "calibration")["outcomes"]]
    tsv.write_table(table, tsv.from_records(summarize(records)))
    draws = [storage.load(path, "decoys") for path in tallies]
    own = [draw["tallies"][0] for draw in draws]
    others = [tally for draw in draws for tally in draw["tallies"][1:]]
    rates = [
        {"targets": "random genes"} | summarize_decoys(others),
        {"targets": draws[0]["name"]} | summarize_decoys(own),
    ]
    tsv.write_table(decoys, tsv.from_records(rates))
