"""Read a survival outcome: the follow-up time and the event status."""

from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np
import scipy

from hdci.common.arrays import Floats, Mask
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.data.cohort import Cohort
from hdci.data.fields import Field, Level, answer_of, event_levels, names_an_endpoint, numbers_of
from hdci.formats import vocabulary
from hdci.formats.cells import words_of
from hdci.formats.samples import SampleTable

_TIME_FIRST = "Write survival(time,event), with the time first."
_EARLIEST_DATE = 1900  # as a year. As a spreadsheet's serial number, or as YYYYMMDD, it is larger.
# Missing times depend on the status if their two rates differ by this much, at this p-value.
_MAX_GAP, _P_VALUE = 0.25, 0.001
_FEW_NEGATIVE = 0.05  # of the times: a few negative times are typos, but more are an error
_MOSTLY = 0.9
_MAX_STATUSES = 6


def _durations(field: Field, notices: list[Notice]) -> Floats:
    dates = (
        f"holds dates, not durations ({some_of(field.spellings.values(), 3)}). Add a column of the "
        "days from the start, such as the diagnosis, to that date, and name it instead."
    )
    if field.holds_dates:
        raise field.error(dates)
    times = field.numbers(_TIME_FIRST)
    known = times[np.isfinite(times)]
    # Durations include short ones, whereas dates as numbers are all far from zero.
    short, long = np.quantile(known, [0.05, 0.95]) if known.size else (0, 0)
    if short > _EARLIEST_DATE and short > long / 2:
        raise field.error(dates)
    field.check_codes(notices)
    if (is_negative := times < 0).any():
        sample_names = some_of(np.array(field.sample_names)[is_negative])
        problem = f"has {counted(is_negative.sum(), 'negative time')}, for {sample_names}."
        if is_negative.sum() > _FEW_NEGATIVE * known.size:
            raise field.error(f"{problem} Correct that, or write NA.")
        notices.append(warning(f"{field.error(problem)} A negative time counts as missing."))
    return np.where(is_negative, np.nan, times)


def times_of(fields: Sequence[Field], notices: list[Notice]) -> Floats:
    """Return each sample's time, from the first of the fields that it has."""
    times = _durations(fields[0], notices)
    for field in fields[1:]:
        times = np.where(np.isnan(times), _durations(field, notices), times)
    if np.unique(times[np.isfinite(times)]).size <= 2:
        raise fields[0].error(f"has too few values to be a time. {_TIME_FIRST}")
    return times


def events_in(status: Field, time: str) -> list[Level]:
    """Return the levels of a status that mean the event. Raise an error if that is ambiguous."""
    known, is_event = status.spellings, event_levels(status)
    events = [level for level in known if is_event[level]]
    if None not in is_event.values():
        return events
    possible = [known[level] for level in known if is_event[level] is not False]
    offered = ["|".join(known[level] for level in events)] if events else sorted(possible)[-3:]
    offers = [f"'survival({time},{status.name}={x})' if {x} is the event" for x in offered]
    raise status.error(
        f"has the values {some_of(known.values())}, which do not say which is the event. Write "
        f"{', or '.join(offers)}. Join several levels with |."
    )


def check_against_other_fields(
    status: Field, events: Floats, time: str, samples: SampleTable, cohort: Cohort
) -> None:
    """Raise an error if another field shows that a status's 0 and 1 are reversed."""
    answers = {cell: answer_of(cell) for cell in status.spellings.values()}
    if None in answers.values() or len(answers) < 2:
        return
    for name, cells in samples.fields.items():
        own = [cells[index] for index in cohort.entries]
        if name == status.name or not 1 < len(set(own)) <= _MAX_STATUSES:
            continue
        other = Field(samples.source, name, own, status.sample_names)
        if not names_an_endpoint(other):
            continue
        is_event = event_levels(other)
        theirs = np.array([None if x is None else is_event[x] for x in other.levels], dtype=float)
        groups = [theirs[(events == x) & ~np.isnan(theirs)] != x for x in (0, 1)]
        if all(group.size >= 3 and group.mean() >= _MOSTLY for group in groups):
            index = int(np.argmax((events == 1) & (theirs == 0)))
            opposite = status.cells[int(np.argmax(events == 0))]
            code = status.cells[index]
            raise status.error(
                f"is {code} where {name} is {own[index]}, so {code} seems to mean no event. Write "
                f"'survival({time},{status.name}={opposite})' if {opposite} is the event, or else "
                f"'survival({time},{status.name}={code})'."
            )


def _other_time(time: Field, is_missing: Mask, samples: SampleTable, cohort: Cohort) -> str | None:
    """Return the field that is likeliest to hold the times that `time` lacks."""
    scores = {}
    for name, cells in samples.fields.items():
        if name == time.name or not vocabulary.FOLLOW_UP_FIELD.search(words_of(name)):
            continue
        values = np.array(numbers_of([cells[index] for index in cohort.entries]), dtype=float)
        is_filled = values > 0
        is_duration = np.unique(values[is_filled]).size > 2 and np.nanmin(values) < _EARLIEST_DATE
        if is_duration and is_filled[is_missing].mean() > 0.5:
            agreement = round(np.mean(is_filled == is_missing), 1)
            scores[name] = (agreement, SequenceMatcher(None, name, time.name).ratio())
    return max(scores, key=scores.__getitem__, default=None)


def missing_times_warning(
    time: Field, times: Floats, status: str, events: Floats, samples: SampleTable, cohort: Cohort
) -> list[Notice]:
    """Raise an error if missing times depend strongly on the status, as with days_to_death.

    If the dependence is weak, and another field has those times, return a warning.
    """
    is_missing = ~(times > 0)  # some tables write 0 for none
    groups = [is_missing[events == 0], is_missing[events == 1]]
    shares = [group.mean() for group in groups if group.size]
    if len(shares) < 2 or not np.ptp(shares):
        return []
    worse = int(np.argmax(shares))
    problem = (
        f"{time.source}: field {time.name!r} has no time for {groups[worse].sum():,} of the "
        f"{groups[worse].size:,} samples {'with' if worse else 'without'} the event."
    )
    other = None
    if np.isnan(times[is_missing]).any():
        other = _other_time(time, is_missing & (events == worse), samples, cohort)
    hint = "Fill in each time: to the event, or else to the last follow-up."
    if other:
        both = f"{other}|{time.name}" if worse else f"{time.name}|{other}"
        hint = f"If {other} has their times, in the same unit, write 'survival({both},{status})'."
    if np.ptp(shares) >= _MAX_GAP:
        counts = [[group.sum(), np.sum(~group)] for group in groups]
        if scipy.stats.fisher_exact(counts).pvalue <= _P_VALUE:
            raise InputError(f"{problem} Leaving them out would distort the answer. {hint}")
    is_one_sided = shares[1 - worse] < shares[worse] / 4 and groups[worse].sum() > 1
    if other and is_one_sided:
        return [warning(f"{problem} They are left out, which can distort the answer. {hint}")]
    return []
