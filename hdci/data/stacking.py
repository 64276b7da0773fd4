"""Several cohorts as one data set: their shared genes, each standardised within each cohort.

Each cohort has its own intercept and its own terms for the covariates, so that no difference
between cohorts is left for a gene to explain.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices, Mask, every_nth, varies
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.config.keys import gene_of
from hdci.data.cohort import MIN_SAMPLES, Cohort, check_size
from hdci.data.covariates import Term, field_of, terms_for
from hdci.data.dataset import Dataset, with_regulators
from hdci.data.features import Features
from hdci.data.fields import levels_of
from hdci.data.gene_covariates import usable_row, with_gene_covariates
from hdci.formats.samples import BLANK_ENTRY, stacked_samples
from hdci.stats.donors import numbered
from hdci.stats.repeats import shared_samples
from hdci.stats.standardize import MAX_MISSING

# The genes that the cohorts share

_MIN_SHARED, _MIN_SHARE = 20, 0.02


def rows_with_same_id(first: Features, second: Features, count: int) -> Indices:
    """Return the row with the same id among the second table's first `count`, or −1."""
    by_id = {name: row for row, name in enumerate(second.ids[:count])}
    for name in by_id.keys() - first.ids:
        if name.endswith("~2"):  # an id that only the second table repeats is ambiguous
            by_id.pop(name.removesuffix("~2"), None)
    rows = np.full(len(first.ids), -1)
    for index, name in enumerate(first.ids):
        row = by_id.get(name, -1)
        # Two platforms may number their probes alike.
        is_other_gene = len({second.symbols[row], first.symbols[index]} - {""}) == 2
        rows[index] = -1 if is_other_gene else row
    return rows


def matching_rows(first: Features, values: Floats, second: Features) -> Indices:
    """Return the second table's row for each of the first's, or −1.

    Rows match by their id, or else by their gene, to its most expressed row. `values` has those of
    the second table's rows that may match.
    """
    levels: Floats = np.nansum(values, axis=1)
    by_gene = {second.genes[row].casefold(): row for row in np.argsort(levels).tolist()}
    by_id = rows_with_same_id(first, second, len(values))
    return np.where(by_id >= 0, by_id, [by_gene.get(x.casefold(), -1) for x in first.genes])


def are_too_few(shared: int, wanted: int) -> bool:
    return shared < max(min(_MIN_SHARED, wanted / 2), _MIN_SHARE * wanted)


def varying_rows(dataset: Dataset) -> Indices:
    """Return the rows that have more than one value among the cohort's samples."""
    return np.flatnonzero(varies(dataset.cohort.select(dataset.values)))


def shared_genes_notice(cohorts: Mapping[str, Dataset], shared: int) -> Notice:
    """Report the number of shared genes, and the cohort that lacks most. Too few is an error."""
    genes = {}
    for name, dataset in cohorts.items():
        rows = dataset.features.expressed_among(varying_rows(dataset).tolist())
        genes[name] = {dataset.features.genes[row].casefold() for row in rows}
    without = {
        name: len(set.intersection(*(genes[other] for other in genes if other != name)))
        for name in reversed(genes)  # in a tie, name the later cohort
    }
    costliest = max(without, key=without.__getitem__)
    opening = f"The {len(cohorts)} cohorts share {counted(shared, 'gene')}"
    if without[costliest] <= shared and shared:
        return Notice(f"{opening}.")
    lacked = set.intersection(*(genes[x] for x in genes if x != costliest)) - genes[costliest]
    another = next(dataset for name, dataset in cohorts.items() if name != costliest)
    names = dict.fromkeys(gene for gene in another.features.genes if gene.casefold() in lacked)
    cost = f"{costliest} costs the most: without it they would share {without[costliest]:,}."
    if names:
        cost += f" That cohort lacks {some_of(names)}."
    if not shared or are_too_few(shared, without[costliest]):
        examples = (f"{some_of(x.features.ids[:2])} in {name}" for name, x in cohorts.items())
        raise InputError(
            f"{opening}, which is too few. {cost} The rows are such as {'; '.join(examples)}. "
            "Check that these are the right files, or name their rows with `id_table`."
        )
    if shared < without[costliest] / 2:
        return warning(f"{opening[0].lower()}{opening[1:]}. {cost} Consider it for `validation`.")
    return Notice(f"{opening}. {cost}")


def missing_genes_by_cohort(cohorts: Mapping[str, Dataset], kept: Features) -> dict[str, list[str]]:
    """Return, for each cohort, the names that another has and it lacks or has as a constant."""
    present: dict[str, set[str]] = {}
    gene_of: dict[str, str] = {}
    for name, dataset in cohorts.items():
        features = dataset.features
        present[name] = {features.genes[row] for row in varying_rows(dataset).tolist()}
        gene_of |= dict(zip([*features.ids, *features.genes], 2 * features.genes, strict=True))
    lost = {name: gene for name, gene in gene_of.items() if gene not in kept.rows_of_gene}
    return {
        cohort: [name for name, gene in lost.items() if gene not in genes]
        for cohort, genes in present.items()
    }


# Samples that occur in two cohorts

_MAX_ROWS = 2000


def without_shared_samples(
    first: Dataset, second: Dataset, pairs: Indices, names: tuple[str, str]
) -> Dataset:
    """Return `second` without the samples that `first` has, and add a warning to its notices.

    `pairs` is (2, genes), with each data set's rows for the same genes. `names` has the two tables'
    names.
    """
    samples = [each.sample_names for each in (first, second)]
    ours, theirs = pairs[:, every_nth(max(pairs.shape[1], 1), _MAX_ROWS)]
    one = first.cohort.select(first.values[ours])
    other = second.cohort.select(second.values[theirs])
    is_shared = shared_samples(one, other, *samples)
    both = f"both tables, {names[0]} and {names[1]}"
    if not is_shared.any():
        known = set(samples[0])
        if alike := [name for name in samples[1] if name in known]:
            second.notices.append(
                warning(
                    f"{len(alike):,} sample names are in {both}, with other values: "
                    f"{some_of(alike)}. If they are the same patients, leave them out of the "
                    "second."
                )
            )
        return second
    listed = some_of(np.array(samples[1])[is_shared])
    count = f"{is_shared.sum():,} of the {is_shared.size:,} samples of {names[1]}"
    problem = f"{count} are in both tables: {listed}. The other table is {names[0]}."
    if np.sum(~is_shared) < MIN_SAMPLES + second.cohort.covariates.shape[1]:
        raise InputError(f"{problem} Too few others are left. Give a cohort of other samples.")
    second.notices.append(warning(f"{problem} They are left out of {names[1]}."))
    return second.for_samples(np.flatnonzero(~is_shared))


# The joined data set

_UNITS = Notice(
    "Each gene is standardised within each cohort, so its unit is one standard deviation there."
)


def stacked(parts: Mapping[str, Dataset], config: Mapping[str, Any]) -> Dataset:
    """Join cohorts, given by name and still without their covariates, into one data set."""
    cohorts = dict(parts)
    rows = _rows_in_each(cohorts, np.all)
    for one, other in combinations(cohorts, 2):
        pairs = np.array([rows[one], rows[other]])
        cohorts[other] = without_shared_samples(cohorts[one], cohorts[other], pairs, (one, other))
    field_warnings = _missing_fields_warnings(cohorts, config)
    for name, dataset in cohorts.items():
        dataset.cohort = _with_covariates(name, dataset, config["covariates"])

    # A gene that is constant in some cohort is not fitted, but is kept so that it can be reported.
    rows = _rows_in_each(cohorts, np.any)
    is_constant = {x: ~np.isin(rows[x], varying_rows(cohorts[x])) for x in cohorts}
    is_barely_expressed = {x: rows[x] >= cohorts[x].features.expressed for x in cohorts}
    is_low = np.any([*is_constant.values(), *is_barely_expressed.values()], axis=0)
    reasons = _reasons_for_loss(cohorts, rows, is_constant, is_barely_expressed)
    rows = {name: own[np.argsort(is_low, kind="stable")] for name, own in rows.items()}
    features = _shared_features(cohorts, rows, int(is_low.sum()))
    first_name, first = next(iter(cohorts.items()))
    sds = _row_sds(first.cohort.select(first.values[rows[first_name]]))
    features = replace(features, left_out=features.left_out | reasons, first_spreads=sds)
    features.notices.extend([*_lost_rows_notices(reasons), *field_warnings, _UNITS])
    samples = stacked_samples([dataset.samples for dataset in cohorts.values()])
    cohort = with_regulators(_joined_cohort(cohorts, config), features, samples, config)
    return Dataset.matched(_standardised(cohorts, rows), features, samples, cohort)


def _row_sds(values: Floats) -> Floats:
    """Return each row's standard deviation, or NaN if it has under two values."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanstd(values, axis=1, ddof=1)


def _reasons_for_loss(
    cohorts: Mapping[str, Dataset],
    rows: Mapping[str, Indices],
    is_constant: Mapping[str, Mask],
    is_barely_expressed: Mapping[str, Mask],
) -> dict[str, str]:
    """Return the reason, by id, for each row that is usable in some cohorts but not in all."""
    is_missing = {x: np.isnan(y.cohort.select(y.values[rows[x]])) for x, y in cohorts.items()}
    samples = sum(each.shape[1] for each in is_missing.values())
    is_often_missing = sum(each.sum(axis=1) for each in is_missing.values()) > MAX_MISSING * samples
    faults = {}
    for name in cohorts:
        faults[name] = np.select(
            [
                is_often_missing & (is_missing[name].mean(axis=1) > MAX_MISSING),
                is_constant[name],
                is_barely_expressed[name],
            ],
            ["often missing", "constant", "barely expressed"],
            "",
        )
    is_faulty = np.array([fault != "" for fault in faults.values()])
    first_name, first = next(iter(cohorts.items()))
    reasons = {}
    for index in np.flatnonzero(is_faulty.any(axis=0) & ~is_faulty.all(axis=0)).tolist():
        name = list(cohorts)[is_faulty[:, index].argmax()]
        reasons[first.features.ids[rows[first_name][index]]] = f"{faults[name][index]} in {name}"
    return reasons


def _lost_rows_notices(reasons: Mapping[str, str]) -> list[Notice]:
    ids_of: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        ids_of.setdefault(reason, []).append(name)
    return [
        Notice(f"These rows are {reason}, and so are fitted in no cohort: {some_of(ids)}.")
        for reason, ids in ids_of.items()
    ]


def _rows_in_each(
    cohorts: Mapping[str, Dataset], varying_in: Callable[..., Mask]
) -> dict[str, Indices]:
    """Return each cohort's rows for the shared genes that vary in all of them, or in any."""
    (first_name, first), *others = cohorts.items()
    rows = {first_name: np.arange(len(first.values))}
    rows |= {name: matching_rows(first.features, x.values, x.features) for name, x in others}
    is_shared = varying_in([np.isin(rows[x], varying_rows(cohorts[x])) for x in cohorts], axis=0)
    is_shared &= np.min(list(rows.values()), axis=0) >= 0
    return {name: own[is_shared] for name, own in rows.items()}


def _levels(dataset: Dataset, covariate: str) -> set[str]:
    """Return a covariate's levels in one cohort, with "" for a missing value."""
    samples, name = dataset.samples, field_of(covariate)
    if gene_of(covariate):
        row = usable_row(covariate, dataset.cohort, dataset.values, dataset.features)
        return {""} if row is None else {"low", "high"}
    if not (samples and samples.find(name)):
        return {""}
    return set(levels_of(dataset.cohort.read(samples, name, "covariates").cells))


def _missing_fields_warnings(
    cohorts: Mapping[str, Dataset], config: Mapping[str, Any]
) -> list[Notice]:
    """Warn of the covariates and the donor that some cohorts lack, and stop if all do."""
    missing_from = {
        ("covariates", field_of(covariate)): [
            name for name, dataset in cohorts.items() if _levels(dataset, covariate) == {""}
        ]
        for covariate in config["covariates"]
    }
    if config["donor"]:
        names = [name for name, dataset in cohorts.items() if not dataset.cohort.donor_field]
        missing_from["donor", config["donor"]] = names
    notices = []
    for (key, field), names in missing_from.items():
        if len(names) == len(cohorts) and gene_of(field):
            raise InputError(f"No cohort has the gene of the covariate {field!r}. Check its name.")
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


def _with_covariates(source: str, dataset: Dataset, covariates: list[str]) -> Cohort:
    """Return the cohort with terms for those covariates that vary in it."""
    cohort, samples = dataset.cohort, dataset.samples
    terms: list[Term] = []
    varying = [name for name in covariates if len(_levels(dataset, name)) > 1]
    for name in varying:
        if samples and not gene_of(name):
            field = cohort.read(samples, field_of(name), "covariates")
            terms += terms_for(name, field, samples.fields, dataset.notices)
    check_size(source, dataset.sample_names, len(terms), are_all_distinct=True)
    cohort = replace(cohort, covariates=cohort.term_values(terms, samples), terms=terms)
    genes = list(filter(gene_of, varying))
    return with_gene_covariates(genes, cohort, dataset.values, dataset.features)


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
        transforms=sorted({x for each in cohorts.values() for x in each.features.transforms}),
    )
    features.notices.append(
        shared_genes_notice(cohorts, len(set(features.genes[: features.expressed])))
    )
    return replace(features, lacking=missing_genes_by_cohort(cohorts, features))


def _standardised(cohorts: Mapping[str, Dataset], rows: Mapping[str, Indices]) -> Floats:
    """Return the values side by side. A row is missing in a cohort where it is constant.

    Each row keeps its mean from the first cohort, so that a gene's most expressed row is still
    known.
    """
    parts, means = [], []
    for name, dataset in cohorts.items():
        values = dataset.cohort.select(dataset.values[rows[name]])
        is_constant = ~varies(values)
        values[is_constant] = np.arange(values.shape[1]) % 2  # only so that no step divides by zero
        means.append(np.nanmean(values, axis=1, keepdims=True))
        values -= means[-1]
        values /= np.nanstd(values, axis=1, ddof=1, keepdims=True)
        values += means[0]
        values[is_constant] = np.nan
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
        has_others=True,
    )
