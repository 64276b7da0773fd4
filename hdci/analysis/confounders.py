"""confounders.tsv: each sample field's link to the target, and what stays significant beside it."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from hdci.analysis.associations import ranked_genes, regressions_of, two_sided
from hdci.analysis.modules import scorable_modules
from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns, Floats
from hdci.common.errors import InputError
from hdci.data.cohort import Cohort
from hdci.data.covariates import term_column, terms_for
from hdci.data.dataset import Dataset, shared_fields
from hdci.data.fields import Field, numbers_of
from hdci.data.suspect_fields import is_named_like_a_donor
from hdci.data.targets import GENE, SURVIVAL, Target
from hdci.formats import tsv
from hdci.formats.cells import words_of
from hdci.formats.samples import SampleTable
from hdci.stats.multiple_testing import benjamini_hochberg

_COLUMNS = ("field", "p_value", "genes_left", "modules_left")
# Testing every gene again is costly, so only the most strongly linked fields get counts.
MOST_COUNTED = 8
_MOST_FIELDS = 500
_ID_OR_DATE = re.compile(r"\b(id|identifier|barcode|accession|date|uuid)$")
# These follow from survival, and cannot confound it.
_ENDPOINT = re.compile(
    r"surviv|death|\b(dead|died|alive|time|event|censor\w*|os|efs|pfs|dfs|dss|rfs|pfi|dfi)\b"
    r"|vital|follow ?up|relapse|recur|progression|last contact"
)
_SAME = 0.99  # the share of an outcome's variance that another coding of it explains


def confounders_table(results: TargetResults) -> Columns:
    """Return the fields, the most strongly linked first."""
    dataset, target, fdr = results.dataset, results.target, results.config["fdr"]
    regressions, terms = regressions_of(results), dict(_candidates(dataset, target))
    p_values = {name: regressions.p_value_of(own) for name, own in terms.items()}
    names = sorted((x for x in terms if not np.isnan(p_values[x])), key=p_values.__getitem__)
    modules = scorable_modules(dataset, results.data.modules, dataset.own_rows(target))
    scores = modules.taken(np.flatnonzero(modules.sizes)).scores(dataset.matrix)

    records = []
    for place, name in enumerate(names):
        record = dict.fromkeys(_COLUMNS) | {"field": name, "p_value": p_values[name]}
        if place < MOST_COUNTED:
            beside = replace(regressions, further_terms=terms[name])
            of_genes = ranked_genes(beside)[1]
            of_modules = two_sided(beside.associations(scores).statistics)
            record["genes_left"] = int(np.sum(benjamini_hochberg(of_genes) <= fdr))
            record["modules_left"] = int(np.sum(benjamini_hochberg(of_modules) <= fdr))
        records.append(record)
    return tsv.from_records(records, _COLUMNS)


def _candidates(dataset: Dataset, target: Target) -> Iterator[tuple[str, Floats]]:
    """Yield each field that could confound, as the terms that `covariates` would give it."""
    samples, cohort = dataset.samples, dataset.cohort
    if samples is None:
        return
    in_use = {*map(samples.find, cohort.roles), *target.fields, *samples.repeated}
    of_rows = shared_fields(samples, dataset.features)
    in_use |= {name for name, row in of_rows.items() if dataset.matrix.column_of[row] >= 0}
    in_use |= {name for name, row in of_rows.items() if row in dataset.own_rows(target)}
    for name in [name for name in samples.fields if name not in in_use][:_MOST_FIELDS]:
        words = words_of(name)
        if _ID_OR_DATE.search(words) or is_named_like_a_donor(name):
            continue
        if target.kind == SURVIVAL and _ENDPOINT.search(words):
            continue
        by_cohort = [_terms_in(part, samples, name) for _, part in cohort.parts()]
        terms = scipy.linalg.block_diag(*by_cohort)
        if len(terms) and not _restates(terms, target):
            yield name, terms


def _terms_in(cohort: Cohort, samples: SampleTable, name: str) -> Floats:
    """Return a field's terms in one cohort. A constant, a date and a name have none."""
    none = np.empty((0, cohort.columns.size))
    try:
        field = cohort.read(samples, name, "covariates")
        if field.holds_dates or _counts_samples(field):
            return none
        terms = terms_for(name, field, (), [])
    except InputError:
        return none
    return np.array([term_column(field, level) for _, level in terms], dtype=float)


def _counts_samples(field: Field) -> bool:
    """Whether a field is a different whole number in each sample, with few numbers missed out."""
    numbers = np.array(numbers_of(field.cells), dtype=float)
    is_distinct = np.unique(numbers).size == numbers.size and not np.any(numbers % 1)
    return bool(is_distinct and np.ptp(numbers) < 2 * numbers.size)


def _restates(terms: Floats, target: Target) -> bool:
    """Whether some terms are an outcome, or its time, in another coding or unit."""
    if target.kind == GENE:
        return False
    design = np.column_stack([np.ones(terms.shape[1]), terms.T])
    for values in filter(np.size, (target.observed, target.times)):
        left = values - design @ np.linalg.lstsq(design, values)[0]
        if values.var() and left.var() <= (1 - _SAME) * values.var():
            return True
    return False
