"""How the files were read, for `hdci check` and for the report."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from hdci.arrays import Floats
from hdci.errors import some_of
from hdci.formats.samples import Samples
from hdci.genes.naming import renamings
from hdci.inference.standardize import share_at_floor
from hdci.study.covariates import levels_of, numbers_of
from hdci.study.dataset import Dataset
from hdci.study.features import Features

_ROWS = 3000
_OUTLYING_MADS, _OUTLYING_RATIO = 5, 1.5


class Overview(NamedTuple):
    facts: dict[str, str]
    fields: dict[str, str]
    renamed: list[str]


def _identifiers(features: Features) -> str:
    named, ways = sum(map(bool, features.symbols)), Counter(features.matched_by).most_common()
    how = ", ".join(f"{way} {count:,}" for way, count in ways)
    return f"{named / len(features.ids):.1%} of the rows have a gene's name ({how})"


def _scale(values: Floats) -> str:
    known = values[~np.isnan(values)]
    if not known.size:
        return "no values"
    lowest, median, highest = np.quantile(known, [0, 0.5, 1])
    kind = "logged" if lowest < 0 or highest <= 100 else "not logged"
    if not np.any(known % 1):
        kind = "whole numbers, such as raw counts"
    return (
        f"{kind}, from {lowest:,.4g} to {highest:,.6g} with median {median:,.4g}; "
        f"{1 - known.size / values.size:.1%} missing; "
        f"{np.mean(share_at_floor(values) > 0.5):.0%} of the rows at their lowest in most samples"
    )


def outlying_samples(values: Floats, names: list[str]) -> list[str]:
    """Samples far further from the typical one than the others are, over the expressed rows."""
    values = values[(share_at_floor(values) <= 0.5) & ~np.isnan(values).any(axis=1)]
    if len(values) < 10:
        return []
    deviations = np.abs(values - np.median(values, axis=1, keepdims=True))
    distances = np.mean(deviations / deviations.mean(axis=1, keepdims=True), axis=0)
    usual = np.median(distances)
    spread = 1.4826 * np.median(np.abs(distances - usual))
    far = np.flatnonzero(distances > max(usual + _OUTLYING_MADS * spread, _OUTLYING_RATIO * usual))
    far = far[np.argsort(-distances[far])]
    return [f"{names[at]} ({distances[at] / usual:.1f}×)" for at in far]


def _field(cells: list[str]) -> str:
    numbers, levels = numbers_of(cells), Counter(levels_of(cells))
    missing = levels.pop("", 0)
    gaps = f"; {missing} missing" if missing else ""
    if None not in numbers and len(levels) > 5:
        known = np.array(numbers, dtype=float)
        return f"a number from {np.nanmin(known):g} to {np.nanmax(known):g}{gaps}"
    if len(levels) == len(cells):
        return f"a different value for each sample, such as {cells[0][:60]}"
    spelled = dict(zip(levels_of(cells), cells, strict=True))
    listed = (f"{spelled[level][:50]} ({count})" for level, count in levels.most_common())
    return (some_of(listed, 8) + gaps).lstrip("; ")


def overview(dataset: Dataset, samples: Samples | None) -> Overview:
    features, cohort = dataset.features, dataset.cohort
    names = [features.samples[at] for at in cohort.columns]
    values = cohort.select(dataset.values[:: -(-len(dataset.values) // _ROWS)])
    others = (f"{name} ({why})" for name, why in features.annotation.items())
    used = f"{len(names):,}" + f" of {len(features.samples):,}" * (names != features.samples)
    outlying = outlying_samples(values, names)
    facts = {
        "Genes": f"{len(features.ids):,} rows, of {len(set(features.genes)):,} genes: "
        f"{some_of(features.ids, 4)}",
        "Samples": f"{used}: {some_of(names, 4)}",
        "Annotation": some_of(others, 12) or "none",
        "Organism": features.organism,
        "Identifiers": _identifiers(features),
        "Values": _scale(values),
        "Outlying samples": "none"
        if not outlying
        else f"{some_of(outlying, 10)} as far from the typical sample as is usual. They are "
        "fitted; `exclude_columns` leaves them out.",
    }
    fields = {
        name: _field([cells[entry] for entry in cohort.entries])
        for name, cells in (samples.fields if samples else {}).items()
    }
    renamed = renamings(features.own_names, features.symbols) if features.own_names else []
    return Overview(facts, fields, renamed)
