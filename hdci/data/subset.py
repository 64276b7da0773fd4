"""`subset`: only the samples that meet every condition, such as Sex=M or age>=200."""

import operator
import re
from collections.abc import Sequence

import numpy as np

from hdci.common.arrays import Mask
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, warning
from hdci.data.cohort import MIN_SAMPLES, Cohort
from hdci.data.fields import (
    Field,
    absent_levels,
    canonical,
    is_unavailable,
    levels_named,
    without_unknown_stages,
)
from hdci.formats.samples import SampleTable

_SIGN = re.compile(r"<=|>=|!=|==|[=<>≤≥≠]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "≤": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "≥": operator.ge,
}


def meets_all(
    conditions: Sequence[str], samples: SampleTable, cohort: Cohort, notices: list[Notice]
) -> Mask:
    """Return which of a cohort's samples meet every condition. One that lacks a field does not."""
    is_kept, counts = np.ones(cohort.columns.size, dtype=bool), []
    for condition in conditions:
        name, sign, value = _parts(condition, samples)
        field = without_unknown_stages(cohort.read(samples, name, "subset"))
        if sign in _COMPARISONS:
            meets = _compared(field, sign, value, notices)
        else:
            meets = _has_level(field, value, sign in ("!=", "≠"), cohort, notices)
        is_kept &= meets
        levels = some_of(field.spellings.values(), 10)
        counts.append(f"{meets.sum():,} meet {condition} ({field.name} has {levels})")
    kept = f"{is_kept.sum():,} of the {is_kept.size:,} samples"
    if is_kept.sum() < MIN_SAMPLES:
        raise InputError(
            f"`subset` keeps {kept} of {samples.source}, and at least {MIN_SAMPLES} are needed: "
            f"{'; '.join(counts)}. Widen it."
        )
    notices.append(Notice(f"The subset {', '.join(conditions)} keeps {kept}."))
    return is_kept


def _parts(condition: str, samples: SampleTable) -> tuple[str, str, str]:
    """Return the field, the operator and the value. A field's name may contain an operator too."""
    cuts = [
        (condition[: sign.start()].strip(), sign[0], condition[sign.end() :].strip())
        for sign in _SIGN.finditer(condition)
    ]
    cuts = [cut for cut in cuts if all(cut)]
    if not cuts:
        raise InputError(
            f"`subset`: {condition!r} is not a condition. Write Sex=M, stage=III|IV, grade!=IV or "
            "age>=60, with commas between conditions, and all of it in quotes."
        )
    return next((cut for cut in cuts if samples.find(cut[0])), cuts[0])


def _compared(field: Field, sign: str, value: str, notices: list[Notice]) -> Mask:
    bound = canonical(value)
    if not isinstance(bound, float):
        raise InputError(
            f"`subset`: {sign} needs a number, not {value!r}. Name the levels of {field.name} with "
            f"= and |, from {some_of(field.spellings.values(), 10)}."
        )
    numbers = field.numbers(f"In `subset`, name its levels, as in '{field.name}=A|B'.")
    field.check_codes(notices)
    return _COMPARISONS[sign](numbers, bound)


def _has_level(
    field: Field, value: str, is_negated: bool, cohort: Cohort, notices: list[Notice]
) -> Mask:
    is_known = np.array([level is not None for level in field.levels])
    if is_unavailable(value):
        return is_known if is_negated else ~is_known
    named = levels_named(field, value, may_lack=cohort.has_others)
    if absent := absent_levels(field, value):
        problem = (
            f"`subset`: in {field.source}, {field.name} is never {' or '.join(absent)}. It has "
            f"{some_of(field.spellings.values(), 10)}."
        )
        # If nothing is excluded, the level may be spelt differently in this cohort.
        notices.append(warning(problem) if is_negated and not named else Notice(problem))
    is_named = np.array([level in named for level in field.levels])
    if not is_negated:
        return is_named
    # In a field with one level, such as HR, a blank is the other level.
    return ~is_named if len(field.spellings) == 1 else is_known & ~is_named
