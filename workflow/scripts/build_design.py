"""Standardise the matrix, and decompose it for the mixed model."""

from pathlib import Path

from start import job

from hdci.pipeline import stored

with job:
    dataset = stored.shared_data(job).unscreened
    stored.save_design(Path(job.output.design[0]).parent, dataset)
    rows = dataset.matrix.column_of.size
    job.record(f"{dataset.matrix.design.width:,} distinct predictors from {rows:,} rows.")
