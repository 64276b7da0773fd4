"""Find a target's row, and the rows that are its predictors."""

import re
from dataclasses import dataclass

import numpy as np

from hdci.arrays import Floats, Indices
from hdci.errors import InputError, did_you_mean, some_of
from hdci.genes.identifiers import human_genes
from hdci.genes.organism import HUMAN
from hdci.genes.spelling import split_id
from hdci.study.cohort import FEWEST_SAMPLES, Cohort
from hdci.study.features import Features


@dataclass(frozen=True)
class Target:
    """`row` is the response, `predictors` the rows used, and `samples` those with a response."""

    name: str
    row: int
    predictors: Indices
    samples: Indices
    notices: list[str]


def _rows_called(name: str, names: list[str]) -> list[int]:
    """In this very spelling, or else in any case."""
    folded = name.casefold()
    rows = [row for row, each in enumerate(names) if each.casefold() == folded]
    return [row for row in rows if names[row] == name] or rows


def unversioned(name: str) -> str:
    return re.sub(r"(\.\d+)?(~\d+)?$", "", name)


def _not_found(name: str, features: Features, hint: str) -> InputError:
    reasons = {each.casefold(): why for each, why in features.left_out.items()}
    if name.casefold() in reasons:
        return InputError(
            f"Target {name!r} was left out of the genes ({reasons[name.casefold()]}). To fit it "
            "all the same, name it in `keep_rows`."
        )
    if name in features.samples:
        return InputError(f"Target {name!r} was read as a sample. Set `orientation` the other way.")
    if containing := [each for each in features.ids if name.casefold() in each.casefold()]:
        hint = hint or f" These rows contain it: {some_of(sorted(containing, key=len))}."
    hint = hint or did_you_mean(name, {*features.ids, *features.symbols} - {""})
    return InputError(
        f"Target {name!r} is not in the expression table.{hint} "
        f"Give a gene symbol or a row's id, such as {some_of(features.ids[:2])}."
    )


def _rows_by_human_name(name: str, features: Features) -> list[int]:
    match = human_genes().find(name)
    present = [symbol for symbol in match.candidates if symbol in features.rows_of_gene]
    if len(present) > 1:
        raise InputError(f"Target {name!r} is an alias of {some_of(present)}. Name one of those.")
    # Another transcript of the same gene is no stand-in for one asked for by its accession.
    if present and match.matched_by == "transcript":
        raise _not_found(
            name, features, f" It is a transcript of {present[0]}, which has other rows."
        )
    if present:
        return features.rows_of_gene[present[0]]
    # An id table's symbols stay as they were written, perhaps long ago.
    current = (human_genes().find(symbol).symbol for symbol in features.symbols)
    return [row for row, symbol in enumerate(current) if symbol and symbol == match.symbol]


def rows_named(name: str, features: Features) -> list[int]:
    """The table's own names come first, and other names for a human gene last. It may be none."""
    if name in features.ids and f"{name}~2" not in features.ids:
        return [features.ids.index(name)]
    for names in (features.symbols, features.own_names, features.ids):
        if rows := _rows_called(name, names):
            # A probe that the gene shares with another serves only if there is no better.
            return [row for row in rows if not features.further_genes(row)] or rows
    shared = list(features.rows_shared_with)
    if found := _rows_called(name, shared):
        return features.rows_shared_with[shared[found[0]]]
    bare = unversioned(name)
    if rows := _rows_called(
        bare, [unversioned(split_id(each)[0] or each) for each in features.ids]
    ):
        return rows
    return _rows_by_human_name(name, features) if features.organism == HUMAN else []


def best_row(
    rows: list[int], values: Floats, cohort: Cohort, screen: Floats | None
) -> tuple[int | None, str]:
    """The usable row most correlated with the label, or else the most expressed; and which."""
    profiles = cohort.select(values[rows])
    known = ~np.isnan(profiles)
    varies = np.fmax.reduce(profiles, axis=1) > np.fmin.reduce(profiles, axis=1)
    usable = varies & (known.sum(axis=1) >= FEWEST_SAMPLES + cohort.covariates.shape[1])
    if not usable.any():
        return None, ""
    if screen is not None and not np.isnan(screen[rows]).all():
        merit, rule = np.nan_to_num(np.abs(screen[rows])), "the most correlated with the label"
    else:
        merit = np.where(known, profiles, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
        rule = "the most expressed"
    return rows[int(np.argmax(np.where(usable, merit, -np.inf)))], rule


def choose_target(
    name: str,
    keep_own: bool,
    values: Floats,
    features: Features,
    cohort: Cohort,
    screen: Floats | None,
) -> Target:
    rows, notices = rows_named(name, features), []
    if not rows:
        raise _not_found(name, features, "")
    row, rule = best_row(rows, values, cohort, screen)
    if row is None:
        needed = FEWEST_SAMPLES + cohort.covariates.shape[1]
        raise InputError(
            f"Target {name!r} is constant or has under {needed} values. Choose another."
        )
    known = ~np.isnan(cohort.select(values[row]))
    choice = f", {rule} of its {len(rows)} rows" if len(rows) > 1 else ""
    notices.append(f"{name}: the response is {features.ids[row]}{choice}.")
    measured = [each for each in (features.symbols[row], *features.further_genes(row)) if each]
    if len(measured) > 1:
        notices.append(f"Warning: that row does not tell {' from '.join(measured[:4])}.")
    elif measured and name.casefold() not in f"{measured[0]} {features.ids[row]}".casefold():
        notices.append(f"{name} was taken to mean {measured[0]}.")

    own = [each for each in features.own_rows(row) if each != row]
    if own:
        fate = "stay among" if keep_own else "are dropped from"
        notices.append(
            f"{name}: its other rows {fate} the predictors: "
            f"{some_of(features.ids[i] for i in own)}."
        )
    if not known.all():
        notices.append(f"{name}: {np.sum(~known)} samples lack the response and are left out.")
    predictors = np.delete(np.arange(len(features.ids)), [row] if keep_own else [row, *own])
    if cohort.regulators is not None:
        predictors = np.intersect1d(predictors, cohort.regulators)
        if not predictors.size:
            raise InputError(f"Target {name!r} is the only regulator. Add to `regulators`.")
    return Target(name, row, predictors, np.flatnonzero(known), notices)
