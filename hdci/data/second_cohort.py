"""Read a second cohort: the first's genes, covariates and donors, in other samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hdci.common.arrays import Indices
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, Severity, warning
from hdci.data.cohort import Cohort
from hdci.data.dataset import Dataset, ReadOptions, read_cohort
from hdci.data.stacking import are_too_few, matching_rows, without_shared_samples
from hdci.data.targets import GENE, Target
from hdci.formats.elements import ElementChoice
from hdci.formats.record import TableSource


@dataclass(frozen=True)
class CohortPair:
    """Two cohorts. `rows` has the second's row for each of the first's, or −1."""

    first: Dataset
    second: Dataset
    rows: Indices
    source: str

    def counterpart(self, target: Target) -> Target:
        """Return the same target in the second cohort."""
        second = self.second
        if target.kind != GENE and second.samples is None:
            raise InputError(
                f"Set `validation_samples` to a table with {target.name} for {self.source}."
            )
        try:
            if target.kind != GENE:
                return second.outcome(target.name, first=target)
            row = self.rows[target.row]
            return second.target(
                second.features.ids[row] if row >= 0 else self.first.features.genes[target.row]
            )
        except InputError as error:
            raise InputError(
                f"The second cohort, {self.source}, cannot test {target.name}. {error} Or leave "
                "that target out, or unset `validation`."
            ) from None


# These settings describe only the first cohort's file.
_UNSET = {"orientation": "auto", "min_expression": None, "regulators": None}


def read_second(
    path: TableSource, sample_table: TableSource | None, first: Dataset, config: Mapping[str, Any]
) -> tuple[Dataset, Indices]:
    """Return the second cohort, and its row for each of the first's, or −1."""
    reading = ReadOptions(
        element=_wanted(config, "validation_element", "element"),
        samples_element=_wanted(config, "validation_samples_element", "samples_element"),
        gene_hint=first.features.ids[0],
        is_lenient=True,
    )
    second = read_cohort(path, sample_table, {**config, **_UNSET}, reading)
    features, cohort, notices = second.features, second.cohort, second.notices
    before_cohorts = len(notices) - len(cohort.notices)
    notices[before_cohorts:before_cohorts] = _missing_fields_warning(cohort, config)

    rows = matching_rows(first.features, second.expressed, features)
    predictors = (
        np.arange(len(rows)) if first.cohort.regulators is None else first.cohort.regulators
    )
    shared = predictors[rows[predictors] >= 0]
    genes, wanted = (np.unique(first.groups[each]).size for each in (shared, predictors))
    if are_too_few(genes, wanted):
        raise InputError(
            f"{path} has only {genes:,} of the first cohort's {wanted:,} genes. Its rows are "
            f"such as {some_of(features.ids[:3])}, and the first's "
            f"{some_of(first.features.ids[:3])}. "
            "Check that it is the right file, or name its rows with `id_table`."
        )
    level = Severity.WARNING if genes < wanted / 2 else Severity.INFO
    notices.append(Notice(f"{path} has {genes:,} of the first cohort's {wanted:,} genes.", level))
    if config["regulators"]:
        second.cohort = replace(cohort, regulators=np.unique(rows[shared]))
    return second, rows


def without_repeated_samples(cohorts: CohortPair, earlier: Sequence[CohortPair]) -> CohortPair:
    """Drop a second cohort's samples that are also in the first, or in an `earlier` one."""
    first, second = cohorts.first, cohorts.second
    own_rows = np.arange(len(first.values))
    checked = [
        ("the first cohort", first, own_rows),
        *((x.source, x.second, x.rows) for x in earlier),
    ]
    for name, dataset, rows in checked:
        pairs = np.array([rows, cohorts.rows])[:, : first.features.expressed]
        pairs = pairs[:, (pairs >= 0).all(axis=0)]
        second = without_shared_samples(dataset, second, pairs, (name, cohorts.source))
    return replace(cohorts, second=second)


def _wanted(config: Mapping[str, Any], key: str, first_key: str) -> ElementChoice:
    """Return the element that `key` names, or else the first cohort's element as a fallback."""
    if name := config.get(key):
        return ElementChoice(name, key)
    return ElementChoice(config.get(first_key), key, is_borrowed=True)


def _missing_fields_warning(cohort: Cohort, config: Mapping[str, Any]) -> list[Notice]:
    """Warn of the covariates and the donor whose fields this cohort lacks."""
    wanted, present = [*config["covariates"], config["donor"]], cohort.covariate_names
    absent = [name for name in wanted if name and name not in (*present, cohort.donor_field)]
    if not absent:
        return []
    return [
        warning(
            f"the second cohort is not adjusted for {some_of(absent)}. Give those fields "
            "in `validation_samples`."
        )
    ]
