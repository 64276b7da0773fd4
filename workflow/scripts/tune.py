"""Choose the lasso's penalty by cross-validation."""

from start import job

from hdci.pipeline import storage, stored

with job:
    tuning = stored.target_results(job).fit.model.tuning
    storage.save_record(job.output.tuning, tuning)
    job.record(f"lambda1 = {tuning.lambda1!r}")
