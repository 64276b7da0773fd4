"""Detect a target with imputed or mostly absent values, which needs the stricter test."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.notices import Notice
from hdci.data.dataset import Dataset
from hdci.data.targets import GENE, Target
from hdci.mixed import Fit, Response, collapse_warning, fit_each
from hdci.stats.standardize import barely_expressed_warning


class CohortChecks(NamedTuple):
    """A target's warnings from each cohort alone, and the cohorts where it seems `imputed`."""

    notices: list[Notice]
    imputed: list[str]


def fit_warnings(target: Target, values: Floats, fit: Fit) -> list[Notice]:
    notices = barely_expressed_warning(target.name, values) if target.kind == GENE else []
    if target.kind == GENE and fit.looks_imputed():
        notices.append(collapse_warning(target.name, values))
    elif fit.is_strict:
        notices.append(
            Notice(
                f"{target.short_name}: its list comes from a stricter test, since a group of "
                "genes follows it more closely than chance allows."
            )
        )
    return notices


def in_each_cohort(dataset: Dataset, targets: Sequence[Target]) -> list[CohortChecks]:
    """Check each gene target separately in each cohort, since pooling can hide a problem."""
    checks = [CohortChecks([], []) for _ in targets]
    genes = [index for index, target in enumerate(targets) if target.kind == GENE]
    for name, cohort in dataset.cohort.parts() if dataset.cohort.names and genes else ():
        part = replace(dataset, cohort=cohort)
        spectrum = part.spectrum
        values = [part.values[targets[index].row, cohort.columns] for index in genes]
        own = [spectrum.predictors_in(part.own_rows(targets[index])) for index in genes]
        for position, fit in fit_each(spectrum, Response.of_each(spectrum, np.array(values), own)):
            target, (notices, imputed) = targets[genes[position]], checks[genes[position]]
            found = barely_expressed_warning(target.name, values[position])
            if fit.looks_imputed():
                found.append(collapse_warning(target.name, values[position]))
                imputed.append(name)
            notices += [notice.about(f"in {name}") for notice in found]
    return checks
