"""Draw one shard of one scheme's replicates."""

from start import job

from hdci.lpr.intervals import shard_of
from hdci.pipeline import storage, stored, upgrade

with job:
    fit, scheme = stored.target_results(job).fit, job.wildcards.scheme
    span = job.share_of(job.settings["replicates"])
    fingerprint = stored.draws_fingerprint(stored.design_digest(job), fit, fit.model.tuning, scheme)
    if not upgrade.adopt_draws(job, fit, fingerprint, span):
        storage.save_shard(job.output.shard, shard_of(fit.model, scheme, span), fingerprint, span)
