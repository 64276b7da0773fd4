"""`Dataset`: an expression table with its matched samples, its design matrix and its targets."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from hdci.common.arrays import NO_INDICES, Floats, Indices
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, NoticeHandler, counted
from hdci.common.store import Store
from hdci.config.keys import gene_of, has_others, screened_field
from hdci.data.cohort import Cohort, build_cohort, matched_cohort
from hdci.data.covariates import field_of
from hdci.data.expression import read_matrix
from hdci.data.features import Features, rows_for
from hdci.data.fields import (
    Field,
    Level,
    is_unavailable,
    levels_of,
    same_levels,
    without_unknown_stages,
)
from hdci.data.gene_covariates import covariate_rows, term_values, with_gene_covariates
from hdci.data.gene_lists import regulator_rows
from hdci.data.gene_rows import RELIABLE_MATCHES
from hdci.data.neighbours import NO_NEIGHBOURS, Neighbours
from hdci.data.outcomes import choose_outcome, stacked_outcome
from hdci.data.sample_columns import centred_ranks
from hdci.data.screen import Screen, correlations, read_label
from hdci.data.subset import meets_all
from hdci.data.targets import GENE, NO_ROW, NUMBER, SURVIVAL, Target, choose_target
from hdci.formats.cells import squashed
from hdci.formats.elements import ElementChoice
from hdci.formats.record import TableSource
from hdci.formats.samples import SampleTable, read_samples
from hdci.genes.identifiers import UNKNOWN
from hdci.mixed import MixedDesign, Response, Spectrum
from hdci.stats.repeats import Repeats
from hdci.stats.standardize import (
    REASONS,
    Regression,
    Standardized,
    no_predictors,
    standardize,
    standardize_rows,
)
from hdci.stats.survival import martingale_residuals

_MAX_GROUPS = 40
_CLOSE, _SAME_ORDER = 0.7, 0.999  # a copy's least Pearson and Spearman correlations


def shared_fields(samples: SampleTable, features: Features) -> dict[str, int]:
    """Return the row of each sample field that is also a row of the expression table.

    In a separate sample table, a field named after a gene is something else, such as its mutation.
    """
    row_of = {squashed(name): row for row, name in enumerate(features.ids)}
    rows = {name: row_of[key] for name in samples.fields if (key := squashed(name)) in row_of}
    if len(rows) > len(features.ids) / 2:
        return rows
    return {
        name: row for name, row in rows.items() if features.matched_by[row] not in RELIABLE_MATCHES
    }


def rows_in_model(samples: SampleTable | None, features: Features, cohort: Cohort) -> list[int]:
    """Return the rows that are covariates or the donor."""
    if not (samples and cohort.roles):
        return []
    in_use = set(map(samples.find, cohort.roles))
    return [row for name, row in shared_fields(samples, features).items() if name in in_use]


def _copies(outcome: Floats, values: Floats, features: Features) -> list[int]:
    """Return the unidentified rows that are copies of the outcome, perhaps in another unit."""
    close = np.flatnonzero(np.abs(correlations(values, outcome)) > _CLOSE).tolist()
    copies = []
    for row in close:
        known = ~np.isnan(values[row])
        agreement = centred_ranks(values[row, known]) @ centred_ranks(outcome[known])
        if abs(agreement) > _SAME_ORDER and features.matched_by[row] not in RELIABLE_MATCHES:
            copies.append(row)
    return copies


def without_outcome_rows(
    target: Target, values: Floats, features: Features, samples: SampleTable, cohort: Cohort
) -> Target:
    """Remove the rows that hold the outcome itself from the target's predictors."""
    rows = {row for name, row in shared_fields(samples, features).items() if name in target.fields}
    values = cohort.among(target.samples).select(values[: features.expressed])
    for part in (target.observed, target.times):
        if part.size:
            rows.update(_copies(part, values, features))
    if not rows:
        return target
    own = sorted(rows)
    listed = some_of(features.ids[row] for row in own)
    notice = Notice(f"The outcome itself is among the rows, and is no predictor: {listed}.")
    return replace(
        target,
        predictors=np.setdiff1d(target.predictors, own),
        notices=[*target.notices, notice],
        outcome_rows=own,
    )


# Reading a cohort


class ReadOptions(NamedTuple):
    """How to read one cohort's files.

    Attributes
    ----------
    element, samples_element
        The sheet or object to read, in the expression table's file and in the sample table's.
    gene_hint
        A name that is known to be a gene's, which may tell the table's orientation.
    is_lenient
        Whether to ignore a setting that does not fit this cohort, since it may be for another.
    """

    element: ElementChoice
    samples_element: ElementChoice
    gene_hint: str | None
    is_lenient: bool


@dataclass
class _Matcher:
    """Matches the samples during reading, so that `subset` applies before any normalisation."""

    table: TableSource
    sample_table: TableSource | None
    config: Mapping[str, Any]
    reading: ReadOptions
    samples: SampleTable | None = None
    matched: Cohort | None = None

    def choose(self, names: list[str], other_names: dict[str, list[str]]) -> Indices:
        config, reading, conditions = self.config, self.reading, self.config["subset"]
        if not self.sample_table:
            if conditions:
                raise InputError(
                    f"`subset` needs a sample table for every cohort, and {self.table} has none. "
                    "Give it in `samples` or `validation_samples`."
                )
            return np.arange(len(names))
        self.samples = read_samples(
            self.sample_table, config["encoding"], reading.element.name, reading.samples_element
        )
        self.matched = matched_cohort(names, self.samples, other_names, bool(config["donor"]))
        if not conditions:
            return np.arange(len(names))
        cohort = replace(self.matched, has_others=has_others(config))
        is_kept = meets_all(conditions, self.samples, cohort, cohort.notices)
        kept = cohort.among(np.flatnonzero(is_kept))
        self.matched = replace(kept, columns=np.arange(kept.columns.size))
        return kept.columns


def read_cohort(
    table: TableSource,
    sample_table: TableSource | None,
    config: Mapping[str, Any],
    reading: ReadOptions,
    notify: NoticeHandler | None = None,
) -> "Dataset":
    """Read one cohort, and match its samples. `notify` gets the reader's notices immediately."""
    matcher = _Matcher(table, sample_table, config, reading)
    values, features = read_matrix(
        table, config, reading.gene_hint, reading.is_lenient, reading.element, matcher.choose
    )
    samples = matcher.samples
    if notify:
        notify([*features.notices, *(samples.notices if samples else [])])

    genes, donor = list(filter(gene_of, config["covariates"])), config["donor"]
    covariates = [name for name in config["covariates"] if name not in genes]
    if reading.is_lenient:
        genes = [name for name in genes if rows_for([gene_of(name)], features)]
        covariates = [name for name in covariates if samples and samples.find(field_of(name))]
        donor = donor if donor and samples and samples.find(donor) else None
    repeats = Repeats(np.array(features.originals), np.array(features.lanes))
    names, matched = features.samples, matcher.matched
    cohort = build_cohort(names, samples, covariates, donor, repeats, str(table), matched)
    cohort = with_gene_covariates(genes, cohort, values, features)
    cohort = replace(cohort, has_others=has_others(config))
    cohort = with_regulators(cohort, features, samples, config)
    return Dataset.matched(values, features, samples, cohort)


def with_regulators(
    cohort: Cohort, features: Features, samples: SampleTable | None, config: Mapping[str, Any]
) -> Cohort:
    """Return the cohort with its `regulators` set, if any row is excluded from the predictors."""
    rows = np.arange(features.expressed)
    if config["regulators"]:
        rows = regulator_rows(config, features, cohort.notices)
    in_model = [*rows_in_model(samples, features, cohort), *covariate_rows(cohort, features)]
    rows = rows[~np.isin(rows, in_model)]
    if config["regulators"] or rows.size < len(features.ids):
        return replace(cohort, regulators=rows)
    return cohort


@dataclass
class Dataset:
    """A table with its names and its cohort. `values` is (rows, all the table's samples).

    The screen chooses among a gene's rows only if `has_label` is set. `store` caches the design and
    its decomposition. A copy made by `replace` starts with an empty store.
    """

    values: Floats
    features: Features
    cohort: Cohort
    screen: Floats | None = None
    notices: list[Notice] = field(default_factory=list)
    samples: SampleTable | None = None
    has_label: bool = False
    adjusts_for_neighbours: bool = False
    store: Store = field(default_factory=Store, init=False, repr=False)

    @classmethod
    def matched(
        cls, values: Floats, features: Features, samples: SampleTable | None, cohort: Cohort
    ) -> "Dataset":
        notices = [*features.notices, *(samples.notices if samples else []), *cohort.notices]
        return cls(values, features, cohort, None, notices, samples)

    @classmethod
    def of_matrix(
        cls,
        values: Floats,
        groups: Indices | None = None,
        covariates: Floats | None = None,
        donors: Indices = NO_INDICES,
    ) -> "Dataset":
        """Return a data set of unnamed (rows, samples) values. `groups` numbers the genes."""
        rows, samples = np.arange(len(values)), np.arange(values.shape[1])
        genes = [f"{number:010d}" for number in (rows if groups is None else groups).tolist()]
        names = list(map(str, samples))
        features = Features(list(map(str, rows)), genes, [], names, [], organism=UNKNOWN)
        covariates = np.empty((samples.size, 0)) if covariates is None else covariates
        return cls(values, features, Cohort(samples, samples, covariates, [], donors=donors))

    def numeric_target(self, values: Floats) -> Target:
        """Return a response with no name as a target that every row may predict."""
        rows, samples = np.arange(len(self.values)), np.arange(values.size)
        return Target("y", NO_ROW, rows, samples, [], NUMBER, values)

    def with_store(self, store: Store) -> "Dataset":
        dataset = replace(self)
        dataset.store = store
        return dataset

    def screen_by_label(self, config: Mapping[str, Any]) -> Screen:
        """Return each row's correlation with the label, if there is a field for that."""
        screened, has_label = screened_field(config), bool(config["label"])
        if not (self.samples and screened):
            return Screen(None, [])
        try:
            label, notice = read_label(self.samples, self.cohort, screened, config["label_value"])
        except InputError:
            if has_label:
                raise
            return Screen(None, [])  # a default field must not stop a run
        notices = [notice] if has_label else []
        if label is None:
            return Screen(None, notices)
        of_expressed = correlations(self.cohort.select(self.expressed), label)
        of_others = np.full(self.features.barely_expressed, np.nan)
        return Screen(np.append(of_expressed, of_others), notices)

    @property
    def label_correlations(self) -> Floats | None:
        """The correlations that choose among a gene's rows, or None for the most expressed."""
        return self.screen if self.has_label else None

    @property
    def sample_names(self) -> list[str]:
        return [self.features.samples[index] for index in self.cohort.columns]

    @property
    def groups(self) -> Indices:
        return self.features.groups

    @property
    def expressed(self) -> Floats:
        """`values`, without the rows that are barely expressed."""
        return self.values[: self.features.expressed]

    @property
    def matrix(self) -> Standardized:
        """The design: the predictors, adjusted for the covariates and standardised."""
        return self.store.get("design", self._standardize)

    @property
    def spectrum(self) -> Spectrum:
        """The design's decomposition, for the mixed model."""
        spectrum = self.store.get("spectrum", lambda: Spectrum.of(self.matrix, self.groups))
        return spectrum.completed if self.adjusts_for_neighbours else spectrum

    def _standardize(self) -> Standardized:
        cohort, values = self.cohort, self.cohort.select(self.values)
        if cohort.regulators is None:
            matrix = standardize(values, cohort.covariates, cohort.donors)
        else:
            matrix = standardize_rows(values, cohort.covariates, cohort.donors, cohort.regulators)
        if not matrix.design.width:
            raise no_predictors(matrix.column_of)
        return matrix

    def target(self, gene: str, own_transcripts: str = "drop") -> Target:
        keep_own = own_transcripts == "keep"
        if self.samples and self.samples.find(gene) and not rows_for([gene], self.features):
            raise InputError(
                f"Target {gene!r} is a field of {self.samples.source}, not a gene. Ask for it with "
                f"--outcome {shlex.quote(gene)} (in the workflow, `outcomes`)."
            )
        target = choose_target(
            gene, keep_own, self.values, self.features, self.cohort, self.label_correlations
        )
        return self._with_neighbours(target, self.for_target(target).neighbours_of(target.row))

    def neighbours_of(self, row: int) -> Neighbours:
        """Return the neighbours that this row, as a target, is adjusted for."""
        if not self.adjusts_for_neighbours:
            return NO_NEIGHBOURS
        return Neighbours.of(row, self.values, self.features, self.cohort.columns)

    def _with_neighbours(self, target: Target, neighbours: Neighbours) -> Target:
        if not self.adjusts_for_neighbours:
            return target
        if (
            neighbours
            and np.isin(target.predictors, [*neighbours.rows, *self.own_rows(target)]).all()
        ):
            raise InputError(
                f"Every predictor is a neighbour of {target.name}. Set `neighbours` to keep, or "
                "add genes from elsewhere."
            )
        notice = neighbours.notice(target.short_name, self.features)
        return replace(target, neighbours=neighbours, notices=[*target.notices, notice])

    def given_neighbours(self, target: Target) -> "Dataset":
        """Return the data set without a target's neighbours, and with their mean as a covariate."""
        neighbours, cohort = target.neighbours, self.cohort
        covariates = np.column_stack([cohort.covariates, neighbours.mean])
        regulators = np.setdiff1d(target.predictors, neighbours.rows)
        return replace(self, cohort=replace(cohort, covariates=covariates, regulators=regulators))

    def adjust(self, target: Target, values: Floats) -> Floats:
        """Return the residuals of `values` on the covariates, and on any neighbours' mean."""
        design = self.matrix.design
        if not target.neighbours:
            return design.adjust(values)
        terms = np.vstack([design.free, target.neighbours.mean])
        return values - np.linalg.lstsq(terms.T, values)[0] @ terms

    def outcome(self, name: str, first: Target | None = None) -> Target:
        """Return an outcome's target. In a second cohort it takes the coding of the `first`."""
        if self.samples is None:
            raise InputError(
                f"Outcome {name!r} is a sample field. Set `samples` to the file that has it."
            )
        if self.cohort.names:
            target = stacked_outcome(name, self.samples, self.features, self.cohort)
        else:
            target = choose_outcome(name, self.samples, self.features, self.cohort, first)
        target = without_outcome_rows(target, self.values, self.features, self.samples, self.cohort)
        return self._with_neighbours(target, NO_NEIGHBOURS)

    def groups_by(self, name: str | None) -> dict[str, Indices]:
        """Return the samples of each level of a field, or with no field, of each cohort."""
        cohort = self.cohort
        if not name:
            return {
                x: np.flatnonzero(cohort.origins == index) for index, x in enumerate(cohort.names)
            }
        assert self.samples, "`by` needs a sample table"
        by = self.spelt_alike(without_unknown_stages(cohort.read(self.samples, name, "by")))
        spellings: dict[Level | None, str] = dict(sorted(by.spellings.items(), key=lambda x: x[1]))
        if len(spellings) == 1 and None in by.levels:  # as in GSE62564's high risk
            spellings[None] = "no value"
        if not 2 <= len(spellings) <= _MAX_GROUPS:
            raise by.error(
                f"has {counted(len(spellings), 'level')} ({some_of(spellings.values())}), and `by` "
                f"needs 2 to {_MAX_GROUPS}. Choose a field with a few groups."
            )
        levels = np.array(by.levels, dtype=object)
        return {cell: np.flatnonzero(levels == level) for level, cell in spellings.items()}

    def spelt_alike(self, field: Field) -> Field:
        """Return a field with one spelling for each level, over all the cohorts that this joins."""
        cells = np.array(field.cells, dtype=object)
        strata = self.cohort.strata
        in_each = [sorted(set(cells[strata == stratum])) for stratum in np.unique(strata)]
        spelling = same_levels([[x for x in levels if not is_unavailable(x)] for levels in in_each])
        return replace(field, cells=[spelling.get(cell, cell) for cell in field.cells])

    def term_values(self, first: "Dataset") -> Floats:
        """Return (samples, terms), for the `first` cohort's terms. A term that this lacks is 0."""
        terms = [(name, self._own_level(name, level, first)) for name, level in first.cohort.terms]
        return term_values(terms, self.cohort, self.samples, self.values, self.features)

    def _own_level(self, name: str, level: str | None, first: "Dataset") -> str | None:
        """Return this cohort's spelling of a level of one of the first's covariates."""
        if not (level and self.samples and first.samples and self.samples.find(name)):
            return level
        ours = sorted(set(levels_of(self.cohort.read(self.samples, name, "covariates").cells)))
        for _, part in first.cohort.parts():
            theirs = sorted(set(levels_of(part.read(first.samples, name, "covariates").cells)))
            if level in theirs:
                return same_levels([ours, theirs])[level]
        return level

    def own_rows(self, target: Target) -> list[int]:
        """Return the rows that measure the target itself."""
        return self.features.own_rows(target.row) if target.kind == GENE else target.outcome_rows

    def for_target(self, target: Target) -> "Dataset":
        """Return the data set restricted to the samples that have the target."""
        return self.for_samples(target.samples)

    def for_samples(self, kept: Indices) -> "Dataset":
        if kept.size == self.cohort.columns.size:
            return self
        return replace(self, cohort=self.cohort.among(kept))

    def response(self, target: Target) -> Floats:
        values = target.observed
        if target.kind == SURVIVAL:
            strata = self.for_target(target).cohort.strata
            values = martingale_residuals(target.times, target.observed, strata)
        elif target.kind == GENE:
            values = self.values[target.row, self.cohort.columns]
            values = values[~np.isnan(values)]
        covariates = self.for_target(target).cohort.covariates
        reason_code = standardize(values[None], covariates).column_of[0]
        if reason_code < 0:
            raise InputError(
                f"Target {target.name!r} is {REASONS[reason_code]}, so there is nothing to predict."
            )
        return values

    def mixed_response(self, target: Target, values: Floats | None = None) -> Response:
        """Return the mixed model's response: the target, or `values` if they are given.

        This data set must have only the target's samples. The target's own rows never predict.
        """
        values = self.response(target) if values is None else values
        own = self.spectrum.predictors_in(self.own_rows(target))
        response = Response.of(self.spectrum, values, own).given(self.spectrum, *target.neighbours)
        if response.untested.size == self.spectrum.width:
            raise no_predictors(self.matrix.column_of, target.name)
        return response

    @property
    def mixed_design(self) -> MixedDesign:
        return MixedDesign(self.spectrum, self.matrix.column_of[self.spectrum.rows])

    def regression(self, target: Target) -> Regression:
        names = np.array(self.features.ids)[target.predictors]
        response = self.response(target)
        return Regression.on(self.for_target(target).matrix, response, target.predictors, names)
