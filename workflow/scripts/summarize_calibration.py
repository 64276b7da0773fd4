"""Write the error rates, on planted regulators and by decoys."""

from start import job

from hdci.formats import tsv
from hdci.pipeline import storage
from hdci.simulation.calibration import summarize
from hdci.simulation.decoys import summarize_decoys

with job:
    shards = [storage.load(path, "calibration") for path in job.inputs("planted")]
    outcomes = [outcome for shard in shards for outcome in shard["outcomes"]]
    tsv.write_table(job.output.calibration, tsv.from_records(summarize(outcomes)))

    draws = [storage.load(path, "decoys") for path in job.inputs("decoys")]
    own = [draw["tallies"][0] for draw in draws]
    others = [tally for draw in draws for tally in draw["tallies"][1:]]
    rates = [
        {"targets": "random genes"} | summarize_decoys(others),
        {"targets": draws[0]["name"]} | summarize_decoys(own),
    ]
    tsv.write_table(job.output.decoys, tsv.from_records(rates))
