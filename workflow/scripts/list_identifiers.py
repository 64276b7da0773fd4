"""Write each row's gene."""

from start import job

from hdci.analysis.rows import identifiers_table
from hdci.formats import tsv
from hdci.pipeline import stored

with job:
    tsv.write_table(job.output.table, identifiers_table(stored.shared_data(job)))
