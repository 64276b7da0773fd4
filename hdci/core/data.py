"""What all of a study's targets share: the cohort, any second one, and the gene sets."""

import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import metadata
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hdci.common.digests import sha256_of
from hdci.common.notices import Notice, Tell
from hdci.common.parallel import SERIAL, Workers
from hdci.common.version import __version__
from hdci.config.cohorts import SAMPLE_KEYS, cohort_names, listed
from hdci.config.keys import Config
from hdci.config.resolve import FILE_KEYS, libraries_in
from hdci.formats.elements import Wanted
from hdci.formats.memory import InMemory, TableSource
from hdci.formats.samples import Samples
from hdci.geo.cache import cached
from hdci.inference.modules import Modules
from hdci.reading.expression import read_matrix
from hdci.reading.features import Features
from hdci.reading.series import cached_companions, with_companions
from hdci.results.overview import Overview, overview
from hdci.study.dataset import Dataset, cohort_of, read_sample_table
from hdci.study.second_cohort import read_second, without_samples_met
from hdci.study.shared_signal import modules_of
from hdci.study.stacking import stacked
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
        The folder beside each cohort's GEO series, by its name in `config`, where the
        workflow sees to that.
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
    _files_read: dict[str, dict[str, Path]] = field(default_factory=dict)
    _told: set[Notice] = field(default_factory=set)

    def tell(self, notices: Iterable[Notice]) -> None:
        fresh = [notice for notice in dict.fromkeys(notices) if notice not in self._told]
        self._told.update(fresh)
        if self.listener:
            self.listener(fresh)

    @property
    def _hint(self) -> str | None:
        """A name that is known to be a gene's."""
        return self.config["targets"][0]["gene"] if self.config.get("targets") else None

    def read_expression(self) -> tuple["Floats", Features]:
        """Return the values and their names, where there is one cohort."""
        source, settings, notices = self._cohort_table("expression", self.config["expression"])
        values, features = read_matrix(source, settings, self._hint)
        features.notices[:0] = notices
        self.tell(features.notices)
        return values, features

    def read_samples(self) -> Samples | None:
        """Return the sample table, where there is one cohort."""
        source = self._source("samples", self.config["samples"])
        samples = read_sample_table(source, self.config) if source else None
        self.tell(samples.notices if samples else [])
        return samples

    def read_stacked(self) -> Dataset:
        """Return several cohorts as one. A setting for reading holds for each that it fits."""
        config, tables = self.config, {}
        element = Wanted(config["element"], is_borrowed=True)
        for cohort, table, sample_table in self._cohorts_of("expression"):
            source, settings, notices = self._cohort_table("expression", table)
            values, features = read_matrix(source, settings, self._hint, True, element)
            features.notices[:0] = notices
            fields = self._source("samples", sample_table)
            samples = read_sample_table(fields, config, is_one_of_several=True) if fields else None
            tables[cohort] = (values, features, samples)
        dataset = stacked(tables, config)
        self.tell(dataset.notices)
        return dataset

    @cached_property
    def dataset(self) -> Dataset:
        if len(listed(self.config, "expression")) > 1:
            dataset = self.read_stacked()
        else:
            values, features = self.read_expression()
            samples = self.read_samples()
            cohort = cohort_of(features, samples, self.config)
            dataset = Dataset.matched(values, features, samples, cohort)
        dataset.notices += dataset.screen_by_label(self.config)
        self.tell(dataset.notices)
        return dataset

    def choose(self, entry: Mapping[str, Any]) -> Target:
        target = self.dataset.choose(entry)
        self.tell(target.notices)
        return target

    @cached_property
    def second_cohorts(self) -> list[Cohorts]:
        """Each cohort of `validation`, beside the first."""
        pairs: list[Cohorts] = []
        tables = self._cohorts_of("validation")
        for cohort, table, sample_table in tables:
            source, settings, notices = self._cohort_table("validation", table)
            fields = self._source("validation_samples", sample_table)
            second, rows = read_second(source, fields, self.dataset, settings)
            pairs.append(without_samples_met(Cohorts(self.dataset, second, rows, table), pairs))
            own = [*notices, *second.notices]
            pairs[-1].second.notices = [x.about(cohort) if len(tables) > 1 else x for x in own]
            self.tell(pairs[-1].second.notices)
        return pairs

    @cached_property
    def gene_sets(self) -> "GeneSets":
        return self.read_gene_sets(self.dataset.features)

    def read_gene_sets(self, features: Features) -> "GeneSets":
        from hdci.genes.libraries import GO, sets_for  # it loads SciPy

        libraries = [x if x == GO else str(self._fetch(x)) for x in libraries_in(self.config)]
        notices = self.gene_set_notices
        sets = sets_for(libraries, self.config, features.genes, features.organism, notices)
        self._files_read["gene_sets"] = {x: Path(x) for x in libraries if x != GO}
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
        second = [notice for each in self.second_cohorts for notice in each.second.notices]
        return [*self.dataset.notices, *self.gene_set_notices, *second]

    def checksums(self) -> dict[str, str]:
        """Return those of the files read so far, by their key."""
        own = {key: ", ".join(map(sha256_of, x.values())) for key, x in self._files_read.items()}
        return self.known_checksums | own

    @cached_property
    def provenance(self) -> dict[str, str]:
        """Each file with its checksum, the terms' release and the software's versions."""
        config, terms = self.config, self.gene_sets.release
        checksums = self.checksums() | {x: sha256_of(config[x]) for x in FILE_KEYS if config[x]}
        keys = ("expression", "samples", "validation", "gene_sets", *FILE_KEYS)
        names = {key: ", ".join(filter(None, listed(config, key))) for key in keys}
        files = {x: f"{names[x]}, SHA-256 {checksums[x]}" for x in keys if checksums.get(x)}
        versions = [f"hdci {__version__}", f"Python {platform.python_version()}"]
        for name in _LIBRARIES:
            if installed := next(iter(metadata.distributions(name=name)), None):
                versions.append(f"{installed.name} {installed.version}")
        return files | {"terms": terms, "software": ", ".join(versions)}

    def _fetch(self, name: str) -> TableSource:
        return self.at_hand.get(name) or cached(name, self.config["geo_mirror"], self._report)

    def _report(self, progress: str) -> None:
        self.tell([Notice(progress)])

    def _cohorts_of(self, key: str) -> list[tuple[str, str, str | None]]:
        """Return each cohort's name, its table, and any sample table."""
        tables, sample_tables = listed(self.config, key), listed(self.config, SAMPLE_KEYS[key])
        return list(zip_longest(cohort_names(self.config)[key], tables, sample_tables))

    def _source(self, key: str, name: str | None) -> TableSource | None:
        source = self._fetch(name) if name else None
        if name and isinstance(source, Path):
            self._files_read.setdefault(key, {})[name] = source
        return source

    def _cohort_table(self, key: str, name: str) -> tuple[TableSource, Config, list[Notice]]:
        """Return a cohort's table, and the settings to read it with."""
        source, folder = self._source(key, name), self.companions.get(name)
        assert source, "a cohort has a table"
        if isinstance(source, InMemory):
            return source, self.config, []
        has_names = key == "expression" and self.config["id_table"]
        if name not in self.companions and not has_names:
            folder = cached_companions(name, source, self.config["geo_mirror"], self._report)
        if not folder:
            return source, self.config, []
        source, settings, notices = with_companions(source, self.config, folder)
        self._files_read[key][name] = source
        return source, settings, notices
