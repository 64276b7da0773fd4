"""Find the edges of some of the network's targets."""

from start import job

from hdci.analysis.network import count_blocks
from hdci.pipeline import storage, stored

with job:
    network = stored.network_results(job)
    span = job.share_of(count_blocks(network.targets))
    storage.save_shard(
        job.output.shard, network.edges_in(span), stored.edges_fingerprint(job), span
    )
