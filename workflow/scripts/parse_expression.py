"""Read each cohort, match its samples, and join several cohorts into one."""

from pathlib import Path

from start import job

from hdci.pipeline import stored

with job:
    # Where nothing else tells the table's orientation, the first target does. It is in no key, so
    # that a new target reuses the table.
    job.settings["targets"] = job.params.first_target
    data = stored.shared_data(job)
    stored.save_cohort(Path(job.output.cohorts[0]).parent, data.unscreened)
    stored.save_checksums(job.output.checksums, data)
