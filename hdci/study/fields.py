"""A sample field's cells, as levels, numbers or dates."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.formats.cells import detect_decimal, is_missing, plain, squashed, to_number

_UNAVAILABLE = re.compile(
    r"|na|nd|nk|nr|unk|unknown|unspecified|undetermined|undefined|unavailable|nodata|missing\w*"
    r"|discrepancy|cannotbe\w+|not(available|applicable|reported|known|determined|done|evaluated"
    r"|evaluable|collected|provided|recorded|specified|assessed|measured|given|allowedtocollect)"
)
_REMARK = re.compile(r"\[\D+\]")  # TCGA's way to say why there is no number
_DATE = re.compile(
    r"(\d{1,4}[-/. ](\d\d?|[a-z]{3,9})[-/. ]\d{1,4}|\d\d?[a-z]{3}\d{2,4}|[a-z]{3,9} \d\d?,? \d{4}"
    r"|\d{4}-\d\d|\d\d?/\d{4})([ T]\d\d?:.*)?",
    re.IGNORECASE,
)
_SYNONYMS = {"yes": "true", "on": "true", "no": "false", "off": "false"}  # as YAML reads them
_THOUSANDS = re.compile(r"[1-9]\d?[.,]\d{3}")
_NINES = re.compile(r"-9+|9{2,}")
_MOST_CODES = 3  # such as 97, 98 and 99
_FAR = 1.5  # times the range of the other values

Level = str | float


def category(cell: str) -> str:
    return " ".join(plain(cell).casefold().split()).rstrip(".")


def canonical(value: str) -> Level:
    """Return one spelling for all the ways to write a level."""
    number = to_number(value.replace(",", "."), ".")
    if number is None or np.isnan(number):
        return _SYNONYMS.get(category(value), category(value))
    return number


def is_unavailable(cell: str) -> bool:
    """Whether a cell has no answer. Among words, "none", "-" and "NR" are answers."""
    word = squashed(cell)
    if word in ("none", "nr", "nk", "nd") or (not word and re.fullmatch(r"\+.*|-", cell)):
        return False
    return is_missing(cell) or bool(_UNAVAILABLE.fullmatch(word))


def levels_of(cells: Sequence[str]) -> list[str]:
    return list(map(_level_of, cells))


@lru_cache(maxsize=2**16)  # each target with samples of its own reads every field again
def _level_of(cell: str) -> str:
    return "" if is_unavailable(cell) else category(cell)


def _decimal_mark(cells: Sequence[str]) -> str | None:
    """Return the decimal mark. Beside whole hundreds such as 993, the mark of 1.005 is not it."""
    marked = [cell for cell in cells if re.search(r"\d[.,]\d", cell)]
    if marked and all(map(_THOUSANDS.fullmatch, marked)):
        hundreds = sum(cell.isdigit() and len(cell) == 3 for cell in cells)
        has_plain_thousands = any(cell.isdigit() and len(cell) > 3 for cell in cells)
        if hundreds > len(cells) / 20 and not has_plain_thousands:
            return "," if "." in marked[0] else "."
    return detect_decimal(cells, None)


def numbers_of(cells: Sequence[str]) -> list[float | None]:
    """NaN for a missing value, and None for a word."""
    decimal = _decimal_mark(cells)

    def number_of(cell: str) -> float | None:
        number = to_number(cell, decimal)
        if number is not None or "+" in cell:
            return number
        return np.nan if _UNAVAILABLE.fullmatch(squashed(cell)) or _REMARK.fullmatch(cell) else None

    return list(map(number_of, cells))


def outlying_codes(values: Floats) -> list[float]:
    """Return the few values that lie far outside the rest, and repeat or are written in nines."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    codes = []
    for step in (1, -1):
        ordered, sizes = distinct[::step], counts[::step]
        for count in range(min(_MOST_CODES, distinct.size - 2), 0, -1):
            outer, rest = ordered[:count], ordered[count:]
            # The other end may be a code too, and must not widen the range.
            span = np.ptp(rest[:-1] if rest.size > 10 else rest)
            is_far = abs(outer[-1] - rest[0]) > _FAR * span
            is_only_negative = count == 1 and outer[0] < 0 <= rest.min() and rest.size > 10
            is_repeated = sizes[:count].max() > 1
            is_code = is_repeated or any(_NINES.fullmatch(f"{x:g}") for x in outer)
            if (is_far or is_only_negative) and is_code and sizes[:count].sum() < sizes.sum() / 2:
                codes += outer.tolist()
                break
    return codes


@dataclass(frozen=True)
class Field:
    """One sample field's cells, for a cohort's samples. `owners` names each cell's sample."""

    source: str
    name: str
    cells: list[str]
    owners: list[str]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.source}: field {self.name!r} {problem}")

    @cached_property
    def levels(self) -> list[Level | None]:
        """Each cell's level, or None where it is missing."""
        return [None if is_unavailable(cell) else canonical(cell) for cell in self.cells]

    @cached_property
    def spellings(self) -> dict[Level, str]:
        """Each known level as it is written, the commonest first."""
        written = dict(zip(self.levels, self.cells, strict=True))
        return {x: written[x] for x, _ in Counter(self.levels).most_common() if x is not None}

    @property
    def holds_dates(self) -> bool:
        written = self.spellings.values()
        return sum(bool(_DATE.fullmatch(cell)) for cell in written) > len(written) / 2

    def numbers(self, cure: str) -> Floats:
        """Return the cells as numbers, with NaN for a missing one. A word is an error."""
        numbers = numbers_of(self.cells)
        if words := [cell for cell, x in zip(self.cells, numbers, strict=True) if x is None]:
            listed = some_of(dict.fromkeys(words))
            if self.holds_dates:
                raise self.error(f"holds dates, such as {listed}. Give it as a number of days.")
            if len(words) < len(numbers) / 10:
                cure = "Correct those, or write NA."
            raise self.error(f"is not a number in every sample: it has {listed}. {cure}")
        values = np.array(numbers, dtype=float)
        return np.where(np.isfinite(values), values, np.nan)

    @cached_property
    def codes(self) -> list[float]:
        """The numbers that seem to stand for a missing value."""
        return outlying_codes(np.array(numbers_of(self.cells), dtype=float))

    def check_codes(self, notices: list[Notice]) -> None:
        """Stop at repeated nines far outside the other numbers, and warn of other such values."""
        if not self.codes:
            return
        codes, values = self.codes, np.array(numbers_of(self.cells), dtype=float)
        is_code = np.isin(values, codes)
        listed, rest = some_of(f"{code:g}" for code in codes), values[~is_code]
        problem = (
            f"has {listed} in {counted(is_code.sum(), 'sample')}, far outside its other values "
            f"({np.nanmin(rest):g} to {np.nanmax(rest):g}). If that means missing, write NA there."
        )
        if any(_NINES.fullmatch(f"{x:g}") and np.sum(values == x) > 1 for x in codes):
            raise self.error(problem)
        notices.append(warning(f"{self.error(problem)}"))
