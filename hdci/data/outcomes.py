"""A sample field as the target: a number, two levels, or survival."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from hdci.common.arrays import NO_FLOATS, Floats, Indices, Mask
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.data import follow_up
from hdci.data.cohort import FEWEST_SAMPLES, Cohort
from hdci.data.features import Features
from hdci.data.fields import (
    Field,
    Level,
    canonical,
    counted_level,
    levels_named,
    polarity,
    without_unknown_stages,
)
from hdci.data.targets import NO_ROW, NUMBER, SURVIVAL, TWO_LEVELS, Target
from hdci.formats.samples import SampleTable

FEWEST_EVENTS = 5
_SURVIVAL = re.compile(r"survival\s*\((.*)\)", re.IGNORECASE)


@dataclass(frozen=True)
class _Outcome:
    """An outcome in all the cohort's samples, with NaN where one lacks it.

    `ones` has the levels of `main` that count as 1. For survival, `main` is the status.
    """

    kind: str
    main: Field
    observed: Floats
    ones: list[Level]
    time_fields: list[str] = field(default_factory=list)
    times: Floats = field(default_factory=lambda: NO_FLOATS)

    @property
    def coding(self) -> str:
        if self.kind == NUMBER:
            return self.main.name
        levels = " or ".join(self.main.spellings[level] for level in self.ones)
        return f"{self.main.name} = {levels or 'an event'}"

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

    In a second cohort, `first` is the first cohort's target, whose coding this one takes. A cohort
    that `is_one_of_several` may have few events.
    """
    warnings: list[Notice] = []
    if parts := _survival_parts(name, samples):
        outcome = _survival(*parts, samples, cohort, warnings)
    else:
        outcome = _plain(name, samples, cohort, first, warnings)
    main = outcome.main
    if first and outcome.kind != NUMBER:
        _check_same_codes(main, first)

    is_left_out = np.any(list(outcome.gaps.values()), axis=0)
    kept = np.flatnonzero(~is_left_out)
    needed = FEWEST_SAMPLES + cohort.covariates.shape[1]
    if kept.size < needed:
        have = counted(kept.size, "sample")
        raise main.error(f"has a value in only {have}; at least {needed} are needed.")
    donors = cohort.donors[kept] if cohort.donors.size else cohort.donors
    problem = on_too_few_events(outcome.kind, outcome.observed[kept], donors, outcome.coding)
    if problem and not is_one_of_several:
        raise main.error(problem)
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
    )


def _cuts(text: str, mark: str) -> list[tuple[str, str]]:
    """Return each way to cut a text at a mark. A field's own name may hold the mark too."""
    places = [at for at, character in enumerate(text) if character == mark]
    return [(text[:at].strip(), text[at + 1 :].strip()) for at in places]


def _name_and_value(text: str, samples: SampleTable) -> tuple[str, str]:
    """Split field=value. The value is "" where there is none."""
    cuts = _cuts(text, "=")
    known = [cut for cut in cuts if samples.find(cut[0])]
    if text in samples.fields or not cuts or (not known and samples.find(text)):
        return text, ""
    return (known or cuts)[0]


def _survival_parts(name: str, samples: SampleTable) -> tuple[str, str] | None:
    """Return the time and the status of survival(time,status), or of a column of R's Surv."""
    written = _SURVIVAL.fullmatch(name)
    inner = written[1].strip() if written else name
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


def _indicator(main: Field, ones: list[Level], blank: float) -> Floats:
    return np.array([blank if x is None else x in ones for x in main.levels], dtype=float)


def _blank_beside(main: Field) -> float:
    """Return a blank's value: missing, unless it is the only 0, as in GSE62564's high risk."""
    return 0.0 if len(main.spellings) == 1 else np.nan


def _survival(
    time: str, status: str, samples: SampleTable, cohort: Cohort, warnings: list[Notice]
) -> _Outcome:
    time_names = [time] if time in samples.fields else time.split("|")
    time_fields = [_field(name.strip(), samples, cohort) for name in time_names]
    name, value = _name_and_value(status, samples)
    main, times = _field(name, samples, cohort), follow_up.times_of(time_fields, warnings)
    ones = levels_named(main, value) if value else follow_up.events_in(main, time)
    events = _indicator(main, ones, _blank_beside(main) if value else np.nan)
    main.check_codes(warnings)
    whole_time = replace(time_fields[0], name="|".join(each.name for each in time_fields))
    follow_up.check_gaps(whole_time, times, status, events, samples, cohort)
    if ones and not np.any(events[np.isfinite(times)] == 0):
        cure = "Check that the censored samples are in the table."
        if np.isnan(events).any() and len(main.spellings) == 1:
            level = main.spellings[ones[0]]
            cure = f"If a blank means no event, write 'survival({time},{main.name}={level})'."
        warnings.append(warning(f"by the field {main.name}, every sample has the event. {cure}"))
    return _Outcome(SURVIVAL, main, events, ones, [each.name for each in time_fields], times)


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
        ones = levels_named(main, value)
    else:
        ones = _as_in_first(main, first) if first else [counted_level(main)]
    # A level that the user names is no code for a missing value.
    if set(ones).isdisjoint(main.codes):
        main.check_codes(warnings)
    return _Outcome(TWO_LEVELS, main, _indicator(main, ones, _blank_beside(main)), ones)


def _as_in_first(main: Field, first: Target) -> list[Level]:
    """Return the level that counts as 1 in the first cohort, or a synonym such as yes for 1."""
    one = next((cell for cell, is_one in first.levels.items() if is_one), None)
    if one is None:  # a target that an earlier release stored
        return [counted_level(main)]
    if canonical(one) in main.spellings:
        return [canonical(one)]
    polarities = {level: polarity(cell) for level, cell in main.spellings.items()}
    if polarity(one) and set(polarities.values()) == {True, False}:
        return [level for level, is_yes in polarities.items() if is_yes]
    raise main.error(
        f"has no level {one}, which counts as 1 in the first cohort. It has "
        f"{some_of(main.spellings.values())}. Write the levels alike in both tables."
    )


def _check_same_codes(main: Field, first: Target) -> None:
    """Stop at 0 and 1 in one cohort and 1 and 2 in the other, where 1 changes its meaning."""
    ours, theirs = set(main.spellings), set(map(canonical, first.levels))
    are_codes = all(isinstance(level, float) for level in ours | theirs)
    if are_codes and len(ours) == len(theirs) == 2 and ours != theirs:
        raise main.error(
            f"has the codes {some_of(sorted(main.spellings.values()))}, and in the first cohort "
            f"{some_of(sorted(first.levels))}. Write the levels alike in both tables."
        )


def on_too_few_events(kind: str, observed: Floats, donors: Indices, coding: str) -> str:
    """Return what is wrong if the events are too few, and otherwise ""."""
    if kind == NUMBER:
        return ""
    # A donor's samples share its fate, so they count once.
    unit = "donors" if donors.size else "samples"
    owners = donors if donors.size else np.arange(observed.size)
    ones, zeros = (np.unique(owners[observed == x]).size for x in (1, 0))
    has_sides = kind == TWO_LEVELS
    if ones >= FEWEST_EVENTS and (zeros >= FEWEST_EVENTS or not has_sides):
        return ""
    return (
        f"gives too few events: {ones} of {np.unique(owners).size} {unit} "
        f"{'has' if ones == 1 else 'have'} {coding}. At least {FEWEST_EVENTS} {unit} "
        f"are needed{' on each side' if has_sides else ''}. Choose another outcome."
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


# An outcome in several cohorts. Each one's fields are read by themselves, to one coding.


def stacked_outcome(name: str, samples: SampleTable, features: Features, cohort: Cohort) -> Target:
    """Return the target. A number is standardised within each cohort, as the genes are."""
    members = [np.flatnonzero(cohort.origins == at) for at in range(len(cohort.names))]

    def part(at: int, first: Target | None = None) -> Target:
        return _in_one(name, samples.part(at), features, cohort, at, members[at], first)

    # The cohort that shows most of the outcome says how it is coded.
    alone = [part(at) for at in range(len(members))]
    model = max(alone, key=lambda target: (target.kind == NUMBER, len(target.levels)))
    parts = [part(at, model) for at in range(len(members))]

    kept = np.concatenate([own[x.samples] for own, x in zip(members, parts, strict=True)])
    scaled = [_standardised(x.observed) if x.kind == NUMBER else x.observed for x in parts]
    observed = np.concatenate(scaled)
    if problem := on_too_few_events(model.kind, observed, cohort.among(kept).donors, "it"):
        raise InputError(f"{samples.source}: the outcome {name!r} {problem}")

    units = " It is standardised within each cohort." if model.kind == NUMBER else ""
    notices = [Notice(f"{name}: {kept.size:,} samples of {len(parts)} cohorts have it.{units}")]
    for cohort_name, target in zip(cohort.names, parts, strict=True):
        notices += [notice.about(cohort_name) for notice in target.notices]
    return replace(
        model,
        samples=kept,
        notices=notices,
        observed=observed,
        times=np.concatenate([target.times for target in parts]),
        fields=list(dict.fromkeys(field for target in parts for field in target.fields)),
    )


def _in_one(
    name: str,
    samples: SampleTable | None,
    features: Features,
    cohort: Cohort,
    at: int,
    members: Indices,
    first: Target | None,
) -> Target:
    lead = f"The cohort {cohort.names[at]} cannot give {name}."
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
