"""Rebuild the data set from the files that a job is given."""

import numpy as np

from hdci.formats import storage
from hdci.inference.mixed.spectrum import Spectrum
from hdci.inference.parallel import single_threaded_blas
from hdci.inference.standardize import Standardized
from hdci.solvers.design import Design
from hdci.steps.job import Job
from hdci.study.cohort import Cohort
from hdci.study.dataset import Dataset
from hdci.study.features import Features


def load_matrix(job: Job) -> tuple[Standardized, str]:
    """Return the matrix that all targets share, and its digest."""
    single_threaded_blas()  # for the rest of the job: its threads are the `Workers`
    stored = storage.load(job.input.standardized, "standardized")
    columns, columns32 = map(storage.map_matrix, (job.input.columns, job.input.columns32))
    design = Design(columns, columns32, stored["free"], np.ones(len(columns), bool), stored["gram"])
    return Standardized(design, stored["column_of"], stored["scales"]), stored["digest"]


def save_spectrum(job: Job, spectrum: Spectrum) -> None:
    content = storage.fields_of(spectrum)
    storage.save_matrix(job.output.rotated, content.pop("rotated"))
    storage.save(job.output.spectrum, "Spectrum", **content)


def load_dataset(job: Job) -> Dataset:
    """With each stage that is among the job's inputs."""
    dataset = Dataset(
        storage.map_matrix(job.input.matrix),
        storage.load_record(job.input.features, Features),
        storage.load_record(job.input.cohort, Cohort),
    )
    for path in job.files("screen"):
        dataset.screen = storage.load(path, "screen")["correlations"]
    if job.files("standardized"):
        dataset.known_matrix = load_matrix(job)[0]
    for path in job.files("spectrum"):
        rotated = storage.map_matrix(job.input.rotated)
        dataset.known_spectrum = Spectrum(**storage.load(path, "Spectrum"), rotated=rotated)
    return dataset
