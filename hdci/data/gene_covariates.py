"""A gene as a covariate, as in `covariates=gene:MYCN`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.config.keys import gene_of
from hdci.data.cohort import Cohort
from hdci.data.covariates import Term
from hdci.data.features import Features, rows_for, target_not_found
from hdci.data.targets import best_row
from hdci.formats.samples import SampleTable


def usable_row(covariate: str, cohort: Cohort, values: Floats, features: Features) -> int | None:
    """Return the most expressed row of a covariate's gene that varies, if there is one."""
    rows = rows_for([gene_of(covariate)], features).get(gene_of(covariate))
    return best_row(features.unshared_among(rows), values, cohort, None)[0] if rows else None


def covariate_rows(cohort: Cohort, features: Features) -> list[int]:
    """Return every row of the genes that are covariates."""
    genes = list(filter(None, map(gene_of, cohort.covariate_names)))
    named = rows_for(genes, features) if genes else {}
    return [own for rows in named.values() for row in rows for own in features.own_rows(row)]


def term_values(
    terms: Sequence[Term],
    cohort: Cohort,
    samples: SampleTable | None,
    values: Floats,
    features: Features,
) -> Floats:
    """Return (samples, terms). A gene is standardised, so that its weight suits another cohort."""
    columns = cohort.term_values(terms, samples)
    for column, (name, _) in zip(columns.T, terms, strict=True):
        if gene_of(name) and (row := usable_row(name, cohort, values, features)) is not None:
            own = cohort.select(values[row])
            column[:] = np.nan_to_num((own - np.nanmean(own)) / np.nanstd(own))
    return columns


def with_gene_covariates(
    covariates: Sequence[str], cohort: Cohort, values: Floats, features: Features
) -> Cohort:
    """Return the cohort with a term for each of these covariates, which are genes."""
    if not covariates:
        return cohort
    for name in covariates:
        gene, row = gene_of(name), usable_row(name, cohort, values, features)
        if not rows_for([gene], features):
            raise InputError(str(target_not_found(gene, features)).replace("Target", "Covariate"))
        if row is None:
            raise InputError(f"Covariate {name!r} is constant, or mostly missing. Remove it.")
        cohort.notices.append(
            Notice(f"Covariate {name}: the row {features.ids[row]}. The gene is no predictor.")
        )
    terms: list[Term] = [(name, None) for name in covariates]
    columns = term_values(terms, cohort, None, values, features)
    return replace(
        cohort,
        covariates=np.hstack([cohort.covariates, columns]),
        terms=cohort.terms + terms,
        covariate_names=[*cohort.covariate_names, *covariates],
    )
