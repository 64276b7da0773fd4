"""Measure the network's false discovery rate on a sample of its targets."""

from start import job

from hdci.common.notices import Notice
from hdci.common.streams import Purpose, stream
from hdci.formats import tsv
from hdci.pipeline import storage, stored
from hdci.simulation.decoys import network_decoy_check, summarize_decoys

with job:
    network, rng = stored.network_results(job), stream(job.settings["seed"], Purpose.DECOYS)
    count, fdr = job.settings["network_decoy_targets"], job.settings["fdr"]
    tallies = network_decoy_check(network.data.dataset, network.targets, count, fdr, rng)
    rates = summarize_decoys(tallies, pooled=True)
    tsv.write_table(job.output.table, tsv.from_records([rates]))
    storage.save(job.output.rates, "rates", **rates)
    if rates["pooled_discoveries"]:
        words = (
            "By decoys, on {runs:,} targets, the false discovery rate is {fdr:.2f} among all "
            "discoveries, and {pooled_fdr:.2f} among the pooled ones."
        )
        job.notify([Notice(words.format(**rates))])
