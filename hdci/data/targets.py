"""Find a target's row, and the rows that are its predictors."""

from dataclasses import dataclass, field

import numpy as np

from hdci.common.arrays import NO_FLOATS, NO_INDICES, Floats, Indices, varies
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.data.cohort import MIN_SAMPLES, Cohort
from hdci.data.features import Features, rows_for, target_not_found
from hdci.data.neighbours import NO_NEIGHBOURS, Neighbours
from hdci.data.screen import correlations
from hdci.stats.standardize import Standardized, standardize

GENE, NUMBER, TWO_LEVELS, SURVIVAL = "gene", "number", "two levels", "survival"
NO_ROW = -1
_COPY_CORRELATION = 0.98
# To find near copies quickly, rows are first correlated with the target in its most extreme
# samples. Only the rows that pass are correlated in all samples.
_AT_EACH_END, _CLOSE_AT_THE_ENDS = 16, 0.8


@dataclass(frozen=True)
class Target:
    """What to predict: a gene's `row`, or an outcome from the sample table.

    Attributes
    ----------
    predictors, samples
        The rows that may predict it, and the cohort's samples that have it.
    observed, times
        An outcome's value in each of those samples. For survival, the event and its time.
    fields
        The sample fields that an outcome comes from.
    meaning, ratio_meaning
        Sentences that explain an effect on an outcome, and its hazard or odds ratio.
    levels
        Whether each level of an outcome, as it is written, counts as 1 or as the event.
    outcome_rows
        The rows of the expression table that hold the outcome itself.
    absent_levels
        The levels that the outcome's name lists, and that no sample has.
    neighbours
        The neighbouring genes to adjust for, under `neighbours: adjust`.
    """

    name: str
    row: int
    predictors: Indices
    samples: Indices
    notices: list[Notice]
    kind: str = GENE
    observed: Floats = field(default_factory=lambda: NO_FLOATS)
    times: Floats = field(default_factory=lambda: NO_FLOATS)
    fields: list[str] = field(default_factory=list)
    meaning: str = ""
    levels: dict[str, bool] = field(default_factory=dict)
    outcome_rows: list[int] = field(default_factory=list)
    ratio_meaning: str = ""
    absent_levels: list[str] = field(default_factory=list)
    neighbours: Neighbours = NO_NEIGHBOURS

    @property
    def short_name(self) -> str:
        """The short name, for later mentions."""
        return SURVIVAL if self.kind == SURVIVAL else self.name

    def weight(self, subset: Indices | slice = slice(None)) -> float:
        """Return the weight of a subset of the samples in Stouffer's combination of cohorts."""
        if self.kind == SURVIVAL:
            return float(np.sqrt(self.observed[subset].sum()))
        variance = self.observed[subset].var() if self.kind == TWO_LEVELS else 1.0
        return float(np.sqrt(self.samples[subset].size * variance))


def best_row(
    rows: list[int], values: Floats, cohort: Cohort, screen: Floats | None
) -> tuple[int | None, str]:
    """Return the usable row most correlated with the label or most expressed, and the rule used."""
    profiles = cohort.select(values[rows])
    known = ~np.isnan(profiles)
    usable = varies(profiles) & (known.sum(axis=1) >= MIN_SAMPLES + cohort.covariates.shape[1])
    if not usable.any():
        return None, ""
    if screen is not None and not np.isnan(screen[rows]).all():
        scores, rule = np.nan_to_num(np.abs(screen[rows])), "the most correlated with the label"
    else:
        scores = np.where(known, profiles, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
        rule = "the most expressed"
    return rows[int(np.argmax(np.where(usable, scores, -np.inf)))], rule


def near_copies_of_last(matrix: Standardized) -> Indices:
    """Return the rows that correlate almost perfectly with the last, given the covariates."""
    columns, last = matrix.design.columns, matrix.column_of[-1]
    if last < 0:
        return NO_INDICES
    rows = np.flatnonzero(matrix.column_of[:-1] >= 0)
    column_correlations = columns @ columns[last] / matrix.design.samples
    return rows[np.abs(column_correlations[matrix.column_of[rows]]) >= _COPY_CORRELATION]


def _near_copies(row: int, others: Indices, values: Floats, cohort: Cohort) -> Indices:
    """Return the near copies of `row` among `others`. `row` has no missing values in `cohort`."""
    samples = cohort.columns[np.argsort(values[row, cohort.columns])]
    ends = np.union1d(samples[:_AT_EACH_END], samples[-_AT_EACH_END:])
    at_the_ends = correlations(values[:, ends], values[row, ends])
    close = others[np.abs(at_the_ends[others]) > _CLOSE_AT_THE_ENDS]
    if not close.size:
        return close
    profiles = cohort.select(values[np.append(close, row)])
    return close[near_copies_of_last(standardize(profiles, cohort.covariates))]


def near_copy_warning(name: str, copies: list[str], hint: str) -> Notice:
    return warning(
        f"{name} has all but a copy among its predictors (|r| ≥ {_COPY_CORRELATION}): "
        f"{some_of(copies)}. A copy can hide the real predictors. If it measures the same thing, "
        f"as another transcript of the gene does, {hint}."
    )


def _near_copy_warnings(
    name: str, row: int, others: Indices, values: Floats, features: Features, cohort: Cohort
) -> list[Notice]:
    """Warn of the target's near copies in each cohort, since joining cohorts can hide them."""
    notices = []
    for cohort_name, part in cohort.parts():
        if (copies := _near_copies(row, others, values, part)).size:
            ids = [features.ids[each] for each in copies]
            notice = near_copy_warning(name, ids, "name it in `exclude_rows`")
            notices.append(notice.about(cohort_name) if cohort_name else notice)
    return notices


def choose_target(
    name: str,
    keep_own: bool,
    values: Floats,
    features: Features,
    cohort: Cohort,
    screen: Floats | None,
) -> Target:
    rows, notices = rows_for([name], features).get(name), []
    if not rows:
        raise target_not_found(name, features)
    rows = features.unshared_among(rows)
    row, rule = best_row(rows, values, cohort, screen)
    if row is None:
        needed = MIN_SAMPLES + cohort.covariates.shape[1]
        raise InputError(
            f"Target {name!r} is constant or has under {needed} values. Choose another."
        )
    known = ~np.isnan(cohort.select(values[row]))
    for index, cohort_name in enumerate(cohort.names):
        if known[cohort.origins == index].sum() < MIN_SAMPLES:
            raise InputError(
                f"Target {name!r} is constant in {cohort_name}, or has under {MIN_SAMPLES} "
                "values there. Leave that cohort out of `expression`, or choose another target."
            )
    choice = f", {rule} of its {len(rows)} rows" if len(rows) > 1 else ""
    if choice or features.ids[row] != name:
        notices.append(Notice(f"{name} is measured by the row {features.ids[row]}{choice}."))
    measured = [each for each in (features.symbols[row], *features.further_genes(row)) if each]
    if len(measured) > 1:
        notices.append(warning(f"{name}'s row does not tell {' from '.join(measured[:4])}."))
    elif measured and name.casefold() not in f"{measured[0]} {features.ids[row]}".casefold():
        notices.append(Notice(f"{name} was taken to mean {measured[0]}."))

    own = [each for each in features.own_rows(row) if each != row]
    if own:
        verb = "stay among" if keep_own else "are dropped from"
        notices.append(
            Notice(
                f"{name}: its other rows {verb} the predictors: "
                f"{some_of(features.ids[i] for i in own)}."
            )
        )
    if missing := np.sum(~known):
        lack = "lacks the response and is" if missing == 1 else "lack the response and are"
        notices.append(Notice(f"{name}: {counted(missing, 'sample')} {lack} left out."))
    predictors = np.delete(np.arange(len(features.ids)), [row] if keep_own else [row, *own])
    if cohort.regulators is not None:
        predictors = np.intersect1d(predictors, cohort.regulators)
        if not predictors.size:
            raise InputError(f"Target {name!r} is the only regulator. Add to `regulators`.")
    samples, others = np.flatnonzero(known), predictors[~np.isin(predictors, own)]
    notices += _near_copy_warnings(name, row, others, values, features, cohort.among(samples))
    return Target(name, row, predictors, samples, notices)
