"""Steps of `snakemake simulation`."""

from pathlib import Path

from hdci.formats import storage, tsv
from hdci.inference.parallel import single_threaded_blas
from hdci.simulation.coverage import PreparedDesign, Tally, prepare_design, run_repetitions
from hdci.simulation.scenarios import Scenario
from hdci.steps.job import Job
from hdci.study.cohort import Cohort
from hdci.study.targets import Target


def simulation_design(job: Job) -> None:
    data = None
    if job.files("target"):
        target = storage.load_record(job.input.target, Target)
        cohort = storage.load_record(job.input.cohort, Cohort)
        values = storage.map_matrix(job.input.matrix)[:, cohort.columns[target.samples]]
        data = values[target.predictors].T, values[target.row]
    with single_threaded_blas():
        design = prepare_design(Scenario(**job.params.scenario), job.settings["seed"], data)
    storage.save_record(job.output.design, design)


def simulate(job: Job) -> None:
    scenario, settings = Scenario(**job.params.scenario), job.settings
    design = storage.load_record(job.input.design, PreparedDesign)
    span = job.shard_of(settings["simulation_repetitions"])
    with single_threaded_blas():
        tally = run_repetitions(
            scenario, design, span, settings["simulation_replicates"], settings["seed"]
        )
    storage.save_record(job.output.tally, tally, scenario=scenario._asdict())


def summarize_simulation(job: Job) -> None:
    from hdci.simulation import tables

    parts: dict[Scenario, list[Tally]] = {}
    for path in job.files("tallies"):
        content = storage.load(path, Tally.__name__)
        parts.setdefault(Scenario(**content["scenario"]), []).append(
            storage.record_from(content, Tally)
        )
    tallies = {scenario: Tally.join(each) for scenario, each in parts.items()}
    by_draw = tables.by_draw(tallies)
    for path, table in (
        (job.output.by_draw, by_draw),
        (job.output.summary, tables.summary(by_draw)),
        (job.output.coefficients, tables.coefficients(tallies)),
    ):
        tsv.write_table(path, dict(table.items()))


def draw_simulation(job: Job) -> None:
    import pandas as pd

    from hdci.simulation.figures import draw_all

    summary, coefficients = (
        pd.read_csv(p, sep="\t") for p in (job.input.summary, job.input.coefficients)
    )
    for name, figure in draw_all(summary, coefficients):
        with storage.atomic(Path(job.output.figures) / f"{name}.png") as handle:
            figure.savefig(handle, format="png", dpi=110)
