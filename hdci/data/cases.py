"""Code the levels of an outcome as cases and controls.

Later cohorts take the coding of the `first` cohort. A level that cannot be matched is an error.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.errors import some_of
from hdci.common.notices import Notice, warning
from hdci.data.cohort import Cohort
from hdci.data.fields import (
    Field,
    Level,
    absent_levels,
    answer_of,
    canonical,
    levels_named,
    parts_of,
    polarity,
    says_event,
    stages_in,
)
from hdci.data.targets import SURVIVAL, Target

_VERSUS = re.compile(r"\s+vs\.?\s+")


class Coding(NamedTuple):
    """A field's coding as 1 and 0. A level that is neither is blank in `main`."""

    main: Field
    ones: list[Level]
    absent: list[str]

    def observed(self, blank: float) -> Floats:
        return np.array([blank if x is None else x in self.ones for x in self.main.levels], float)


def blank_value(main: Field, first: Target | None) -> float:
    """Return the value of a blank: missing, or 0 if the field has only one level."""
    first_has_zeros = first is not None and False in first.levels.values()
    return 0.0 if len(main.spellings) == 1 and not first_has_zeros else np.nan


def as_named(
    main: Field, value: str, cohort: Cohort, first: Target | None, warnings: list[Notice]
) -> Coding:
    """Return the coding for `cases`, or for `cases vs controls`, which leaves other levels out."""
    sides = [value] if canonical(value) in main.spellings else _VERSUS.split(value, maxsplit=1)
    ones, *zeros = (levels_named(main, side, cohort.has_others) for side in sides)
    absent = [level for side in sides for level in absent_levels(main, side)]
    if zeros:
        if both := [main.spellings[level] for level in ones if level in zeros[0]]:
            raise main.error(f"has {some_of(both)} on both sides of {value!r}. Keep it on one.")
        pairs = zip(main.cells, main.levels, strict=True)
        cells = [cell if level in ones + zeros[0] else "" for cell, level in pairs]
        return Coding(replace(main, cells=cells), ones, absent)
    if not first:
        return Coding(main, ones, absent)
    parts = parts_of(main, value)
    if len(parts) == 1:
        _check_same_codes(main, first)
    meanings = _meanings_in(first, main, is_named=True) | dict.fromkeys(ones, True)
    # In a field that is coded 0 and 1, a 2 is not a tumour stage.
    are_stages = all(map(stages_in, parts)) and None in map(answer_of, first.levels)
    for level, cell in main.spellings.items():
        if meanings[level] is None and are_stages and stages_in(cell):
            meanings[level] = False
    ones = list(dict.fromkeys([*ones, *_ones_among(main, meanings, first, warnings)]))
    return Coding(main, ones, absent)


def as_in_first(main: Field, first: Target, warnings: list[Notice]) -> Coding:
    """Return a later cohort's coding, for an outcome that names no level."""
    _check_same_codes(main, first)
    meanings = _meanings_in(first, main, is_named=False)
    return Coding(main, _ones_among(main, meanings, first, warnings), [])


def _meanings_in(first: Target, main: Field, is_named: bool) -> dict[Level, bool | None]:
    """For each level, return whether the first cohort codes it, or a synonym of it, as 1.

    If the user named the levels, Dead is not a synonym of 1, since they may have chosen 0 as the
    event.
    """
    theirs = {canonical(cell): is_one for cell, is_one in first.levels.items()}
    # In a field that also has a 2, the meaning of 1 is unknown.
    has_other_codes = any(isinstance(level, float) and level > 1 for level in main.spellings)
    meanings: dict[Level, bool | None] = {}
    for level, cell in main.spellings.items():
        sense = polarity
        if is_named:
            sense = says_event if answer_of(cell) is None else answer_of
        senses = {sense(x): is_one for x, is_one in first.levels.items()}
        is_consistent = all(senses[sense(x)] == is_one for x, is_one in first.levels.items())
        is_clear = None not in senses and is_consistent
        is_yes = None if has_other_codes and isinstance(level, float) else sense(cell)
        meanings[level] = theirs.get(level)
        if meanings[level] is None and is_yes is not None and is_clear:
            meanings[level] = senses[is_yes] if is_yes in senses else not senses[not is_yes]
    return meanings


def _ones_among(
    main: Field, meanings: dict[Level, bool | None], first: Target, warnings: list[Notice]
) -> list[Level]:
    """Return the levels that count as 1. A level that cannot be matched is an error.

    Of just two levels, the one that is not the case is taken for the control, with a warning.
    """
    known = main.spellings
    unknown = [known[level] for level in known if meanings[level] is None]
    cases = [level for level in meanings if meanings[level]]
    if not unknown:
        return cases
    everything = first.levels | {known[x]: meanings[x] for x in known if meanings[x] is not None}
    ones, zeros = ([x for x in everything if everything[x] == side] for side in (True, False))

    def coding(ones: list[str], zeros: list[str]) -> str:
        sides = ["|".join(side) for side in (ones, zeros) if side]
        return repr(f"{main.name}={' vs '.join(sides)}")

    problem = (
        f"has {some_of(unknown)}, which the first cohort lacks: that has {some_of(first.levels)}."
    )
    place = " That stands in the place of the status." if first.kind == SURVIVAL else ""
    if cases and len(known) == 2:
        hint = f"If that is right, write {coding(ones, zeros + unknown)}.{place}"
        warnings.append(warning(f"{main.error(problem)} Such samples count as 0. {hint}"))
        return cases
    if cases:
        hint = (
            f"To count such samples as 1, write {coding(ones + unknown, zeros)}. To count them as "
            f"0, write {coding(ones, zeros + unknown)}."
        )
        if zeros and False in meanings.values():
            hint += f" To leave them out, write {coding(ones, zeros)}."
    else:
        example = coding(ones + unknown[:1], zeros + unknown[1:])
        hint = f"Name the levels that count as 1, and then those that count as 0, as in {example}."
    raise main.error(f"{problem} {hint}{place}")


def _check_same_codes(main: Field, first: Target) -> None:
    """Raise an error if one cohort codes 0/1 and another 1/2, since 1 would change its meaning."""
    ours, theirs = set(main.spellings), set(map(canonical, first.levels))
    are_codes = all(isinstance(level, float) for level in ours | theirs)
    if are_codes and len(ours) == len(theirs) == 2 and ours != theirs:
        raise main.error(
            f"has the codes {some_of(sorted(main.spellings.values()))}, and in the first cohort "
            f"{some_of(sorted(first.levels))}. Write the levels alike in both tables."
        )
