"""Read and decompose each second cohort, as the first is."""

from pathlib import Path

from start import job

from hdci.pipeline import stored

with job:
    data = stored.shared_data(job)
    stored.save_second_cohorts(Path(job.output.second_cohorts), data.second_cohorts)
    stored.save_checksums(job.output.checksums, data)
