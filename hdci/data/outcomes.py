"""A sample field as the target: a number, two levels, or survival."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from hdci.common.arrays import NO_FLOATS, Floats, Indices, Mask
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.data import follow_up
from hdci.data.cases import Coding, as_in_first, as_named, blank_value
from hdci.data.cohort import MIN_SAMPLES, Cohort
from hdci.data.features import Features
from hdci.data.fields import (
    Field,
    Level,
    counted_level,
    polarity,
    without_unknown_stages,
)
from hdci.data.targets import NO_ROW, NUMBER, SURVIVAL, TWO_LEVELS, Target
from hdci.formats.samples import SampleTable

MIN_EVENTS = 5
_SURVIVAL = re.compile(r"surv(?:ival)?\s*\((.*)\)", re.IGNORECASE)  # R writes Surv
_ARGUMENT_NAMES = re.compile(r"^time\s*=\s*(.+),\s*event\s*=")  # as in Surv(time=t,event=e)
_FEW_CODES = 4  # so few distinct numbers may be categories


@dataclass(frozen=True)
class _Outcome:
    """An outcome in all the cohort's samples, with NaN where one lacks it.

    `ones` has the levels of `main` that count as 1. For survival, `main` is the status. `absent`
    has the levels that the user named and that no sample has.
    """

    kind: str
    main: Field
    observed: Floats
    ones: list[Level]
    time_fields: list[str] = field(default_factory=list)
    times: Floats = field(default_factory=lambda: NO_FLOATS)
    absent: list[str] = field(default_factory=list)

    @property
    def coding(self) -> str:
        if self.kind == NUMBER:
            return self.main.name
        levels = " or ".join(self.main.spellings[level] for level in self.ones)
        return f"{self.main.name} = {levels or ' or '.join(self.absent) or 'the event'}"

    @property
    def gaps(self) -> dict[str, Mask]:
        """The samples that lack each part of the outcome."""
        gaps = {self.main.name: np.isnan(self.observed)}
        if self.kind == SURVIVAL:
            gaps[" or ".join(self.time_fields)] = np.isnan(self.times)
        return gaps


def choose_outcome(
    name: str,
    samples: SampleTable,
    features: Features,
    cohort: Cohort,
    first: Target | None = None,
    is_one_of_several: bool = False,
) -> Target:
    """Return the target for `age`, `stage=4`, `survival(time,event)` and the like.

    In a further cohort, `first` is the first cohort's target, whose coding this one takes. A cohort
    that `is_one_of_several` may have few events.
    """
    warnings: list[Notice] = []
    if parts := _survival_parts(name, samples):
        outcome = _survival(*parts, samples, cohort, first, warnings)
    else:
        outcome = _plain(name, samples, cohort, first, warnings)
    main = outcome.main

    is_left_out = np.any(list(outcome.gaps.values()), axis=0)
    kept = np.flatnonzero(~is_left_out)
    needed = MIN_SAMPLES + cohort.covariates.shape[1]
    if kept.size < needed:
        have = counted(kept.size, "sample")
        raise main.error(f"has a value in only {have}; at least {needed} are needed.")
    donors = cohort.donors[kept] if cohort.donors.size else cohort.donors
    too_few = too_few_events_problem(outcome.kind, outcome.observed[kept], donors, outcome.coding)
    if too_few and not is_one_of_several:
        raise main.error(f"{too_few} Choose another outcome.")
    if problem := _no_contrast_problem(outcome, kept):
        raise main.error(problem)
    if too_few:
        hint = "This cohort may dilute the effects, so try the analysis without it."
        warnings.append(warning(f"{main.error(too_few)} {hint}"))
    notices = [Notice(f"{name}: {_described(outcome, ~is_left_out)}")]
    if is_left_out.any():
        names = np.array(features.samples)[cohort.columns]
        reasons = [
            f"no {x} for {some_of(names[gap])}" for x, gap in outcome.gaps.items() if gap.any()
        ]
        lack = "lacks the outcome and is" if is_left_out.sum() == 1 else "lack the outcome and are"
        count = counted(is_left_out.sum(), "sample")
        notices.append(Notice(f"{count} {lack} left out: {'; '.join(reasons)}."))
    levels = {cell: level in outcome.ones for level, cell in main.spellings.items()}
    return Target(
        name=name,
        row=NO_ROW,
        predictors=np.arange(len(features.ids)) if cohort.regulators is None else cohort.regulators,
        samples=kept,
        notices=notices + warnings,
        kind=outcome.kind,
        observed=outcome.observed[kept],
        times=outcome.times[kept] if outcome.kind == SURVIVAL else NO_FLOATS,
        fields=[*outcome.time_fields, main.name],
        meaning=_meaning(outcome.kind, outcome.coding),
        ratio_meaning=_ratio_meaning(outcome.kind, outcome.coding),
        levels={} if outcome.kind == NUMBER else levels,
        absent_levels=outcome.absent,
    )


def _cuts(text: str, mark: str) -> list[tuple[str, str]]:
    """Return every way to split a text at a separator, which a field's name may also contain."""
    places = [index for index, character in enumerate(text) if character == mark]
    return [(text[:index].strip(), text[index + 1 :].strip()) for index in places]


def _name_and_value(text: str, samples: SampleTable) -> tuple[str, str]:
    """Split field=value. The value is "" where there is none."""
    cuts = _cuts(text, "=")
    known = [cut for cut in cuts if samples.find(cut[0])]
    if text in samples.fields or not cuts or (not known and samples.find(text)):
        return text, ""
    name, value = (known or cuts)[0]
    return name, value.removeprefix("=").strip().strip("\"'")  # R writes status=="Dead"


def _survival_parts(name: str, samples: SampleTable) -> tuple[str, str] | None:
    """Return the time and the status of survival(time,status), or of a column of R's Surv."""
    written = _SURVIVAL.fullmatch(name)
    inner = _ARGUMENT_NAMES.sub(r"\1,", written[1].strip()) if written else name
    if name in samples.fields:
        return None
    if (
        not samples.find(inner)
        and samples.find(f"{inner}.time")
        and samples.find(f"{inner}.status")
    ):
        return f"{inner}.time", f"{inner}.status"
    if not written:
        return None
    cuts = [cut for cut in _cuts(inner, ",") if all(cut)]
    if not cuts:
        raise InputError(f"Outcome {name!r} needs two fields. Write survival(time,event).")
    known = [cut for cut in cuts if samples.find(_name_and_value(cut[1], samples)[0])]
    return (known or cuts)[0]


def _field(name: str, samples: SampleTable, cohort: Cohort) -> Field:
    found = cohort.read(samples, name, "outcomes")
    for other, key in cohort.roles.items():
        if samples.find(other) == found.name:
            raise found.error(
                f"is both an outcome and in `{key}`, which leaves nothing to predict. Remove it "
                f"from `{key}`."
            )
    return without_unknown_stages(found)


def _survival(
    time: str,
    status: str,
    samples: SampleTable,
    cohort: Cohort,
    first: Target | None,
    warnings: list[Notice],
) -> _Outcome:
    time_names = [time] if time in samples.fields else time.split("|")
    time_fields = [_field(name.strip(), samples, cohort) for name in time_names]
    name, value = _name_and_value(status, samples)
    main, times = _field(name, samples, cohort), follow_up.times_of(time_fields, warnings)
    if value:
        coding = as_named(main, value, cohort, first, warnings)
        events = coding.observed(blank_value(main, first))
    else:
        coding = Coding(main, follow_up.events_in(main, time), [])
        events = coding.observed(np.nan)
        follow_up.check_against_other_fields(main, events, time, samples, cohort)
    main, ones = coding.main, coding.ones
    main.check_codes(warnings)
    whole_time = replace(time_fields[0], name="|".join(each.name for each in time_fields))
    warnings += follow_up.missing_times_warning(whole_time, times, status, events, samples, cohort)
    if ones and not np.any(events[np.isfinite(times)] == 0):
        hint = "Check that the censored samples are in the table."
        if np.isnan(events).any() and len(main.spellings) == 1:
            level = main.spellings[ones[0]]
            hint = f"If a blank means no event, write 'survival({time},{main.name}={level})'."
        warnings.append(warning(f"by the field {main.name}, every sample has the event. {hint}"))
    time_names = [each.name for each in time_fields]
    return _Outcome(SURVIVAL, main, events, ones, time_names, times, coding.absent)


def _plain(
    text: str, samples: SampleTable, cohort: Cohort, first: Target | None, warnings: list[Notice]
) -> _Outcome:
    name, value = _name_and_value(text, samples)
    main = _field(name, samples, cohort)
    is_number = not value and len(main.spellings) > 2
    if first:
        is_number = first.kind == NUMBER
    if is_number:
        example = f"{main.name}={next(iter(main.spellings.values()), '')}"
        numbers = main.numbers(f"Choose one level against the rest, as in {example!r}.")
        main.check_codes(warnings)
        return _Outcome(NUMBER, main, numbers, [])
    if value:
        coding = as_named(main, value, cohort, first, warnings)
    elif first:
        coding = as_in_first(main, first, warnings)
    else:
        coding = Coding(main, [counted_level(main)], [])
    # A level that the user names is not a missing-value code.
    if set(coding.ones).isdisjoint(coding.main.codes):
        coding.main.check_codes(warnings)
    observed = coding.observed(blank_value(main, first))
    return _Outcome(TWO_LEVELS, coding.main, observed, coding.ones, absent=coding.absent)


def _no_contrast_problem(outcome: _Outcome, kept: Indices) -> str:
    """Return an error message if the outcome does not vary, and otherwise ""."""
    known, levels = outcome.observed[kept], some_of(outcome.main.spellings.values())
    if outcome.kind == SURVIVAL:
        return "" if known.any() else f"gives no event: it has {levels}."
    if np.ptp(known):
        return ""
    if outcome.kind == NUMBER:
        return f"is {levels} in every sample."
    share = "every" if known[0] else "no"
    return f"has {levels}, so {share} sample has {outcome.coding}, and there is nothing to compare."


def too_few_events_problem(kind: str, observed: Floats, donors: Indices, coding: str) -> str:
    """Return an error message if there are too few events, and otherwise ""."""
    if kind == NUMBER:
        return ""
    # A donor's samples share one outcome, so they count once.
    unit = "donors" if donors.size else "samples"
    owners = donors if donors.size else np.arange(observed.size)
    ones, zeros = (np.unique(owners[observed == x]).size for x in (1, 0))
    has_sides = kind == TWO_LEVELS
    if ones >= MIN_EVENTS and (zeros >= MIN_EVENTS or not has_sides):
        return ""
    return (
        f"gives too few events: {ones} of {np.unique(owners).size} {unit} "
        f"{'has' if ones == 1 else 'have'} {coding}. At least {MIN_EVENTS} {unit} "
        f"are needed{' on each side' if has_sides else ''}."
    )


def _described(outcome: _Outcome, is_kept: Mask) -> str:
    """Return how the outcome was understood."""
    known = outcome.observed[is_kept]
    if outcome.kind == NUMBER:
        return f"a number from {known.min():g} to {known.max():g}, in {known.size:,} samples."
    share = f"{known.sum():,.0f} of {known.size:,} samples"
    zeros = np.array(outcome.main.cells)[is_kept & (outcome.observed == 0)]
    rest = some_of(cell or "no value" for cell in dict.fromkeys(zeros))
    if outcome.kind == TWO_LEVELS:
        return f"{outcome.coding} counts as 1, in {share}. The rest have {rest}, and count as 0."
    times = outcome.times[is_kept]
    censored = f" The rest ({rest}) are censored." if rest else ""
    return (
        f"{share} have the event, {outcome.coding}.{censored} The times run from "
        f"{times.min():g} to {times.max():g}."
    )


def _meaning(kind: str, coding: str) -> str:
    if kind == SURVIVAL:
        return (
            "An effect is the change in a patient's events, beyond those expected, for one unit of "
            "the gene. A positive one means earlier events. It is not a hazard ratio."
        )
    if kind == TWO_LEVELS:
        return (
            f"An effect is the change in the probability of {coding} for one unit of the gene. It "
            "is not an odds ratio."
        )
    return f"An effect is the change in {coding} for one unit of the gene."


def _ratio_meaning(kind: str, coding: str) -> str:
    if kind == SURVIVAL:
        return "A hazard ratio is for one standard deviation, and above 1 it means earlier events."
    if kind == TWO_LEVELS:
        return (
            f"An odds ratio is for one standard deviation, and above 1 it makes {coding} likelier."
        )
    return ""


# An outcome in several cohorts. Each cohort's fields are read separately, with a common coding.


def stacked_outcome(name: str, samples: SampleTable, features: Features, cohort: Cohort) -> Target:
    """Return the target. A number is standardised within each cohort, as the genes are."""
    members = [np.flatnonzero(cohort.origins == index) for index in range(len(cohort.names))]

    def part(index: int, first: Target | None = None) -> Target:
        return _outcome_in_cohort(
            name, samples.part(index), features, cohort, index, members[index], first
        )

    model, remarks = _reference_target(part, len(members), name, samples)
    parts = [part(index, model) for index in range(len(members))]
    absent = [x for x in model.absent_levels if all(x in each.absent_levels for each in parts)]

    kept = np.concatenate([own[x.samples] for own, x in zip(members, parts, strict=True)])
    scaled = [_standardised(x.observed) if x.kind == NUMBER else x.observed for x in parts]
    observed = np.concatenate(scaled)
    if problem := too_few_events_problem(model.kind, observed, cohort.among(kept).donors, "it"):
        raise InputError(
            f"{samples.source}: the outcome {name!r} {problem} Choose another outcome."
        )

    units = " It is standardised within each cohort." if model.kind == NUMBER else ""
    size = f"{kept.size:,} samples in {len(parts)} cohorts"
    events = f", {observed.sum():,.0f} events" if model.kind == SURVIVAL else ""
    notices = [Notice(f"{name}: {size}{events}.{units}"), *remarks]
    for cohort_name, target in zip(cohort.names, parts, strict=True):
        notices += [notice.about(cohort_name) for notice in target.notices]
    return replace(
        model,
        samples=kept,
        notices=notices,
        levels={cell: is_one for target in parts for cell, is_one in target.levels.items()},
        absent_levels=absent,
        observed=observed,
        times=np.concatenate([target.times for target in parts]),
        fields=list(dict.fromkeys(field for target in parts for field in target.fields)),
    )


def _reference_target(
    part: Callable[..., Target], count: int, name: str, samples: SampleTable
) -> tuple[Target, list[Notice]]:
    """Return the target whose coding all cohorts take: the first, or else a numeric one."""
    first = part(0)
    if first.kind == SURVIVAL or _name_and_value(name, samples)[1]:
        return first, []
    alone = {0: first}
    for index in range(1, count):
        with contextlib.suppress(InputError):  # raised again later, with the first cohort's coding
            alone[index] = part(index)
    numbers = [index for index, target in alone.items() if target.kind == NUMBER]
    pairs = [index for index, target in alone.items() if target.kind == TWO_LEVELS]
    if not (numbers and pairs):
        return first, []
    number, pair = alone[numbers[0]], alone[pairs[0]]
    codes = np.unique(number.observed)
    problem = (
        f"{name} has two levels in {samples.part_sources[pairs[0]]} ({some_of(pair.levels)}), and "
        f"more in {samples.part_sources[numbers[0]]} ({some_of(f'{x:g}' for x in codes)})."
    )
    levels = " vs ".join(sorted(pair.levels, key=pair.levels.__getitem__, reverse=True))
    hint = f"To compare two levels and leave the others out, write '{name}={levels}'."
    if None not in map(polarity, pair.levels):
        raise InputError(f"{problem} {hint}")
    is_doubtful = codes.size <= _FEW_CODES
    return number, [warning(f"{problem} It is taken as a number. {hint}")] if is_doubtful else []


def _outcome_in_cohort(
    name: str,
    samples: SampleTable | None,
    features: Features,
    cohort: Cohort,
    index: int,
    members: Indices,
    first: Target | None,
) -> Target:
    lead = f"The cohort {cohort.names[index]} cannot give {name}."
    if samples is None:
        raise InputError(f"{lead} Give its sample table in `samples`, or leave that cohort out.")
    own = replace(cohort.among(members), covariates=np.empty((members.size, 0)))
    try:
        return choose_outcome(name, samples, features, own, first, is_one_of_several=True)
    except InputError as error:
        raise InputError(f"{lead} {error} Or leave that cohort out.") from None


def _standardised(values: Floats) -> Floats:
    if not np.ptp(values):
        return np.zeros(values.size)
    return (values - values.mean()) / values.std(ddof=1)
