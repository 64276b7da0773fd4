"""Plant known regulators in the target's own design, and see what each procedure finds."""

from start import job

from hdci.pipeline import storage, stored
from hdci.simulation.calibration import Calibration

with job:
    fit, snrs = stored.target_results(job).fit, job.settings["calibration_snr"]
    calibration = Calibration(fit)
    outcomes = [
        outcome
        for dataset in job.share_of(job.settings["calibration_datasets"])
        for snr in (0.0, *snrs)
        for outcome in calibration.outcomes(dataset, snr, second_seed=snr == max(snrs))
    ]
    storage.save(job.output.shard, "calibration", outcomes=outcomes)
