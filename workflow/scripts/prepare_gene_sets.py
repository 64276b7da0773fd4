"""Read the gene sets, and match them to the table's genes."""

from start import job

from hdci.pipeline import storage, stored

with job:
    data = stored.shared_data(job)
    storage.save_record(job.output.gene_sets, data.gene_sets, notices=data.gene_set_notices)
    stored.save_checksums(job.output.checksums, data)
