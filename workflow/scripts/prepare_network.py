"""Choose the network's targets, and compute what the edges' scores share."""

from start import job

from hdci.common.notices import Notice
from hdci.mixed.network import Ranking
from hdci.pipeline import storage, stored

with job:
    network = stored.network_results(job)
    job.notify([Notice(f"The network has {network.targets.size:,} targets.")])
    content = storage.fields_of(network.ranking)
    storage.save_matrix(job.output.ranking, content.pop("terms"))
    content |= {"targets": network.targets, "notices": network.notices}
    content["digest"] = stored.design_digest(job)
    storage.save(job.output.targets, storage.stored_name(Ranking), **content)
