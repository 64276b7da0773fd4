"""Join the shards into the tables of edges."""

from start import job

from hdci.formats import tsv
from hdci.pipeline import stored

with job:
    network = stored.network_results(job)
    tsv.write_parts(job.output.table, network.names.table(network.edges))
    tsv.write_parts(job.output.adjacencies, network.names.adjacencies(network.edges))
    network.notify_summary()
