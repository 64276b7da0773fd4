"""Draw one design matrix, and fit its nodewise regressions."""

from start import job

from hdci.pipeline import storage, stored
from hdci.simulation.coverage import prepare_design
from hdci.simulation.scenarios import Scenario

with job:
    own_data = None
    if job.input.get("cohorts"):
        data = stored.shared_data(job)
        target = data.choose(job.settings["first_target"][0])
        values = data.dataset.values[:, data.dataset.cohort.columns[target.samples]]
        own_data = values[target.predictors].T, values[target.row]
    prepared = prepare_design(Scenario(**job.params.scenario), job.settings["seed"], own_data)
    storage.save_record(job.output.design, prepared)
