"""Correlate each row with the label."""

from start import job

from hdci.pipeline import storage, stored

with job:
    storage.save_record(job.output.screen, stored.shared_data(job).screen)
