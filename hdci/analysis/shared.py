"""The data that all targets share: the cohorts, the gene sets and the gene modules."""

import contextlib
import datetime
import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hdci.advice import target_warnings
from hdci.advice.overview import Overview, overview
from hdci.common.arrays import Floats, Indices
from hdci.common.errors import InputError, did_you_mean, some_of
from hdci.common.files import sha256_of
from hdci.common.notices import Notice, NoticeHandler, warning
from hdci.common.parallel import SERIAL, Workers
from hdci.common.store import Store
from hdci.common.version import __version__
from hdci.config.keys import (
    SAMPLE_KEYS,
    Config,
    cohort_names,
    listed,
    may_name_gene_sets,
)
from hdci.config.resolve import FILE_KEYS, libraries_in
from hdci.data.cohort import UnmatchedSamplesError, matched_cohort
from hdci.data.dataset import Dataset, ReadOptions, read_cohort
from hdci.data.expression import read_matrix
from hdci.data.features import Features, rows_for
from hdci.data.geo import cached, cached_companions, with_companions
from hdci.data.screen import Screen
from hdci.data.second_cohort import CohortPair, read_second, without_repeated_samples
from hdci.data.stacking import stacked
from hdci.data.targets import Target
from hdci.formats.elements import ElementChoice
from hdci.formats.record import InMemory, TableSource
from hdci.formats.samples import read_samples
from hdci.genes.identifiers import HUMAN, shared_location
from hdci.stats.group_tests import one_for_each_gene
from hdci.stats.modules import Modules, form_modules

if TYPE_CHECKING:
    from hdci.genes.gene_sets import GeneSets

_LIBRARIES = ("snakemake", "numpy", "scipy", "numba")
_NAME_A_TARGET = "Name your gene in `targets`, as in --config targets=MYCN, or set `outcomes`."


def most_variable_rows(dataset: Dataset) -> Indices:
    """Return each gene's most variable row, after adjusting for the covariates."""
    matrix = dataset.matrix
    fitted = np.flatnonzero(matrix.column_of >= 0)
    by_spread = np.argsort(-np.abs(matrix.scales[fitted]).astype(np.float32), kind="stable")
    return np.sort(one_for_each_gene(fitted[by_spread], dataset.groups))


def modules_of(dataset: Dataset) -> Modules:
    matrix, rows = dataset.matrix, most_variable_rows(dataset)
    signs = np.sign(matrix.scales[rows])
    return form_modules(matrix.design.columns, rows, matrix.column_of[rows], signs)


def _check_levels(in_each: list[Target]) -> None:
    """Raise an error if an outcome names a level that no cohort has."""
    target = in_each[0]
    if absent := [x for x in target.absent_levels if all(x in t.absent_levels for t in in_each)]:
        known = dict.fromkeys(level for each in in_each for level in each.levels)
        raise InputError(
            f"Outcome {target.name!r}: no sample of any cohort has {absent[0]!r}."
            f"{did_you_mean(absent[0], known, count=1)} Choose from {some_of(known, 10)}."
        )


@dataclass
class SharedData:
    """A study's settings, and its data. Each stage is read or computed when first asked for.

    Attributes
    ----------
    listener
        A callback that gets each notice once, when its stage is computed.
    local_sources
        The sources that need no download, by their name in `config`: the workflow's downloads, and
        tables in memory.
    companions
        For each GEO series that the workflow downloaded, the folder with its platform annotation or
        its counts.
    command
        The command line, for the report.
    """

    config: Config
    listener: NoticeHandler | None = None
    workers: Workers = SERIAL
    local_sources: dict[str, TableSource] = field(default_factory=dict)
    companions: dict[str, Path | None] = field(default_factory=dict)
    store: Store = field(default_factory=Store)
    command: str = "hdci.Study, in Python"
    _checksums: dict[str, dict[str, str]] = field(default_factory=dict)
    _date: datetime.date = field(default_factory=datetime.date.today)
    _notified: set[Notice] = field(default_factory=set)

    def notify(self, notices: Iterable[Notice]) -> None:
        fresh = [notice for notice in dict.fromkeys(notices) if notice not in self._notified]
        self._notified.update(fresh)
        if self.listener:
            self.listener(fresh)

    # The cohorts

    @cached_property
    def unscreened(self) -> Dataset:
        """The data set before the screen. Several cohorts are joined into one."""
        return self.store.get("cohorts", self._read_cohorts).with_store(self.store)

    @property
    def screen(self) -> Screen:
        return self.store.get("screen", self._screen)

    @cached_property
    def dataset(self) -> Dataset:
        screened = replace(
            self.unscreened,
            screen=self.screen.correlations,
            notices=self.unscreened.notices + self.screen.notices,
            has_label=bool(self.config["label"]),
            adjusts_for_neighbours=self.config.get("neighbours") == "adjust",
        )
        return screened.with_store(self.store)

    @property
    def second_cohorts(self) -> list[CohortPair]:
        """Each cohort of `validation`, paired with the first cohort."""
        pairs = self.store.get("second_cohorts", self._read_second_cohorts)
        for pair in pairs:
            pair.second.adjusts_for_neighbours = self.config.get("neighbours") == "adjust"
        return pairs

    def read_expression(self) -> tuple[Floats, Features]:
        """Return one table's values and their names, without matching a sample table."""
        notices: list[Notice] = []
        source, settings = self._cohort_table("expression", self.config["expression"], notices)
        values, features = read_matrix(source, settings)
        self.notify(notices + features.notices)
        return values, features

    def _read_cohorts(self) -> Dataset:
        config, tables = self.config, self._cohorts_of("expression")
        libraries = {}
        if may_name_gene_sets(config) and config["gene_sets"]:
            libraries = {"gene_sets": self._local_libraries()}
        self._note_files("id_table")
        are_several = len(tables) > 1
        reading = ReadOptions(
            element=ElementChoice(config["element"], is_borrowed=are_several),
            samples_element=ElementChoice(
                config["samples_element"], "samples_element", are_several
            ),
            gene_hint=config["targets"][0]["gene"] if config.get("targets") else None,
            is_lenient=are_several,
        )
        cohorts = {}
        for name, table, sample_table in tables:
            notices: list[Notice] = []
            source, settings = self._cohort_table("expression", table, notices)
            settings, fields = settings | libraries, self._source("samples", sample_table)
            if are_several:  # `stacked` applies these, once it has left out the repeated samples
                settings = settings | {"covariates": [], "regulators": None}
            else:
                self.notify(notices)
            with self._checking_order(table, sample_table):
                notify = None if are_several else self.notify
                cohort = read_cohort(source, fields, settings, reading, notify)
            cohort.notices[:0] = notices
            cohorts[name] = cohort
        dataset = stacked(cohorts, config | libraries) if are_several else cohort
        self.notify(dataset.notices)
        return dataset

    @contextlib.contextmanager
    def _checking_order(self, table: str, sample_table: str | None) -> Iterator[None]:
        """If a cohort's samples match another cohort's sample table, report the wrong order."""
        try:
            yield
        except UnmatchedSamplesError as error:
            given = [x for key in SAMPLE_KEYS.values() for x in listed(self.config, key)]
            for other in filter(None, set(given) - {sample_table}):
                try:
                    samples = read_samples(self._fetch(other), self.config["encoding"])
                    matched_cohort(error.names, samples, {}, has_donor=False)
                except InputError:
                    continue
                raise InputError(
                    f"The samples of {table} are in {other}, and not in {sample_table}, so the "
                    "sample tables are in the wrong order. Give them in the order of their cohorts."
                ) from None
            raise

    def _screen(self) -> Screen:
        screen = self.unscreened.screen_by_label(self.config)
        self.notify(screen.notices)
        return screen

    def _read_second_cohorts(self) -> list[CohortPair]:
        pairs: list[CohortPair] = []
        first, tables = self.unscreened, self._cohorts_of("validation")
        for name, table, sample_table in tables:
            notices: list[Notice] = []
            source, settings = self._cohort_table("validation", table, notices)
            fields = self._source("validation_samples", sample_table)
            with self._checking_order(table, sample_table):
                second, rows = read_second(source, fields, first, settings)
            pair = without_repeated_samples(CohortPair(first, second, rows, table), pairs)
            notices += second.notices
            pair.second.notices = [x.about(name) for x in notices] if len(tables) > 1 else notices
            self.notify(pair.second.notices)
            pairs.append(pair)
        return pairs

    # The targets

    def choose(self, entry: Mapping[str, Any]) -> Target:
        """Return the target for an entry of `targets`, or for {"outcome": its name}."""
        if "outcome" in entry:
            target = self.dataset.outcome(entry["outcome"])
            return replace(target, notices=target.notices + target_warnings(self.dataset, target))
        if entry.get("is_fallback") and entry["gene"] not in self.dataset.features.rows_of_gene:
            raise InputError(f"No target is set. {_NAME_A_TARGET}")
        return self.dataset.target(entry["gene"], entry.get("own_transcripts", "drop"))

    def unknown_among(self, entries: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
        """Return the entries whose gene the table lacks. It is faster than `check_targets`."""
        genes = [entry for entry in entries if "gene" in entry]
        rows = rows_for([entry["gene"] for entry in genes], self.dataset.features)
        return [entry for entry in genes if not rows.get(entry["gene"])]

    def check_targets(self, entries: Sequence[Mapping[str, Any]]) -> list[Target]:
        """Return the targets, or raise one error that lists every target that cannot be fitted."""
        dataset, second_cohorts = self.dataset, self.second_cohorts
        targets, problems = [], []
        if self.config.get("by"):
            dataset.groups_by(self.config["by"])
        for entry in entries:
            try:
                target = self.choose(entry)
                dataset.response(target)
                _check_levels([target, *(pair.counterpart(target) for pair in second_cohorts)])
                targets.append(target)
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError("\n".join(dict.fromkeys(problems)))
        return targets

    def announce(self, entry: Mapping[str, Any], target: Target) -> None:
        """Report how an entry of `targets` was interpreted."""
        if entry.get("is_fallback"):
            taken = f"no target is set, so the paper's {target.name} is taken."
            self.notify([warning(f"{taken} {_NAME_A_TARGET}")])
        self.notify(target.notices)

    # Gene sets and modules

    @property
    def gene_sets(self) -> "GeneSets":
        return self._gene_sets_and_notices[0]

    @property
    def gene_set_notices(self) -> list[Notice]:
        return self._gene_sets_and_notices[1]

    @property
    def _gene_sets_and_notices(self) -> tuple["GeneSets", list[Notice]]:
        return self.store.get("gene_sets", self._read_gene_sets)

    def _read_gene_sets(self) -> tuple["GeneSets", list[Notice]]:
        from hdci.genes.gene_sets import GO, sets_for  # it loads SciPy

        libraries = self._local_libraries()
        features, notices = self.unscreened.features, list[Notice]()
        sets = sets_for(libraries, self.config, features.genes, features.organism, notices)
        self._checksums["gene_sets"] = {x: sha256_of(x) for x in libraries if x != GO}
        self._note_files("go_obo", "go_gaf")
        self.notify(notices)
        return sets, notices

    @property
    def modules(self) -> Modules:
        """The gene modules, each named by the top term among its positively correlated genes."""
        return self.store.get("modules", self._form_modules)

    def _form_modules(self) -> Modules:
        from hdci.genes.enrichment import Enricher  # it loads SciPy

        dataset, modules = self.unscreened, modules_of(self.unscreened)
        genes = np.array(dataset.features.genes, dtype=object)
        background = genes[dataset.matrix.column_of >= 0]
        enricher = Enricher(self.gene_sets, background, self.config["go_aspects"])
        terms, locations = [], []
        for number in range(modules.count):
            rows = modules.rows[(modules.numbers == number) & (modules.signs > 0)]
            terms.append(enricher.best_term(genes[rows], self.config["largest_term"]))
            is_human = dataset.features.organism == HUMAN
            locations.append(shared_location(genes[rows]) if is_human else "")
        return replace(modules, terms=terms, locations=locations)

    # Provenance, for the report

    @cached_property
    def overview(self) -> Overview:
        return overview(self.dataset)

    @property
    def title(self) -> str:
        return self.unscreened.samples.title if self.unscreened.samples else ""

    @property
    def notices(self) -> list[Notice]:
        """Every notice on the cohorts and the gene sets."""
        second = [notice for each in self.second_cohorts for notice in each.second.notices]
        return [*self.dataset.notices, *self.gene_set_notices, *second]

    def checksums(self) -> dict[str, str]:
        """Return the checksums of the files that this process read, by their setting."""
        return {key: ", ".join(by_file.values()) for key, by_file in self._checksums.items()}

    def _note_files(self, *keys: str) -> None:
        for key in filter(self.config.get, keys):
            self._checksums[key] = {self.config[key]: sha256_of(self.config[key])}

    @cached_property
    def provenance(self) -> dict[str, str]:
        """The date, the command, each file's checksum, and the terms' and software's versions."""
        from importlib import metadata

        config, terms = self.config, self.gene_sets.release
        checksums = self.store.get("checksums", self.checksums)
        keys = ("expression", "samples", "validation", "gene_sets", *FILE_KEYS)
        names = {key: ", ".join(filter(None, listed(config, key))) for key in keys}
        files = {x: f"{names[x]}, SHA-256 {checksums[x]}" for x in keys if checksums.get(x)}
        versions = [f"hdci {__version__}", f"Python {platform.python_version()}"]
        for name in _LIBRARIES:
            if installed := next(iter(metadata.distributions(name=name)), None):
                versions.append(f"{installed.name} {installed.version}")
        run = {"date": str(self._date), "command": self.command}
        return run | files | {"terms": terms, "software": ", ".join(versions)}

    # The files

    def _fetch(self, name: str) -> TableSource:
        return self.local_sources.get(name) or cached(name, self.config["geo_mirror"], self._report)

    def _local_libraries(self) -> list[str]:
        return [x if x == "go" else str(self._fetch(x)) for x in libraries_in(self.config)]

    def _report(self, progress: str) -> None:
        self.notify([Notice(progress)])

    def _cohorts_of(self, key: str) -> list[tuple[str, str, str | None]]:
        """Return each cohort's name, its table, and any sample table."""
        tables, sample_tables = listed(self.config, key), listed(self.config, SAMPLE_KEYS[key])
        return list(zip_longest(cohort_names(self.config)[key], tables, sample_tables))

    def _source(self, key: str, name: str | None) -> TableSource | None:
        source = self._fetch(name) if name else None
        if name and isinstance(source, Path) and source.is_file():
            self._checksums.setdefault(key, {})[name] = sha256_of(source)
        return source

    def _cohort_table(
        self, key: str, name: str, notices: list[Notice]
    ) -> tuple[TableSource, Config]:
        """Return a cohort's table, and the settings to read it with."""
        source, folder = self._source(key, name), self.companions.get(name)
        assert source, "a cohort has a table"
        if isinstance(source, InMemory):
            return source, self.config
        has_names = key == "expression" and self.config["id_table"]
        if name not in self.companions and not has_names:
            folder = cached_companions(name, source, self.config["geo_mirror"], self._report)
        if not folder:
            return source, self.config
        matrix, settings, companion_notices = with_companions(source, self.config, folder)
        if matrix != source:
            self._checksums[key][name] = sha256_of(matrix)
        notices += companion_notices
        return matrix, settings
