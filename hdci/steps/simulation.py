"""Steps of `snakemake simulation`."""

from pathlib import Path
from typing import Any

from hdci.results import storage, tsv
from hdci.simulation.coverage import PreparedDesign, Tally, prepare_design, run_repetitions
from hdci.simulation.scenarios import Scenario
from hdci.steps.job import Job, Output, Shard
from hdci.study.cohort import Cohort
from hdci.study.targets import Target


def simulation_design(
    job: Job,
    setting: dict[str, Any],
    matrix: Path | None,
    cohort: Path | None,
    target: Path | None,
    design: Output,
) -> None:
    data = None
    if matrix and cohort and target:
        chosen = storage.load_record(target, Target)
        columns = storage.load_record(cohort, Cohort).columns[chosen.samples]
        values = storage.map_matrix(matrix)[:, columns]
        data = values[chosen.predictors].T, values[chosen.row]
    prepared = prepare_design(Scenario(**setting), job.settings["seed"], data)
    storage.save_record(design, prepared)


def simulate(job: Job, setting: dict[str, Any], design: Path, shard: Shard, tally: Output) -> None:
    prepared, settings = storage.load_record(design, PreparedDesign), job.settings
    span = shard.of(settings["simulation_repetitions"])
    replicates, seed = settings["simulation_replicates"], settings["seed"]
    counted = run_repetitions(Scenario(**setting), prepared, span, replicates, seed)
    storage.save_record(tally, counted, scenario=setting)


def summarize_simulation(
    tallies: list[Path], summary: Output, by_draw: Output, coefficients: Output, figures: Output
) -> None:
    import pandas as pd

    from hdci.simulation import tables
    from hdci.simulation.figures import draw_all

    parts: dict[Scenario, list[Tally]] = {}
    for path in tallies:
        content = storage.load(path, Tally.__name__)
        scenario = Scenario(**content["scenario"])
        parts.setdefault(scenario, []).append(storage.record_from(content, Tally))
    joined = {scenario: Tally.join(each) for scenario, each in parts.items()}
    draws = tables.by_draw(joined)
    tsv.write_table(by_draw, dict(draws.items()))
    tsv.write_table(summary, dict(tables.summary(draws).items()))
    tsv.write_table(coefficients, dict(tables.coefficients(joined).items()))
    for name, figure in draw_all(pd.read_table(summary), pd.read_table(coefficients)):
        with storage.atomic(figures / f"{name}.png") as handle:
            figure.savefig(handle, format="png", dpi=110)
