"""Group the co-expressed genes."""

from start import job

from hdci.pipeline import storage, stored

with job:
    modules = stored.shared_data(job).modules
    storage.save_record(job.output.modules, modules)
    job.record(f"{modules.count} modules hold {modules.rows.size:,} genes.")
