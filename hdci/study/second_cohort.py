"""Read a second cohort: the first's genes, covariates and donors, in other samples."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hdci.common.arrays import Floats, Indices, every_nth
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Level, Notice, warning
from hdci.formats.elements import Wanted
from hdci.formats.memory import TableSource
from hdci.formats.samples import Samples, read_samples
from hdci.inference.samples.repeats import shared_samples
from hdci.reading.expression import read_matrix
from hdci.reading.features import Features
from hdci.study.cohort import FEWEST_SAMPLES
from hdci.study.covariates import field_of
from hdci.study.dataset import Dataset, cohort_of

_FEWEST_SHARED, _LEAST_SHARE = 20, 0.02
# These describe the first file, and say nothing of another.
_UNSET = {"orientation": "auto", "min_expression": None, "regulators": None}


def read_second(
    path: TableSource, sample_table: TableSource | None, first: Dataset, config: Mapping[str, Any]
) -> tuple[Dataset, Indices]:
    """Return the second cohort, and its row for each of the first's, or −1."""
    settings = {**config, **_UNSET}
    element = _wanted(config, "validation_element", "element")
    hint = first.features.ids[0]
    values, features = read_matrix(path, settings, hint, lenient=True, element=element)
    samples = None
    if sample_table:
        wanted_table = _wanted(config, "validation_samples_element", "samples_element")
        samples = read_samples(sample_table, config["encoding"], element.name, wanted_table)
    notices = [*features.notices, *(samples.notices if samples else [])]
    cohort = cohort_of(features, samples, settings | _fields_in(samples, config, notices))
    notices += cohort.notices
    second = Dataset(values, features, cohort, None, notices, samples)

    rows = _matching_rows(first.features, second)
    predictors = (
        np.arange(len(rows)) if first.cohort.regulators is None else first.cohort.regulators
    )
    shared = predictors[rows[predictors] >= 0]
    genes, wanted = (np.unique(first.groups[each]).size for each in (shared, predictors))
    if genes < max(min(_FEWEST_SHARED, wanted / 2), _LEAST_SHARE * wanted):
        raise InputError(
            f"{path} has only {genes:,} of the first cohort's {wanted:,} genes. Its rows are "
            f"such as {some_of(features.ids[:3])}, and the first's "
            f"{some_of(first.features.ids[:3])}. "
            "Check that it is the right file, or name its rows with `id_table`."
        )
    level = Level.WARNING if genes < wanted / 2 else Level.INFO
    notices.append(Notice(f"{path} has {genes:,} of the first cohort's {wanted:,} genes.", level))
    if config["regulators"]:
        second.cohort = replace(cohort, regulators=np.unique(rows[shared]))
    pairs = np.flatnonzero(rows[: first.features.expressed] >= 0)
    return _without_shared_samples(path, first, second, pairs, rows[pairs]), rows


def _wanted(config: Mapping[str, Any], key: str, first_key: str) -> Wanted:
    """Return the element that `key` names, or else the first cohort's, in case the file has it."""
    if name := config.get(key):
        return Wanted(name, key)
    return Wanted(config.get(first_key), key, is_borrowed=True)


def _fields_in(
    samples: Samples | None, config: Mapping[str, Any], notices: list[Notice]
) -> dict[str, Any]:
    """Return the settings `covariates` and `donor`, as far as this table has their fields."""

    def has(name: str | None) -> bool:
        return bool(name and samples and samples.find(field_of(name)))

    if absent := [
        name for name in [*config["covariates"], config["donor"]] if name and not has(name)
    ]:
        notices.append(
            warning(
                f"the second cohort is not adjusted for {some_of(absent)}. Give those fields "
                "in `validation_samples`."
            )
        )
    donor = config["donor"] if has(config["donor"]) else None
    return {"covariates": list(filter(has, config["covariates"])), "donor": donor}


def _matching_rows(first: Features, second: Dataset) -> Indices:
    """Match rows by their id, or else by their gene, to its most expressed row."""
    features = second.features
    levels: Floats = np.nan_to_num(second.expressed).sum(axis=1)
    by_gene = {features.genes[row].casefold(): row for row in np.argsort(levels).tolist()}
    by_id = {name: row for row, name in enumerate(features.ids[: features.expressed])}
    for name in by_id.keys() - first.ids:
        if name.endswith("~2"):  # an id that only the second table repeats names no one row
            by_id.pop(name.removesuffix("~2"), None)
    rows = np.full(len(first.ids), -1)
    for at, (name, gene) in enumerate(zip(first.ids, first.genes, strict=True)):
        row = by_id.get(name, -1)
        # Two platforms may number their probes alike.
        symbols = {features.symbols[row], first.symbols[at]} - {""}
        is_other_gene = row >= 0 and len(symbols) == 2
        rows[at] = by_gene.get(gene.casefold(), -1) if row < 0 or is_other_gene else row
    return rows


def _without_shared_samples(
    path: TableSource, first: Dataset, second: Dataset, ours: Indices, theirs: Indices
) -> Dataset:
    names = [[each.features.samples[at] for at in each.cohort.columns] for each in (first, second)]
    some = every_nth(ours.size, 2000)
    one = first.cohort.select(first.values[ours[some]])
    other = second.cohort.select(second.values[theirs[some]])
    is_shared = shared_samples(one, other, *names)
    if not is_shared.any():
        if alike := [name for name in names[1] if name in set(names[0])]:
            second.notices.append(
                warning(
                    f"{len(alike):,} sample names are in both tables, with other values: "
                    f"{some_of(alike)}. If they are the same patients, leave them out of the "
                    "second."
                )
            )
        return second
    listed = some_of(np.array(names[1])[is_shared])
    count = f"{is_shared.sum():,} of the {is_shared.size:,} samples of {path}"
    problem = f"{count} are in both tables: {listed}."
    if np.sum(~is_shared) < FEWEST_SAMPLES + second.cohort.covariates.shape[1]:
        raise InputError(f"{problem} Too few others are left. Give a cohort of other samples.")
    second.notices.append(warning(f"{problem} They are left out of the second cohort."))
    return second.on_samples(np.flatnonzero(~is_shared))
