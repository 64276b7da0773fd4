"""Hand the core the stages that earlier jobs have stored."""

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from hdci.common.notices import Notice
from hdci.common.parallel import Workers
from hdci.config.cohorts import SOURCE_KEYS, labelled, listed
from hdci.core.data import StudyData
from hdci.formats.samples import Samples
from hdci.inference.mixed import Spectrum
from hdci.inference.modules import Modules
from hdci.inference.standardize import Standardized
from hdci.reading.features import Features
from hdci.results import storage
from hdci.solvers.design import Design
from hdci.steps.job import Job, Keyed
from hdci.study.cohort import Cohort
from hdci.study.dataset import Dataset
from hdci.study.validation import Cohorts


@dataclass(frozen=True)
class SourceFiles:
    """What other jobs have fetched for a step, by each source's label. A user's file is absent."""

    file: Keyed
    companions: Keyed

    def load(self, job: Job) -> StudyData:
        """Return the study with nothing read yet."""
        data = study_data(job)
        for label, name in labelled(job.settings, *SOURCE_KEYS).items():
            data.at_hand.setdefault(name, Path(name))
            data.companions.setdefault(name, None)
            for path in self.file.get(label, []):
                data.at_hand[name] = path
            for folder in self.companions.get(label, []):
                data.companions[name] = folder
        return data


def study_data(job: Job) -> StudyData:
    return StudyData(job.settings, job.tell, Workers(job.threads))


@dataclass(frozen=True)
class MatrixFiles:
    """The standardised matrix that all targets share."""

    columns: Path
    columns32: Path
    standardized: Path

    @cached_property
    def _stored(self) -> dict[str, Any]:
        return storage.load(self.standardized, "standardized")

    @property
    def digest(self) -> str:
        return self._stored["digest"]

    def load(self) -> Standardized:
        stored = self._stored
        columns = storage.map_matrix(self.columns)
        columns32 = partial(storage.map_matrix, self.columns32)
        usable = np.ones(len(columns), dtype=bool)
        design = Design(
            columns, columns32, stored["free"], usable, stored["gram"], stored["donors"]
        )
        return Standardized(design, stored["column_of"], stored["scales"])


@dataclass(frozen=True)
class DataFiles:
    """The cohort, and those of the later shared stages that the rule gives."""

    matrix: Path
    features: Path
    cohort: Path
    samples: Path | None = None
    screen: Path | None = None
    columns: Path | None = None
    columns32: Path | None = None
    standardized: Path | None = None
    spectrum: Path | None = None
    rotated: Path | None = None
    gene_sets: Path | None = None
    modules: Path | None = None
    second: Path | None = None

    @classmethod
    def in_folder(cls, folder: Path) -> "DataFiles":
        """Return the files of a second cohort."""
        arrays = {x: folder / f"{x}.npy" for x in ("matrix", "columns", "columns32", "rotated")}
        archives = ("features", "cohort", "samples", "standardized", "spectrum")
        return cls(**arrays, **{name: folder / f"{name}.npz" for name in archives})

    @cached_property
    def design(self) -> MatrixFiles:
        assert self.columns and self.columns32 and self.standardized, "the rule lacks the design"
        return MatrixFiles(self.columns, self.columns32, self.standardized)

    def load(self, job: Job) -> StudyData:
        data = study_data(job)
        data.dataset = self._dataset(data.known_checksums)
        if self.gene_sets:
            from hdci.genes.gene_sets import GeneSets  # it loads SciPy

            stored = storage.load(self.gene_sets, GeneSets.__name__)
            data.gene_sets = storage.record_from(stored, GeneSets)
            data.gene_set_notices = stored["notices"]
            data.known_checksums |= stored["checksums"]
        if self.modules:
            data.modules = storage.load_record(self.modules, Modules)
        if self.second:
            stored = storage.load(self.second / "pairs.npz", "pairs")
            data.known_checksums |= stored["checksums"]
            data.second_cohorts = []
            for at, source in enumerate(listed(job.settings, "validation")):
                second = DataFiles.in_folder(self.second / str(at + 1))._dataset({})
                second.notices = list(map(Notice.read, stored["notices_of_each"][at]))
                data.second_cohorts.append(
                    Cohorts(data.dataset, second, stored["rows"][at], source)
                )
        return data

    def _dataset(self, checksums: dict[str, str]) -> Dataset:
        stored = storage.load(self.features, Features.__name__)
        features = storage.record_from(stored, Features)
        checksums |= stored["checksums"]
        samples = None
        if self.samples and self.samples.exists():
            stored = storage.load(self.samples, Samples.__name__)
            samples = storage.record_from(stored, Samples)
            checksums |= stored["checksums"]
        cohort = storage.load_record(self.cohort, Cohort)
        dataset = Dataset.matched(storage.map_matrix(self.matrix), features, samples, cohort)
        if self.screen:
            stored = storage.load(self.screen, "screen")
            dataset.screen, dataset.has_label = stored["correlations"], stored["has_label"]
            dataset.notices += stored["notices"]
        if self.standardized:
            dataset.known_matrix = self.design.load()
        if self.spectrum and self.rotated:
            content = storage.load(self.spectrum, Spectrum.__name__)
            dataset.known_spectrum = Spectrum(**content, rotated=storage.map_matrix(self.rotated))
        return dataset
