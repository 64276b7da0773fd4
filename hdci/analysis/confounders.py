"""confounders.tsv: each sample field's association with the target, and adjusting for it.

A field is tested only in the samples that have it, since missingness can depend on the target.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hdci.advice.fields import is_named_like_a_donor
from hdci.analysis.associations import ranked_genes, univariate_models_of
from hdci.analysis.modules import scorable_modules
from hdci.analysis.target import TargetResults, cached_table
from hdci.analysis.univariate import UnivariateModels
from hdci.common.arrays import Columns, Floats, Mask
from hdci.common.errors import InputError
from hdci.data.cohort import MIN_SAMPLES, Cohort
from hdci.data.covariates import has_value, term_column, terms_for
from hdci.data.dataset import Dataset, shared_fields
from hdci.data.fields import Field, numbers_of
from hdci.data.targets import SURVIVAL, Target
from hdci.formats import tsv, vocabulary
from hdci.formats.cells import words_of
from hdci.formats.samples import SampleTable
from hdci.stats.multiple_testing import benjamini_hochberg, two_sided

_COLUMNS = (
    *("field", "p_value", "genes_left", "modules_left"),
    *("samples", "genes_unadjusted", "modules_unadjusted"),
)
# Retesting every gene is costly, so only the most strongly associated fields get counts.
MAX_COUNTED = 8
_MAX_FIELDS = 500
# A field explains most of the associations if its p-value is under this threshold, and adjusting
# for it more than halves a count of at least this many genes.
_LINKED_BELOW, _MIN_GENES = 0.01, 10
# The R² at which one variable counts as a recoding of another. Two fields may disagree in a few
# samples. The outcome's threshold is higher, since a field that nearly determines it can be a real
# confounder.
_SAME_OUTCOME, _SAME_FIELD = 0.99, 0.9


@dataclass(frozen=True)
class _LinkedField:
    """A field's test against the target, in the samples that have it."""

    name: str
    p_value: float
    unadjusted: UnivariateModels
    terms: Floats
    samples: int

    @property
    def adjusted(self) -> UnivariateModels:
        return replace(self.unadjusted, further_terms=self.terms)

    def gene_counts(self, fdr: float) -> dict[str, int]:
        """Return the number of significant genes, before and after adjusting for the field."""
        models = {"genes_unadjusted": self.unadjusted, "genes_left": self.adjusted}
        return {x: _count_significant(ranked_genes(model)[1], fdr) for x, model in models.items()}


def _linked_fields(results: TargetResults) -> list[_LinkedField]:
    """Return the fields that could confound, the most strongly linked first."""
    linked = []
    for name, field in _candidates(results.dataset, results.target).items():
        model, samples = univariate_models_of(results), int(field.is_known.sum())
        if not field.is_known.all():
            model = replace(model, kept=np.flatnonzero(field.is_known))
        if model.can_be_fitted and not np.isnan(p_value := model.p_value_of(field.terms)):
            linked.append(_LinkedField(name, p_value, model, field.terms, samples))
    return sorted(linked, key=lambda field: field.p_value)


def _count_significant(p_values: Floats, fdr: float) -> int:
    return int(np.sum(benjamini_hochberg(p_values) <= fdr))


@cached_table
def confounders_table(results: TargetResults) -> Columns:
    """Return the fields, the most strongly linked first."""
    dataset, fdr = results.dataset, results.config["fdr"]
    modules = scorable_modules(dataset, results.data.modules, dataset.own_rows(results.target))
    scores = modules.taken(np.flatnonzero(modules.sizes)).scores(dataset.matrix)
    records = []
    for place, field in enumerate(_linked_fields(results)):
        record = dict.fromkeys(_COLUMNS)
        record |= {"field": field.name, "p_value": field.p_value, "samples": field.samples}
        if place < MAX_COUNTED:
            record |= field.gene_counts(fdr)
            for column, model in (("unadjusted", field.unadjusted), ("left", field.adjusted)):
                p_values = two_sided(model.associations(scores).statistics)
                record[f"modules_{column}"] = _count_significant(p_values, fdr)
        records.append(record)
    return tsv.from_records(records, _COLUMNS)


def explaining_fields(results: TargetResults) -> Iterator[dict[str, Any]]:
    """Yield the fields that each explain most of the univariate associations, with the counts."""
    for field in _linked_fields(results)[:MAX_COUNTED]:
        if field.p_value < _LINKED_BELOW:
            counts = field.gene_counts(results.config["fdr"])
            before, after = counts["genes_unadjusted"], counts["genes_left"]
            if before >= _MIN_GENES and after < before / 2:
                yield {"field": field.name, "samples": field.samples, **counts}


@dataclass(frozen=True)
class _CodedField:
    """A field as a (terms, samples) matrix, with a mask of the samples that have a value."""

    terms: Floats
    is_known: Mask

    @classmethod
    def of(cls, cohort: Cohort, samples: SampleTable, name: str) -> "_CodedField":
        """Code a field as `covariates` would, separately in each cohort."""
        size = cohort.columns.size
        terms, is_known = [], np.zeros(size, dtype=bool)
        for stratum in np.unique(cohort.strata):
            members = np.flatnonzero(cohort.strata == stratum)
            try:
                known = members[has_value(cohort.among(members).read(samples, name, "covariates"))]
            except InputError:
                continue
            is_known[known] = True
            for column in _terms_in(cohort.among(known), samples, name) if known.size else []:
                terms.append(np.zeros(size))
                terms[-1][known] = column
        return cls(np.reshape(terms, (-1, size)), is_known)

    def determines(self, other: "_CodedField", min_r2: float = _SAME_OUTCOME) -> bool:
        """Whether this field predicts the other with an R² of `min_r2`, in their shared samples."""
        shared = self.is_known & other.is_known
        if shared.sum() - len(self.terms) < MIN_SAMPLES:
            return False
        design, values = self.terms[:, shared].T, other.terms[:, shared].T
        design, values = design - design.mean(axis=0), values - values.mean(axis=0)
        residuals = values - design @ np.linalg.lstsq(design, values)[0]
        variances = values.var(axis=0)
        return bool(variances.any() and np.all(residuals.var(axis=0) <= (1 - min_r2) * variances))

    def recodes(self, other: "_CodedField") -> bool:
        return self.determines(other, _SAME_FIELD) and other.determines(self, _SAME_FIELD)


def _candidates(dataset: Dataset, target: Target) -> dict[str, _CodedField]:
    """Return the fields that could confound.

    A field that determines the outcome is derived from it. Of several codings of one variable, only
    the most complete is a candidate.
    """
    samples, cohort = dataset.samples, dataset.cohort
    if samples is None:
        return {}
    in_use = {*map(samples.find, cohort.roles), *target.fields, *samples.repeated}
    of_rows = shared_fields(samples, dataset.features)
    in_use |= {name for name, row in of_rows.items() if dataset.matrix.column_of[row] >= 0}
    in_use |= {name for name, row in of_rows.items() if row in dataset.own_rows(target)}
    fields = {}
    for name in [name for name in samples.fields if name not in in_use][:_MAX_FIELDS]:
        if not (vocabulary.ID_OR_DATE_FIELD.search(words_of(name)) or is_named_like_a_donor(name)):
            fields[name] = _CodedField.of(cohort, samples, name)

    everyone = np.ones(cohort.columns.size, dtype=bool)
    outcome = [_CodedField(x[None], everyone) for x in (target.observed, target.times) if x.size]
    distinct: dict[str, _CodedField] = {}
    for name in sorted(fields, key=lambda name: -fields[name].is_known.sum()):
        field = fields[name]
        is_derived = any(map(field.determines, outcome))
        if len(field.terms) and not is_derived and not any(map(field.recodes, distinct.values())):
            distinct[name] = field
    if target.kind == SURVIVAL:
        return {
            x: field
            for x, field in distinct.items()
            if not vocabulary.ENDPOINT_FIELD.search(words_of(x))
        }
    return distinct


def _terms_in(cohort: Cohort, samples: SampleTable, name: str) -> list[Floats]:
    """Return a field's terms in one cohort. A constant, a date and a name have none."""
    field = cohort.read(samples, name, "covariates")
    if field.holds_dates or _counts_samples(field):
        return []
    try:
        return [term_column(field, level) for _, level in terms_for(name, field, (), [])]
    except InputError:
        return []


def _counts_samples(field: Field) -> bool:
    """Whether a field is a running number: distinct integers, with few skipped."""
    numbers = np.array(numbers_of(field.cells), dtype=float)
    is_distinct = np.unique(numbers).size == numbers.size and not np.any(numbers % 1)
    return bool(is_distinct and np.ptp(numbers) < 2 * numbers.size)
