"""The step for the recommended list."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hdci.report.answer import Answer
from hdci.results import gene_tables, storage, tsv
from hdci.steps import logs
from hdci.steps.job import Job, Output, Outputs
from hdci.steps.loading import DesignFiles
from hdci.steps.validation import load_cohorts
from hdci.study.findings import find
from hdci.study.targets import Target

PLOTTED = 6


@dataclass(frozen=True)
class ListFiles:
    """One target's outputs. With a second cohort, `validation` has its summary and scores."""

    discoveries: Output
    tests: Output
    prediction: Output
    held_out: Output
    validation: Outputs
    plots: Output
    answer: Output


def discover(
    job: Job, files: DesignFiles, target: Path, second: Path | None, paths: ListFiles
) -> None:
    dataset, fdr = files.dataset, job.settings["fdr"]
    chosen = storage.load_record(target, Target)
    (findings,) = find(dataset, [chosen], job.settings)
    job.tell(findings.notices)
    tsv.write_table(paths.tests, gene_tables.tests_table(dataset, chosen, findings.tests))
    tsv.write_table(paths.prediction, tsv.from_records([findings.scores.measures]))
    tsv.write_table(paths.held_out, gene_tables.scores_table(findings.scores))
    leading = findings.tests.discoveries(fdr).rows[:PLOTTED]
    points = np.array([findings.tests.adjusted[row] for row in leading])
    storage.save(paths.plots, "plots", points=points, notices=findings.notices)

    table = gene_tables.discoveries_table(dataset, findings, fdr)
    others = gene_tables.runners_up_table(dataset, findings, fdr)
    measures = findings.scores.measures
    answer = Answer.of(chosen.name, job.settings, table, others, measures, chosen.meaning)
    if second:
        cohorts = load_cohorts(files.raw, second, job.settings["validation"])
        validation = cohorts.validate(chosen, findings.claims)
        columns = gene_tables.validation_columns(validation)
        summary = gene_tables.validation_summary(validation)
        table, answer = {**table, **columns}, answer.validated(columns, summary)
        tsv.write_table(paths.validation[0], tsv.from_records([summary]))
        tsv.write_table(paths.validation[1], gene_tables.scores_table(validation.scores))
        job.tell(validation.notices)
    tsv.write_table(paths.discoveries, table)
    storage.write_text(paths.answer, answer.as_json())
    if not logs.is_relayed("results"):
        job.tell(answer.lines()[:1])
