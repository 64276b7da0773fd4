"""Compute one method's intervals from its stored replicates and regressions."""

from start import job

from hdci.analysis.intervals import genes_table, intervals_table
from hdci.formats import tsv
from hdci.methods import STABLE_METHOD
from hdci.pipeline import storage, stored

with job:
    results, method = stored.target_results(job), job.wildcards.method
    tsv.write_table(job.output.intervals, intervals_table(results, method))
    if method == STABLE_METHOD:
        genes_table(results, method)  # it needs the replicates, which no later job loads
    storage.save_tables(job.output.tables, results.tables)
