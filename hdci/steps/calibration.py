"""Steps of `snakemake calibration`."""

from hdci import storage, tsv
from hdci.data.results import gene_groups
from hdci.simulation.calibration import Calibration, summarize
from hdci.steps.job import Job
from hdci.steps.loading import Study


def calibrate(job: Job) -> None:
    study, settings = Study.load(job), job.settings
    for kind in ("ldpe", "jm"):
        if job.files(f"{kind}_scores"):
            study.load_scores(kind)
    calibration = Calibration(
        study.regression,
        gene_groups(study.features, study.target),
        study.analysis,
        settings["methods"],
        settings["level"],
        settings["fdr"],
        settings["calibration_regulators"],
    )
    snrs = settings["calibration_snr"]
    outcomes = [
        outcome
        for dataset in job.shard_of(settings["calibration_datasets"])
        for snr in (0.0, *snrs)
        for outcome in calibration.outcomes(dataset, snr, second_seed=snr == max(snrs))
    ]
    storage.save(job.output.outcomes, "calibration", outcomes=outcomes)


def summarize_calibration(job: Job) -> None:
    shards = (storage.load(path, "calibration") for path in job.files("outcomes"))
    outcomes = [outcome for shard in shards for outcome in shard["outcomes"]]
    tsv.write_table(job.output.table, tsv.from_records(summarize(outcomes)))
