"""Run some of one scenario's repetitions."""

from start import job

from hdci.pipeline import storage
from hdci.simulation.coverage import PreparedDesign, run_repetitions
from hdci.simulation.scenarios import Scenario

with job:
    prepared = storage.load_record(job.input.design[0], PreparedDesign)
    span = job.share_of(job.settings["simulation_repetitions"])
    replicates, seed = job.settings["simulation_replicates"], job.settings["seed"]
    tally = run_repetitions(Scenario(**job.params.scenario), prepared, span, replicates, seed)
    storage.save_record(job.output.shard, tally, scenario=job.params.scenario)
