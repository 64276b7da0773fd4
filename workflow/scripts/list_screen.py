"""Write the rows in the order of their correlation with the label."""

from start import job

from hdci.analysis.rows import screen_table
from hdci.formats import tsv
from hdci.pipeline import stored

with job:
    tsv.write_table(job.output.table, screen_table(stored.shared_data(job)))
