"""Count the discoveries among one draw of decoy genes, for the target and for random genes."""

from start import job

from hdci.common.streams import Purpose, stream
from hdci.pipeline import storage, stored
from hdci.simulation.decoys import decoy_check, with_random_genes

with job:
    results, settings = stored.target_results(job), job.settings
    dataset, target = results.dataset, results.target
    rng = stream(settings["seed"], Purpose.DECOYS, int(job.wildcards.shard))
    targets = with_random_genes(dataset, target.row, settings["calibration_decoy_targets"], rng)
    tallies = decoy_check(dataset, targets, settings["fdr"], rng, settings)
    storage.save(job.output.shard, "decoys", name=target.name, tallies=tallies)
