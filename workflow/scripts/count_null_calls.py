"""Count each method's calls on some of the target's shuffles."""

from start import job

from hdci.pipeline import storage, stored

with job:
    fit = stored.target_results(job).fit
    shuffles = [fit.null_calls(number) for number in job.share_of(job.settings["null_shuffles"])]
    storage.save(job.output.shard, "calls", shuffles=shuffles)
