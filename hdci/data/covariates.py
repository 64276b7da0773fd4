"""Code a sample field for the model: as a number, as categories, or as the donors."""

import contextlib
import datetime
import re
from collections.abc import Collection, Sequence

import numpy as np

from hdci.common.arrays import NO_INDICES, Floats, Indices, Mask
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.data.fields import Field, is_unavailable, levels_of, numbers_of
from hdci.stats.donors import numbered

# Stages 1, 2, 3, 4 and 4S are categories. Among more distinct numbers than this, a word is a typo.
_MAX_NUMBERED_LEVELS = 7
_MAX_MISSING_SHARE = 0.05  # of the samples: this few missing values leave little confounding
_NO_NUMBER = "NO NUMBER"  # the level of a missingness indicator; real levels are lower case
# A field, and the level that the term indicates. With None, the term is the field's numeric value.
Term = tuple[str, str | None]


def field_of(covariate: str) -> str:
    return re.sub(r"^factor\((.+)\)$", r"\1", covariate)


def _numbers(field: Field) -> list[float | None]:
    """Parse the cells as numbers. Dates become days, if there are too many for categories."""
    if field.holds_dates and len(field.spellings) - 1 > len(field.cells) / 3:
        with contextlib.suppress(ValueError):
            return [
                datetime.datetime.fromisoformat(level).toordinal() if level else np.nan
                for level in levels_of(field.cells)
            ]
    return numbers_of(field.cells)


def has_value(field: Field) -> Mask:
    """Return which samples have a value. In a field with one level, a blank is the other level."""
    if len(field.spellings) == 1:
        return np.ones(len(field.cells), dtype=bool)
    numbers = _numbers(field)
    if None in numbers:
        return np.array(levels_of(field.cells)) != ""
    return np.isfinite(np.array(numbers))


def _constant(field: Field, headings: Collection[str]) -> InputError:
    repeats = [x for x in headings if re.fullmatch(rf"{re.escape(field.name)}_\d+", x)]
    hint = f" The file repeats that key, as {some_of(repeats)}." if repeats else ""
    return InputError(
        f"{field.source}: covariate {field.name!r} is {field.cells[0] or 'missing'!r} in every "
        f"sample, so it adjusts for nothing.{hint} Remove it, or name another field."
    )


def _missing_values_warning(field: Field, missing: int) -> list[Notice]:
    # With one known level, such as HR, a blank is simply the other.
    if missing <= _MAX_MISSING_SHARE * len(field.cells) or len(field.spellings) < 2:
        return []
    return [
        warning(
            f"covariate {field.name} is missing in {counted(missing, 'sample')} of "
            f"{len(field.cells):,}. These stay in unadjusted, which can give false discoveries. "
            f"Fill it in, or delete their rows from {field.source} to leave them out."
        )
    ]


def _indicators(name: str, field: Field, notices: list[Notice]) -> list[Term]:
    levels = levels_of(field.cells)
    distinct = sorted(set(levels))
    if len(distinct) - 1 > len(levels) / 3:
        kind = "dates" if field.holds_dates else "categories"
        raise InputError(
            f"{field.source}: covariate {name!r} has {len(distinct)} {kind} for {len(levels)} "
            f"samples ({some_of(distinct, 3)}). Drop it, or merge {kind}."
        )
    notices.append(
        Notice(f"Covariate {name}: categories {some_of(x or '(none)' for x in distinct)}.")
    )
    notices += _missing_values_warning(field, levels.count(""))
    return [(name, level) for level in distinct[1:]]


def terms_for(
    covariate: str, field: Field, headings: Collection[str], notices: list[Notice]
) -> list[Term]:
    """Return a covariate's terms: its number, or each of its categories but the first."""
    name = field_of(covariate)
    factor = name != covariate
    numbers = _numbers(field)
    words = [index for index, number in enumerate(numbers) if number is None]
    known = {number for number in numbers if number is not None and np.isfinite(number)}
    if words and not factor and len(known) > _MAX_NUMBERED_LEVELS:
        typos = (f"{field.cells[index]!r} for {field.sample_names[index]}" for index in words)
        raise InputError(
            f"{field.source}: covariate {name!r} is a number, except {some_of(typos, 3)}. "
            f"Correct that or write NA; or, for categories, ask for factor({name})."
        )
    if factor or words:
        if len(set(levels_of(field.cells))) == 1:
            raise _constant(field, headings)
        return _indicators(name, field, notices)
    missing = int(np.sum(~np.isfinite(np.array(numbers))))
    if len(known) + bool(missing) < 2:
        raise _constant(field, headings)
    own_term = f" A term of its own marks {counted(missing, 'missing value')}." if missing else ""
    notices.append(
        Notice(f"Covariate {name}: a number. For categories, write factor({name}).{own_term}")
    )
    field.check_codes(notices)
    notices += _missing_values_warning(field, missing)
    return [(name, None), (name, _NO_NUMBER)] if missing else [(name, None)]


def term_column(field: Field, level: str | None) -> Floats:
    """Return each sample's value of the term for this level of a field."""
    if level not in (None, _NO_NUMBER):
        return np.array(levels_of(field.cells)) == level
    numbers = np.array(_numbers(field), dtype=float)
    is_known = np.isfinite(numbers)
    return np.where(is_known, 0.0, 1.0) if level else np.where(is_known, numbers, 0)


def donors_in_field(field: Field, names: Sequence[str], notices: list[Notice]) -> Indices:
    """Return the donors of the samples `names`."""
    name, cells = field.name, field.cells
    blank = [sample for sample, cell in zip(names, cells, strict=True) if is_unavailable(cell)]
    if blank:
        raise InputError(
            f"{field.source}: donor field {name!r} is blank for {some_of(blank)}. Fill it in; "
            "a sample that shares its donor with no other can take its own name."
        )
    if len(set(cells)) == 1:
        raise InputError(
            f"{field.source}: donor field {name!r} is {cells[0]!r} in every sample. Set `donor` "
            "to a field that tells the donors apart, or leave it unset."
        )
    donors = numbered(cells)
    if not donors.size:
        notices.append(Notice(f"Donor field {name}: every sample has a donor of its own."))
        return NO_INDICES
    sizes = np.bincount(donors)
    each = f"{sizes.min()} to {sizes.max()}" if np.ptp(sizes) else sizes[0]
    notices.append(Notice(f"Donor field {name}: {sizes.size:,} donors, with {each} samples each."))
    return donors
