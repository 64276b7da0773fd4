"""Find a target's row, and the rows that are its predictors."""

import re
from dataclasses import dataclass

import numpy as np

from hdci.arrays import Floats, Indices
from hdci.errors import InputError, did_you_mean, some_of
from hdci.genes.identifiers import human_genes
from hdci.study.cohort import FEWEST_SAMPLES, Cohort
from hdci.study.expression import Features


@dataclass(frozen=True)
class Target:
    """`row` is the response, `predictors` the rows used, and `samples` those with a response."""

    name: str
    row: int
    predictors: Indices
    samples: Indices
    notices: list[str]


def _rows_named(name: str, features: Features) -> list[int]:
    def rows_where(wanted: str, names: list[str]) -> list[int]:
        return [row for row, each in enumerate(names) if each.casefold() == wanted.casefold()]

    if name in features.ids and f"{name}~2" not in features.ids:
        return [features.ids.index(name)]
    if rows := rows_where(name, features.symbols) or rows_where(name, features.ids):
        return rows
    unversioned = [re.sub(r"(\.\d+)?(~\d+)?$", "", each) for each in (name, *features.ids)]
    if rows := rows_where(unversioned[0], unversioned[1:]):
        return rows
    match = human_genes().find(name)
    present = [symbol for symbol in match.candidates if symbol in features.symbols]
    if len(present) > 1:
        raise InputError(f"Target {name!r} is an alias of {some_of(present)}. Name one of those.")
    # Another transcript of the same gene is no stand-in for one asked for by its accession.
    if present and match.matched_by != "transcript":
        return rows_where(present[0], features.symbols)
    if name in features.samples:
        raise InputError(f"Target {name!r} was read as a sample. Set `orientation` the other way.")
    hint = did_you_mean(name, {*features.ids, *features.symbols} - {""})
    if present:
        hint = f" It is a transcript of {present[0]}, which has other rows."
    raise InputError(
        f"Target {name!r} is not in the expression table.{hint} "
        f"Give a gene symbol or a row's id, such as {some_of(features.ids[:2])}."
    )


def choose_target(
    name: str,
    keep_own: bool,
    values: Floats,
    features: Features,
    cohort: Cohort,
    screen: Floats | None,
) -> Target:
    """Of a gene's rows, take the one most correlated with the label, or else the most expressed."""
    rows, notices = _rows_named(name, features), []
    profiles = cohort.select(values[rows])
    known = ~np.isnan(profiles)
    needed = FEWEST_SAMPLES + cohort.covariates.shape[1]
    usable = [k.sum() >= needed and np.ptp(p[k]) > 0 for p, k in zip(profiles, known, strict=True)]
    if not any(usable):
        raise InputError(
            f"Target {name!r} is constant or has under {needed} values. Choose another."
        )
    if screen is not None and not np.isnan(screen[rows]).all():
        merit, rule = np.nan_to_num(np.abs(screen[rows])), "the most correlated with the label"
    else:
        merit, rule = (
            np.nansum(profiles, axis=1) / np.maximum(known.sum(axis=1), 1),
            "the most expressed",
        )
    best = int(np.argmax(np.where(usable, merit, -np.inf)))
    row, genes = rows[best], np.array(features.genes)
    choice = f", {rule} of its {len(rows)} rows" if len(rows) > 1 else ""
    notices.append(f"{name}: the response is {features.ids[row]}{choice}.")

    others = np.delete(np.arange(genes.size), row)
    own = others[genes[others] == genes[row]]
    if own.size:
        fate = "stay among" if keep_own else "are dropped from"
        notices.append(
            f"{name}: its other rows {fate} the predictors: "
            f"{some_of(features.ids[i] for i in own)}."
        )
    if not known[best].all():
        notices.append(
            f"{name}: {np.sum(~known[best])} samples lack the response and are left out."
        )
    predictors = others if keep_own else others[genes[others] != genes[row]]
    return Target(name, row, predictors, np.flatnonzero(known[best]), notices)
