"""Steps of `snakemake calibration`."""

from hdci.formats import storage, tsv
from hdci.inference.streams import Purpose, stream
from hdci.simulation.calibration import Calibration, summarize
from hdci.simulation.decoys import decoy_check, summarize_decoys
from hdci.steps.job import Job
from hdci.steps.study import Study


def calibrate(job: Job) -> None:
    study, settings = Study.load(job), job.settings
    for kind in ("ldpe", "jm"):
        if job.files(f"{kind}_scores"):
            study.load_scores(kind)
    calibration = Calibration(study.dataset, study.target, study.analysis, settings)
    snrs = settings["calibration_snr"]
    outcomes = [
        outcome
        for dataset in job.shard_of(settings["calibration_datasets"])
        for snr in (0.0, *snrs)
        for outcome in calibration.outcomes(dataset, snr, second_seed=snr == max(snrs))
    ]
    storage.save(job.output.outcomes, "calibration", outcomes=outcomes)


def try_decoys(job: Job) -> None:
    study, settings = Study.load(job), job.settings
    tallies = decoy_check(
        study.dataset,
        study.target.row,
        settings["calibration_decoy_targets"],
        settings["discovery_test"],
        settings["fdr"],
        study.analysis.settings,
        stream(settings["seed"], Purpose.DECOYS, int(job.wildcards.shard)),
    )
    storage.save(job.output.tallies, "decoys", name=study.target.name, tallies=tallies)


def summarize_calibration(job: Job) -> None:
    shards = (storage.load(path, "calibration") for path in job.files("outcomes"))
    outcomes = [outcome for shard in shards for outcome in shard["outcomes"]]
    tsv.write_table(job.output.table, tsv.from_records(summarize(outcomes)))
    draws = [storage.load(path, "decoys") for path in job.files("tallies")]
    own = [draw["tallies"][0] for draw in draws]
    others = [tally for draw in draws for tally in draw["tallies"][1:]]
    records = [
        {"targets": "random genes"} | summarize_decoys(others),
        {"targets": draws[0]["name"]} | summarize_decoys(own),
    ]
    tsv.write_table(job.output.decoys, tsv.from_records(records))
