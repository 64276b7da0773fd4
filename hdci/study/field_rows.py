"""Rows of the expression table that are sample fields too, as in a table that holds both."""

from dataclasses import replace

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.errors import some_of
from hdci.common.notices import Notice
from hdci.formats.cells import squashed
from hdci.formats.samples import Samples
from hdci.reading.features import Features
from hdci.reading.gene_rows import SURE_MATCHES
from hdci.reading.sample_columns import centred_ranks
from hdci.study.cohort import Cohort
from hdci.study.screen import correlations
from hdci.study.targets import Target

_CLOSE, _SAME_ORDER = 0.7, 0.999  # a copy's correlation, and that of its ranks


def shared_fields(samples: Samples, features: Features) -> dict[str, int]:
    """Return the row of each field that is one.

    In a separate sample table, a field named after a gene is something else, such as its mutation.
    """
    row_of = {squashed(name): row for row, name in enumerate(features.ids)}
    rows = {name: row_of[key] for name in samples.fields if (key := squashed(name)) in row_of}
    if len(rows) > len(features.ids) / 2:
        return rows
    return {name: row for name, row in rows.items() if features.matched_by[row] not in SURE_MATCHES}


def rows_in_model(samples: Samples | None, features: Features, cohort: Cohort) -> list[int]:
    """Return the rows that are covariates or the donor."""
    if not (samples and cohort.roles):
        return []
    in_use = set(map(samples.find, cohort.roles))
    return [row for name, row in shared_fields(samples, features).items() if name in in_use]


def _copies(outcome: Floats, values: Floats, features: Features) -> list[int]:
    """Return the rows of no known gene that are the outcome by another name or unit."""
    close = np.flatnonzero(np.abs(correlations(values, outcome)) > _CLOSE).tolist()
    copies = []
    for row in close:
        known = ~np.isnan(values[row])
        agreement = centred_ranks(values[row, known]) @ centred_ranks(outcome[known])
        if abs(agreement) > _SAME_ORDER and features.matched_by[row] not in SURE_MATCHES:
            copies.append(row)
    return copies


def without_outcome_rows(
    target: Target, values: Floats, features: Features, samples: Samples, cohort: Cohort
) -> Target:
    """Return an outcome's target, less the predictors that are the outcome itself."""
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
