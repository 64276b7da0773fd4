"""Write each sample's score on each module."""

from start import job

from hdci.analysis.modules import module_scores_table
from hdci.formats import tsv
from hdci.pipeline import stored

with job:
    tsv.write_table(job.output.table, module_scores_table(stored.shared_data(job)))
