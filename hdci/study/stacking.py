"""Several cohorts as one data set: their shared genes, each standardised within each cohort.

Each cohort has its own intercept and its own terms for the covariates, so that no difference
between cohorts is left for a gene to explain.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, warning
from hdci.formats.samples import BLANK_ENTRY, stacked_samples
from hdci.inference.samples.donors import numbered
from hdci.reading.features import Features
from hdci.study.cohort import Cohort, check_size
from hdci.study.covariates import Term, field_of, terms_for
from hdci.study.dataset import Dataset, with_regulators
from hdci.study.fields import levels_of
from hdci.study.shared_genes import lacking_cohorts, matching_rows, on_sharing, varying_rows
from hdci.study.shared_samples import without_shared_samples

_UNITS = Notice(
    "Each gene is standardised within each cohort, so its unit is one standard deviation there."
)


def stacked(parts: Mapping[str, Dataset], config: Mapping[str, Any]) -> Dataset:
    """Return one data set of these cohorts, which are under their names and have no covariates."""
    cohorts = dict(parts)
    rows = _rows_in_each(cohorts)
    for one, other in combinations(cohorts, 2):
        pairs = np.array([rows[one], rows[other]])
        cohorts[other] = without_shared_samples(cohorts[one], cohorts[other], pairs, (one, other))
    on_fields = _on_lacking_fields(cohorts, config)
    for dataset in cohorts.values():
        dataset.cohort = _with_covariates(dataset, config["covariates"])

    rows = _rows_in_each(cohorts)  # a row may have varied only in a sample that is now left out
    is_low = np.any([rows[x] >= cohorts[x].features.expressed for x in cohorts], axis=0)
    rows = {name: own[np.argsort(is_low, kind="stable")] for name, own in rows.items()}
    features = _shared_features(cohorts, rows, int(is_low.sum()))
    features.notices.extend([*on_fields, _UNITS])
    samples = stacked_samples([dataset.samples for dataset in cohorts.values()])
    cohort = with_regulators(_joined_cohort(cohorts, config), features, samples, config)
    return Dataset.matched(_standardised(cohorts, rows), features, samples, cohort)


def _rows_in_each(cohorts: Mapping[str, Dataset]) -> dict[str, Indices]:
    """Return each cohort's rows for the genes that vary in all of them."""
    (first_name, first), *others = cohorts.items()
    rows = {first_name: np.arange(len(first.values))}
    rows |= {name: matching_rows(first.features, x.values, x.features) for name, x in others}
    is_shared = np.all([np.isin(rows[x], varying_rows(cohorts[x])) for x in cohorts], axis=0)
    return {name: own[is_shared] for name, own in rows.items()}


def _levels(dataset: Dataset, covariate: str) -> set[str]:
    """Return a covariate's levels in one cohort, with "" for a missing value."""
    samples, name = dataset.samples, field_of(covariate)
    if not (samples and samples.find(name)):
        return {""}
    return set(levels_of(dataset.cohort.read(samples, name, "covariates").cells))


def _on_lacking_fields(cohorts: Mapping[str, Dataset], config: Mapping[str, Any]) -> list[Notice]:
    """Warn of the covariates and the donor that some cohorts lack, and stop if all do."""
    lacking = {
        ("covariates", field_of(covariate)): [
            name for name, dataset in cohorts.items() if _levels(dataset, covariate) == {""}
        ]
        for covariate in config["covariates"]
    }
    if config["donor"]:
        names = [name for name, dataset in cohorts.items() if not dataset.cohort.donor_field]
        lacking["donor", config["donor"]] = names
    notices = []
    for (key, field), names in lacking.items():
        if len(names) == len(cohorts):
            tables = [x.samples for x in cohorts.values() if x.samples]
            known = dict.fromkeys(heading for table in tables for heading in table.fields)
            raise InputError(
                f"No cohort's sample table has values for {field!r}. Set `{key}` from: "
                f"{some_of(known, 25)}. The cohort itself is always adjusted for."
            )
        if names:
            notices.append(
                warning(
                    f"{field} is missing from {some_of(names)}, whose samples are not adjusted "
                    "for it. Give that field in `samples`."
                )
            )
    return notices


def _with_covariates(dataset: Dataset, covariates: list[str]) -> Cohort:
    """Return the cohort with terms for those covariates that vary in it."""
    cohort, samples = dataset.cohort, dataset.samples
    terms: list[Term] = []
    for name in covariates:
        if samples and len(_levels(dataset, name)) > 1:
            field = cohort.read(samples, field_of(name), "covariates")
            terms += terms_for(name, field, samples.fields, dataset.notices)
    check_size(dataset.sample_names, len(terms), are_all_distinct=True)
    return replace(cohort, covariates=cohort.term_values(terms, samples), terms=terms)


def _shared_features(
    cohorts: Mapping[str, Dataset], rows: Mapping[str, Indices], barely_expressed: int
) -> Features:
    """Return the first cohort's names for the shared rows, with every cohort's notices."""
    first_name, first = next(iter(cohorts.items()))
    names = [name for dataset in cohorts.values() for name in dataset.sample_names]
    if len(set(names)) < len(names):
        names = [f"{cohort}:{name}" for cohort, x in cohorts.items() for name in x.sample_names]
    features = replace(
        first.features.taken(rows[first_name].tolist()),
        samples=names,
        notices=[x.about(name) for name, dataset in cohorts.items() for x in dataset.notices],
        barely_expressed=barely_expressed,
        originals=[],
        lanes=[],
        written_range=[],
    )
    features.notices.append(on_sharing(cohorts, len(set(features.genes[: features.expressed]))))
    return replace(features, lacking=lacking_cohorts(cohorts, features))


def _standardised(cohorts: Mapping[str, Dataset], rows: Mapping[str, Indices]) -> Floats:
    """Return the values side by side.

    Each row keeps its mean in the first cohort, which tells the most expressed of a gene's rows.
    """
    parts, means = [], []
    for name, dataset in cohorts.items():
        values = dataset.cohort.select(dataset.values[rows[name]])
        means.append(np.nanmean(values, axis=1, keepdims=True))
        values -= means[-1]
        values /= np.nanstd(values, axis=1, ddof=1, keepdims=True)
        values += means[0]
        parts.append(values)
    return np.ascontiguousarray(np.hstack(parts))


def _joined_cohort(cohorts: Mapping[str, Dataset], config: Mapping[str, Any]) -> Cohort:
    parts = [dataset.cohort for dataset in cohorts.values()]
    origins = np.repeat(np.arange(len(parts)), [part.columns.size for part in parts])
    entries, further, donors = [], [], []
    first_entry = first_donor = 0
    for dataset, part in zip(cohorts.values(), parts, strict=True):
        blanks = np.full(part.entries.size, BLANK_ENTRY)
        entries.append(first_entry + part.entries if dataset.samples else blanks)
        further += [[first_entry + entry for entry in pair] for pair in part.further_entries]
        own_donors = part.donors if part.donors.size else np.arange(part.columns.size)
        donors.append(first_donor + own_donors)
        first_entry += dataset.samples.size if dataset.samples else 0
        first_donor += part.columns.size
    own_terms = scipy.linalg.block_diag(*(part.covariates for part in parts))
    intercepts = np.eye(len(parts))[origins, 1:]
    return Cohort(
        columns=np.arange(origins.size),
        entries=np.concatenate(entries),
        covariates=np.hstack([own_terms, intercepts]),
        notices=[],
        donors=numbered(np.concatenate(donors)),
        covariate_names=list(config["covariates"]),
        donor_field=config["donor"],
        terms=[term for part in parts for term in part.terms],
        further_entries=further,
        origins=origins,
        names=list(cohorts),
    )
