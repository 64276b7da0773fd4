"""How the files were read, for `hdci check` and for the report."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from hdci.advice.fields import SuspectFields, suspect_fields
from hdci.common.arrays import Floats, every_nth
from hdci.common.errors import some_of
from hdci.data.dataset import Dataset, shared_fields
from hdci.data.features import Features
from hdci.data.fields import levels_of, numbers_of
from hdci.genes.naming import renamings
from hdci.stats.standardize import share_at_floor

_ROWS = 3000
_OUTLYING_MADS, _OUTLYING_RATIO = 5, 1.5


class Overview(NamedTuple):
    facts: dict[str, str]
    fields: dict[str, str]
    renamed: list[str]


def _identifiers(features: Features) -> str:
    named = sum(map(bool, features.symbols[: features.expressed]))
    ways = Counter(features.matched_by[: features.expressed]).most_common()
    how = ", ".join(f"{way} {count:,}" for way, count in ways)
    return f"{named / features.expressed:.1%} of the rows have a gene's name ({how})"


def _scale(values: Floats, all_values: Floats, written_range: list[float]) -> str:
    """Describe the scale from a sample of the rows, and the range from all the rows."""
    known = values[~np.isnan(values)]
    if not known.size:
        return "no values"
    lowest, median, highest = np.nanmin(all_values), np.median(known), np.nanmax(all_values)
    kind = "logged" if lowest < 0 or highest <= 100 else "not logged"
    if not np.any(known % 1):
        kind = "whole numbers, such as raw counts"
    if written_range and not np.isclose(written_range[1], highest):
        low, high = written_range
        kind = f"from {low:,.4g} to {high:,.6g} as written. As fitted: {kind}"
    return (
        f"{kind}, from {lowest:,.4g} to {highest:,.6g} with median {median:,.4g}; "
        f"{np.isnan(all_values).mean():.1%} missing; "
        f"{np.mean(share_at_floor(values) > 0.5):.0%} of the rows at their lowest in most samples"
    )


def outlying_samples(values: Floats, names: list[str]) -> list[str]:
    """Return the samples that are outliers by their distance from the median expression profile."""
    values = values[(share_at_floor(values) <= 0.5) & ~np.isnan(values).any(axis=1)]
    if len(values) < 10:
        return []
    deviations = np.abs(values - np.median(values, axis=1, keepdims=True))
    distances = np.mean(deviations / deviations.mean(axis=1, keepdims=True), axis=0)
    usual = np.median(distances)
    mad = 1.4826 * np.median(np.abs(distances - usual))
    far = np.flatnonzero(distances > max(usual + _OUTLYING_MADS * mad, _OUTLYING_RATIO * usual))
    far = far[np.argsort(-distances[far])]
    return [f"{names[index]} ({distances[index] / usual:.1f}×)" for index in far]


def _field(cells: list[str]) -> str:
    numbers, levels = numbers_of(cells), Counter(levels_of(cells))
    missing = levels.pop("", 0)
    suffix = f"; {missing} missing" if missing else ""
    if None not in numbers and len(levels) > 5:
        known = np.array(numbers, dtype=float)
        return f"a number from {np.nanmin(known):g} to {np.nanmax(known):g}{suffix}"
    if len(levels) == len(cells):
        return f"a different value for each sample, such as {cells[0][:60]}"
    spelled = dict(zip(levels_of(cells), cells, strict=True))
    listed = (f"{spelled[level][:50]} ({count})" for level, count in levels.most_common())
    return (some_of(listed, 8) + suffix).lstrip("; ")


def _donors(dataset: Dataset, suspects: SuspectFields) -> str:
    cohort = dataset.cohort
    known = "no two samples are known to share one."
    if cohort.donors.size:
        source = f"the field {cohort.donor_field}" if cohort.donor_field else "near copies"
        known = f"{cohort.donors.max() + 1:,}, going by {source}."
    return " ".join([known, *suspects.donor_warnings])


def _batches(suspects: SuspectFields) -> str:
    described = (
        f"{batch.name} looks like one, and explains {batch.share:.0%} of the table's variance. "
        f"If it is technical, and not biology, add {batch.option}."
        for batch in suspects.batches
    )
    return " ".join(described) or "no unused field looks like one."


def overview(dataset: Dataset) -> Overview:
    features, cohort, samples = dataset.features, dataset.cohort, dataset.samples
    names = dataset.sample_names
    values = cohort.select(dataset.expressed[every_nth(features.expressed, _ROWS)])
    others = (f"{name} ({why})" for name, why in features.annotation.items())
    used = f"{len(names):,}"
    if names != features.samples:
        used += f" of {len(features.samples):,}"
    outlying, ids = outlying_samples(values, names), features.ids[: features.expressed]
    suspects = suspect_fields(dataset)
    facts = {
        "Genes": f"{len(ids):,} rows, of {len(set(features.genes[: len(ids)])):,} genes: "
        f"{some_of(ids, 4)}",
        "Samples": f"{used}: {some_of(names, 4)}",
        "Donors": _donors(dataset, suspects),
        "Batches": _batches(suspects),
        "Annotation": some_of(others, 12) or "none",
        "Organism": features.organism,
        "Identifiers": _identifiers(features),
        "Values": _scale(values, cohort.select(dataset.expressed), features.written_range),
        "Outlying samples": "none"
        if not outlying
        else f"{some_of(outlying, 10)} as far from the typical sample as is usual. They are "
        "fitted; `exclude_columns` leaves them out.",
    }
    if cohort.names:
        sizes = zip(cohort.names, np.bincount(cohort.origins), strict=True)
        facts = {"Cohorts": ", ".join(f"{name} ({size:,})" for name, size in sizes)} | facts
        facts["Values"] = "standardised within each cohort. The notices say how each was read."
    fields = {}
    if samples:
        genes = shared_fields(samples, features)
        for name, cells in samples.fields.items():
            if name not in genes:
                fields[name] = _field([cells[entry] for entry in cohort.entries])
    renamed = renamings(features.own_names, features.symbols) if features.own_names else []
    return Overview(facts, fields, renamed)
