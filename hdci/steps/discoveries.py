"""Steps for the recommended list."""

import numpy as np

from hdci.formats import storage, tsv
from hdci.steps.job import Job
from hdci.steps.loading import load_dataset, save_spectrum
from hdci.study.findings import find
from hdci.study.results import discoveries_table, tests_table
from hdci.study.targets import Target

PLOTTED = 6


def decompose(job: Job) -> None:
    save_spectrum(job, load_dataset(job).spectrum)


def discover(job: Job) -> None:
    dataset, target = load_dataset(job), storage.load_record(job.input.target, Target)
    (findings,), fdr = find(dataset, [target], job.settings), job.settings["fdr"]
    job.tell(findings.notices)
    tsv.write_table(job.output.tests, tests_table(dataset, target, findings.tests))
    tsv.write_table(job.output.discoveries, discoveries_table(dataset, findings, fdr))
    tsv.write_table(job.output.prediction, tsv.from_records([findings.prediction._asdict()]))
    leading = findings.tests.discoveries(fdr).rows[:PLOTTED]
    points = np.array([findings.tests.adjusted[row] for row in leading])
    storage.save(job.output.plots, "plots", points=points, notices=findings.notices)
