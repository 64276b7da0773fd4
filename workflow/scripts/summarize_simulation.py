"""Write the simulation's coverage and lengths, as tables and as figures."""

from pathlib import Path

import pandas as pd
from start import job

from hdci.formats import tsv
from hdci.pipeline import storage
from hdci.simulation import summary
from hdci.simulation.coverage import Tally
from hdci.simulation.scenarios import Scenario

with job:
    parts: dict[Scenario, list[Tally]] = {}
    for path in job.inputs("tallies"):
        content = storage.load(path, storage.stored_name(Tally))
        scenario = Scenario(**content["scenario"])
        parts.setdefault(scenario, []).append(storage.record_from(content, Tally))
    joined = {scenario: Tally.join(each) for scenario, each in parts.items()}
    by_draw = summary.by_draw(joined)
    tsv.write_table(job.output.by_draw, dict(by_draw.items()))
    tsv.write_table(job.output.summary, dict(summary.summary(by_draw).items()))
    tsv.write_table(job.output.coefficients, dict(summary.coefficients(joined).items()))

    as_written = map(pd.read_table, (job.output.summary, job.output.coefficients))
    Path(job.output.figures).mkdir(exist_ok=True)
    for name, figure in summary.draw_all(*as_written):
        figure.savefig(Path(job.output.figures, f"{name}.png"), dpi=110)
