"""What all of a study's targets share: the cohort, any second one, and the gene sets."""

import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hdci.common.digests import sha256_of
from hdci.common.notices import Notice, Tell
from hdci.common.parallel import SERIAL, Workers
from hdci.common.version import __version__
from hdci.config.keys import Config
from hdci.config.resolve import FILE_KEYS, libraries_in
from hdci.formats.memory import InMemory, TableSource
from hdci.formats.samples import Samples
from hdci.geo.cache import cached
from hdci.inference.modules import Modules
from hdci.reading.expression import read_matrix
from hdci.reading.features import Features
from hdci.reading.series import cached_companions, with_companions
from hdci.results.overview import Overview, overview
from hdci.study.dataset import Dataset, read_sample_table
from hdci.study.second_cohort import read_second
from hdci.study.shared_signal import modules_of
from hdci.study.targets import Target
from hdci.study.validation import Cohorts

if TYPE_CHECKING:
    from hdci.common.arrays import Floats
    from hdci.genes.gene_sets import GeneSets

_LIBRARIES = ("snakemake", "numpy", "scipy", "numba")


@dataclass
class StudyData:
    """A study's settings, and its data as they are read.

    Attributes
    ----------
    listener
        It hears each notice once, when its stage is computed.
    at_hand
        Sources that need no fetching, by their name in `config`: what the workflow has downloaded,
        and tables in memory.
    companions
        The folder beside each cohort's GEO series, by its key, where the workflow sees to that.
    known_checksums
        Those of the files that other jobs have read, by their key.
    """

    config: Config
    listener: Tell | None = None
    workers: Workers = SERIAL
    at_hand: dict[str, TableSource] = field(default_factory=dict)
    companions: dict[str, Path | None] = field(default_factory=dict)
    known_checksums: dict[str, str] = field(default_factory=dict)
    gene_set_notices: list[Notice] = field(default_factory=list)
    _files_read: dict[str, list[Path]] = field(default_factory=dict)
    _told: set[Notice] = field(default_factory=set)

    def tell(self, notices: Iterable[Notice]) -> None:
        fresh = [notice for notice in dict.fromkeys(notices) if notice not in self._told]
        self._told.update(fresh)
        if self.listener:
            self.listener(fresh)

    def read_expression(self, hint: str | None = None) -> tuple["Floats", Features]:
        """Return the values and their names. `hint` is a name that is known to be a gene's."""
        source, settings, notices = self._cohort_table("expression", self.config["id_table"])
        values, features = read_matrix(source, settings, hint)
        features.notices[:0] = notices
        self.tell(features.notices)
        return values, features

    def read_samples(self) -> Samples | None:
        if not self.config["samples"]:
            return None
        samples = read_sample_table(self._source("samples"), self.config)
        self.tell(samples.notices)
        return samples

    @cached_property
    def dataset(self) -> Dataset:
        hint = self.config["targets"][0]["gene"] if self.config["targets"] else None
        dataset = Dataset.of(*self.read_expression(hint), self.read_samples(), self.config)
        self.tell(dataset.notices)
        return dataset

    def choose(self, entry: Mapping[str, Any]) -> Target:
        target = self.dataset.choose(entry)
        self.tell(target.notices)
        return target

    @cached_property
    def cohorts(self) -> Cohorts | None:
        """The first cohort with the second, if there is one."""
        config, first = self.config, self.dataset
        if not config["validation"]:
            return None
        source, settings, notices = self._cohort_table("validation", id_table=None)
        samples = self._source("validation_samples") if config["validation_samples"] else None
        second, rows = read_second(source, samples, first, settings)
        second.notices[:0] = notices
        self.tell(second.notices)
        return Cohorts(first, second, rows, config["validation"])

    @cached_property
    def gene_sets(self) -> "GeneSets":
        return self.read_gene_sets(self.dataset.features)

    def read_gene_sets(self, features: Features) -> "GeneSets":
        from hdci.genes.libraries import GO, sets_for  # it loads SciPy

        libraries = [x if x == GO else str(self._fetch(x)) for x in libraries_in(self.config)]
        notices = self.gene_set_notices
        sets = sets_for(libraries, self.config, features.genes, features.organism, notices)
        self._files_read["gene_sets"] = [Path(x) for x in libraries if x != GO]
        self.tell(notices)
        return sets

    @cached_property
    def modules(self) -> Modules:
        """The gene modules, each named by the best term among the genes that run with it."""
        from hdci.genes.overrepresentation import Enricher  # it loads SciPy

        dataset, modules = self.dataset, modules_of(self.dataset)
        genes = np.array(dataset.features.genes, dtype=object)
        background = genes[dataset.matrix.column_of >= 0]
        enricher = Enricher(self.gene_sets, background, self.config["go_aspects"])
        terms = []
        for number in range(modules.count):
            rows = modules.rows[(modules.numbers == number) & (modules.signs > 0)]
            terms.append(enricher.best_term(genes[rows], self.config["largest_term"]))
        return replace(modules, terms=terms)

    @cached_property
    def overview(self) -> Overview:
        return overview(self.dataset)

    @property
    def title(self) -> str:
        return self.dataset.samples.title if self.dataset.samples else ""

    @property
    def notices(self) -> list[Notice]:
        second = self.cohorts.second.notices if self.cohorts else []
        return [*self.dataset.notices, *self.gene_set_notices, *second]

    def checksums(self) -> dict[str, str]:
        """Return those of the files read so far, by their key."""
        own = {key: ", ".join(map(sha256_of, paths)) for key, paths in self._files_read.items()}
        return self.known_checksums | own

    @cached_property
    def provenance(self) -> dict[str, str]:
        """Each file with its checksum, the terms' release and the software's versions."""
        config, terms = self.config, self.gene_sets.release
        checksums = self.checksums() | {x: sha256_of(config[x]) for x in FILE_KEYS if config[x]}
        keys = ("expression", "samples", "validation", "gene_sets", *FILE_KEYS)
        files = {x: f"{config[x]}, SHA-256 {checksums[x]}" for x in keys if checksums.get(x)}
        versions = [f"hdci {__version__}", f"Python {platform.python_version()}"]
        for name in _LIBRARIES:
            if installed := next(iter(metadata.distributions(name=name)), None):
                versions.append(f"{installed.name} {installed.version}")
        return files | {"terms": terms, "software": ", ".join(versions)}

    def _fetch(self, name: str) -> TableSource:
        return self.at_hand.get(name) or cached(name, self.config["geo_mirror"], self._report)

    def _report(self, progress: str) -> None:
        self.tell([Notice(progress)])

    def _source(self, key: str) -> TableSource:
        source = self._fetch(self.config[key])
        if isinstance(source, Path):
            self._files_read[key] = [source]
        return source

    def _cohort_table(
        self, key: str, id_table: str | None
    ) -> tuple[TableSource, Config, list[Notice]]:
        """Return a cohort's table, and the settings to read it with."""
        source, folder = self._source(key), self.companions.get(key)
        if isinstance(source, InMemory):
            return source, self.config, []
        if key not in self.companions and not id_table:
            mirror = self.config["geo_mirror"]
            folder = cached_companions(self.config[key], source, mirror, self._report)
        if not folder:
            return source, self.config, []
        source, settings, notices = with_companions(source, self.config, folder)
        self._files_read[key] = [source]
        return source, settings, notices
