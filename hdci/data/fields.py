"""Parse a sample field's cells as levels, numbers, event statuses or tumour stages."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.errors import InputError, did_you_mean, option, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.formats import vocabulary
from hdci.formats.cells import detect_decimal, is_missing, plain, squashed, to_number, words_of

_REMARK = re.compile(r"\[\D+\]")  # TCGA's way to say why there is no number
_DATE = re.compile(
    r"(\d{1,4}[-/. ](\d\d?|[a-z]{3,9})[-/. ]\d{1,4}|\d\d?[a-z]{3}\d{2,4}|[a-z]{3,9} \d\d?,? \d{4}"
    r"|\d{4}-\d\d|\d\d?/\d{4})([ T]\d\d?:.*)?",
    re.IGNORECASE,
)
_THOUSANDS = re.compile(r"[1-9]\d?[.,]\d{3}")
_NINES = re.compile(r"-9+|9{2,}")
_MAX_CODES = 3  # such as 97, 98 and 99
_FAR = 1.5  # times the range of the other values

Level = str | float


def category(cell: str) -> str:
    spaced = re.sub(r"\s*[,;]\s*(?=\D)", ", ", plain(cell).casefold())
    return " ".join(spaced.split()).rstrip(".")


def canonical(value: str) -> Level:
    """Return a level's canonical form: a number, or normalised text."""
    number = to_number(value.replace(",", "."), ".")
    if number is None or np.isnan(number):
        return vocabulary.YAML_SYNONYMS.get(category(value), category(value))
    return number


def same_levels(spellings: Sequence[Sequence[str]]) -> dict[str, str]:
    """Return one spelling for each cell of a field, given each cohort's distinct cells.

    A new spelling is replaced by an earlier cohort's spelling, if exactly one has the same meaning.
    Examples are Female for F, Y for yes, and Stage III for 3.
    """
    chosen: dict[str, str] = {}
    for cells in spellings:
        unused = set(chosen.values()) - {chosen.get(cell) for cell in cells}
        matches = {x: [y for y in unused if _mean_the_same(x, y)] for x in cells if x not in chosen}
        claims = Counter(match for candidates in matches.values() for match in candidates)
        for cell, candidates in matches.items():
            chosen[cell] = (
                candidates[0] if len(candidates) == 1 and claims[candidates[0]] == 1 else cell
            )
    return chosen


def _mean_the_same(one: str, other: str) -> bool:
    shorter, longer = sorted(map(squashed, (one, other)), key=len)
    is_initial = len(shorter) == 1 and longer.isalpha() and len(longer) > 3 and longer[0] == shorter
    is_same_answer = answer_of(one) is not None and answer_of(one) == answer_of(other)
    is_same_stage = bool(stages_in(one)) and stages_in(one) == stages_in(other)
    return canonical(one) == canonical(other) or is_initial or is_same_answer or is_same_stage


def is_unavailable(cell: str) -> bool:
    """Whether a cell is a missing value. As categories, "none", "-" and "NR" are not."""
    word = squashed(cell)
    if word in ("none", "nr", "nk", "nd") or (not word and re.fullmatch(r"\+.*|-", cell)):
        return False
    return is_missing(cell) or bool(vocabulary.UNAVAILABLE.fullmatch(word))


def levels_of(cells: Sequence[str]) -> list[str]:
    return list(map(_level_of, cells))


@lru_cache(maxsize=2**16)  # each target with its own subset of samples reads every field
def _level_of(cell: str) -> str:
    return "" if is_unavailable(cell) else category(cell)


def _decimal_mark(cells: Sequence[str]) -> str | None:
    """Return the decimal mark. Among values such as 993, the point in 1.005 groups thousands."""
    marked = [cell for cell in cells if re.search(r"\d[.,]\d", cell)]
    if marked and all(map(_THOUSANDS.fullmatch, marked)):
        hundreds = sum(cell.isdigit() and len(cell) == 3 for cell in cells)
        has_plain_thousands = any(cell.isdigit() and len(cell) > 3 for cell in cells)
        if hundreds > len(cells) / 20 and not has_plain_thousands:
            return "," if "." in marked[0] else "."
    return detect_decimal(cells, None)


def numbers_of(cells: Sequence[str]) -> list[float | None]:
    """Parse the cells as numbers, with NaN for a missing value and None for other text."""
    decimal = _decimal_mark(cells)

    def number_of(cell: str) -> float | None:
        number = to_number(cell, decimal)
        if number is not None or "+" in cell:
            return number
        return (
            np.nan
            if vocabulary.UNAVAILABLE.fullmatch(squashed(cell)) or _REMARK.fullmatch(cell)
            else None
        )

    return list(map(number_of, cells))


def outlying_codes(values: Floats) -> list[float]:
    """Return likely missing-value codes: extreme values that repeat, or that are all nines."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    codes = []
    for step in (1, -1):
        ordered, sizes = distinct[::step], counts[::step]
        for count in range(min(_MAX_CODES, distinct.size - 2), 0, -1):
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
    """One sample field's cells for a cohort's samples, with those samples' names."""

    source: str
    name: str
    cells: list[str]
    sample_names: list[str]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.source}: field {self.name!r} {problem}")

    @cached_property
    def levels(self) -> list[Level | None]:
        """Each cell's level, or None where it is missing."""
        return [None if is_unavailable(cell) else canonical(cell) for cell in self.cells]

    @cached_property
    def spellings(self) -> dict[Level, str]:
        """The original spelling of each non-missing level, in order of frequency."""
        written = dict(zip(self.levels, self.cells, strict=True))
        return {x: written[x] for x, _ in Counter(self.levels).most_common() if x is not None}

    @property
    def holds_dates(self) -> bool:
        written = self.spellings.values()
        return sum(bool(_DATE.fullmatch(cell)) for cell in written) > len(written) / 2

    def numbers(self, hint: str) -> Floats:
        """Return the cells as numbers, with NaN for a missing one. A word is an error."""
        numbers = numbers_of(self.cells)
        if words := [cell for cell, x in zip(self.cells, numbers, strict=True) if x is None]:
            listed = some_of(dict.fromkeys(words))
            if self.holds_dates:
                raise self.error(f"holds dates, such as {listed}. Give it as a number of days.")
            if len(words) < len(numbers) / 10:
                hint = "Correct those, or write NA."
            raise self.error(f"is not a number in every sample: it has {listed}. {hint}")
        values = np.array(numbers, dtype=float)
        return np.where(np.isfinite(values), values, np.nan)

    @cached_property
    def codes(self) -> list[float]:
        """The numbers that seem to be codes for a missing value."""
        return outlying_codes(np.array(numbers_of(self.cells), dtype=float))

    def check_codes(self, notices: list[Notice]) -> None:
        """Raise an error for a repeated code such as 999, and warn of other likely codes."""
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


# The meaning of a clinical field's levels: event statuses and tumour stages

_LEGEND = re.compile(r"\d\s*[=:]")  # as in "status (0=dead)"

# Such as Stage IIIA, pT1b and N0 (i+). Neuroblastoma's 4S is no part of stage 4.
_STAGE = re.compile(
    r"(?:ajcc|figo)?(?:stage|grade)?(?:y?[cp]?(?P<scale>[tnmg]))?"
    r"(?P<number>iv|i{1,3}|\d|x)(?P<part>[a-d]\d?|mic?|i|mol|nos)?"
)
# The separators between stages, as in I-II, T1/T2 and "III or IV". Any punctuation separates two
# Roman numerals, so that R's I.II never becomes III.
_BETWEEN_STAGES = re.compile(
    r"\s*([-–—~]|\bto\b)\s*|\s*(?:[/&+,_]|\b(?:or|and)\b)\s*|(?<=[iv])\W+(?=[iv])|\s+",
    re.IGNORECASE,
)
_BOUND = re.compile(r"<=?|>=?|≤|≥")
_HIGHEST_STAGE = 4
# As in cBioPortal's 1:DECEASED, or in "dead (1)".
_CODED = re.compile(r"([01])[^\d.,]\D*|\D+[(\[=:] ?([01])[)\]]?")
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}


def _meanings(text: str) -> set[bool]:
    """Return {True} if the text means an event, {False} if no event, and both if unclear."""
    rest, denials = vocabulary.DENIED_EVENT.subn("", words_of(text))
    if vocabulary.UNCLEAR_EVENT.search(rest):
        return {True, False}
    meanings = {True} if vocabulary.EVENT.search(rest) else set()
    return meanings | {False} if denials or vocabulary.NO_EVENT.search(rest) else meanings


def answer_of(cell: str) -> bool | None:
    """Return True for yes, 1 and the like, False for no and 0, and otherwise None."""
    level = canonical(cell)
    return bool(level) if level in (0, 1) else vocabulary.YES_OR_NO.get(squashed(cell))


def _code_of(cell: str) -> str | None:
    """Return the 0 or 1 of a level such as 1:DECEASED, or None if it has no code."""
    found = _CODED.fullmatch(cell)
    return found[1] or found[2] if found else None


def says_event(cell: str) -> bool | None:
    """Return whether a level is an event, by its words or its code, as in 1:DECEASED."""
    meanings = _meanings(cell)
    if len(meanings) == 1:
        return meanings.pop()
    code = _code_of(cell)
    return code == "1" if code else None


def _yes_is_event(name: str) -> bool | None:
    """Return whether yes or 1 means an event under this heading, or None if that is ambiguous."""
    words = vocabulary.FREE_SURVIVAL.sub("", words_of(name))
    meanings = _meanings(words)
    # "Censored" answers yes or no. "Disease-free status" could be coded either way.
    names_a_code = False in meanings and re.search(r"\b(status|code)\b", words)
    if len(meanings) == 2 or names_a_code or _LEGEND.search(name):
        return None
    return False not in meanings


def _events_by_code(field: Field) -> dict[Level, bool | None]:
    """Classify the levels by their 0/1 codes, if all have one and the words agree that 1 is event.

    So 0:Died of other causes is censored, as its authors intended.
    """
    codes = {cell: _code_of(cell) for cell in field.spellings.values()}
    ones = [cell for cell, code in codes.items() if code == "1"]
    if not (ones and all(codes.values()) and all(map(says_event, ones))):
        return {}
    return {level: cell in ones for level, cell in field.spellings.items()}


def names_an_endpoint(field: Field) -> bool:
    """Whether a field's heading, or all of its levels, describe a survival status."""
    in_words = all(len(_meanings(cell)) == 1 for cell in field.spellings.values())
    return in_words or len(_meanings(field.name)) == 1


def event_levels(field: Field) -> dict[Level, bool | None]:
    """Return whether each level of a status is the event, or None if that is in doubt."""
    if by_code := _events_by_code(field):
        return by_code
    yes_is_event = _yes_is_event(field.name)
    # In a field that also has a 2, a 1 is ambiguous: R's survival package takes it as censored.
    if any(isinstance(level, float) and level > 1 for level in field.spellings):
        yes_is_event = None
    events = {}
    for level, cell in field.spellings.items():
        answer = answer_of(cell)
        if answer is None:
            events[level] = says_event(cell)
        else:
            events[level] = None if yes_is_event is None else answer == yes_is_event
    return events


def polarity(cell: str) -> bool | None:
    """Return True for a yes or an event, False for their opposites, and otherwise None."""
    answer = answer_of(cell)
    return says_event(cell) if answer is None else answer


def counted_level(field: Field) -> Level:
    """Return which of two levels counts as 1: the higher number, the event, or the later word."""
    known = field.spellings
    if not known:
        raise field.error("has no value in any sample. Choose another.")

    def rank(level: Level) -> tuple[float, bool, bool, str]:
        word, is_yes = squashed(known[level]), polarity(known[level])
        is_baseline = is_yes is False or vocabulary.BASELINE_LEVEL.fullmatch(word)
        return level if isinstance(level, float) else 0, bool(is_yes), not is_baseline, word

    return max(known, key=rank)


class TumourStage(NamedTuple):
    """A stage or a grade: ("t", "1", "b") is pT1b."""

    scale: str
    number: str
    part: str

    def is_within(self, other: "TumourStage") -> bool:
        is_on_its_scale = other.scale in ("", self.scale)
        return is_on_its_scale and self.number == other.number and self.part.startswith(other.part)


def _one_stage(text: str) -> TumourStage | None:
    found = _STAGE.fullmatch(squashed(text))
    if not found:
        return None
    number = _ROMAN.get(found["number"], found["number"])
    return TumourStage(found["scale"] or "", number, found["part"] or "")


def stages_in(cell: str) -> list[TumourStage]:
    """Return the stages that a cell stands for: one, or several as in I-III, T1/T2 and >II."""
    if re.search(r"^-|\d[.,]\d|\|", cell):
        return []
    if bound := _BOUND.search(cell):
        return _beyond(bound[0], _one_stage(cell))
    pieces = _BETWEEN_STAGES.split(plain(cell))
    stages: list[TumourStage] = []
    for dash, text in zip([None, *pieces[1::2]], pieces[::2], strict=True):
        if text.lower() in ("", "stage", "stages", "grade", "grades", "ajcc", "figo"):
            continue
        stage = _one_stage(text)
        if not stage:  # the separators lie within one stage, as in III-A and N0 (i+)
            return list(filter(None, [_one_stage(cell)]))
        if stages:
            stage = stage._replace(scale=stage.scale or stages[-1].scale)
        if stages and dash and (stages[-1].number + stage.number).isdigit():
            between = range(int(stages[-1].number) + 1, int(stage.number))
            stages += [TumourStage(stage.scale, str(number), "") for number in between]
        stages.append(stage)
    return stages


def _beyond(sign: str, stage: TumourStage | None) -> list[TumourStage]:
    if not (stage and stage.number.isdigit()):
        return []
    number, is_strict = int(stage.number), sign in ("<", ">")
    if sign[0] in "<≤":
        numbers = range(number + 1 - is_strict)
    else:
        numbers = range(number + is_strict, _HIGHEST_STAGE + 1)
    return [TumourStage(stage.scale, str(number), "") for number in numbers]


def without_unknown_stages(field: Field) -> Field:
    """Blank the unknown stages, such as NX and Stage X, if the field has stages of that scale."""
    stages = {cell: own[0] for cell in set(field.cells) if (own := stages_in(cell))}
    scales = {scale for scale, number, _ in stages.values() if number != "x"}
    unknown = {cell for cell, (scale, x, _) in stages.items() if x == "x" and scale in scales}
    return replace(field, cells=["" if cell in unknown else cell for cell in field.cells])


def parts_of(field: Field, value: str) -> list[str]:
    """Split a user's value into its levels, at each |."""
    return [value] if canonical(value) in field.spellings else [x.strip() for x in value.split("|")]


def _overlap(cell: str, parts: Sequence[str]) -> set[bool]:
    """Return {True} if a cell is among the parts, {False} if not, and both if it is only partly."""
    if canonical(cell) in map(canonical, parts):
        return {True}
    wanted = [stage for part in parts for stage in stages_in(part)]
    return {any(map(stage.is_within, wanted)) for stage in stages_in(cell)} or {False}


def absent_levels(field: Field, value: str) -> list[str]:
    """Return the levels in `value` that no sample has. A cohort may well lack one of its stages."""
    parts, cells = parts_of(field, value), field.spellings.values()
    absent = [part for part in parts if not any(True in _overlap(x, [part]) for x in cells)]
    if len(absent) == len(parts):
        return absent
    return [part for part in absent if not stages_in(part)]


def levels_named(field: Field, value: str, may_lack: bool = False) -> list[Level]:
    """Return the levels in `value` and their sub-stages. `may_lack` allows absent levels."""
    known, parts = field.spellings, parts_of(field, value)
    if not may_lack and (absent := absent_levels(field, value)):
        hint = did_you_mean(absent[0], known.values(), count=1)
        raise field.error(
            f"is never {absent[0]!r}.{hint} Choose from {some_of(known.values(), 10)}, with | "
            "between several."
        )
    overlaps = {level: _overlap(cell, parts) for level, cell in known.items()}
    if split := [known[level] for level in known if len(overlaps[level]) == 2]:
        raise field.error(
            f"has {some_of(split)}, which is only partly {value}. Add it with |, or leave those "
            f"samples out with {option('subset', f'{field.name}!=' + '|'.join(split))}."
        )
    # In the order that the user wrote them
    by_part = [x for part in parts for x, cell in known.items() if True in _overlap(cell, [part])]
    return [level for level in dict.fromkeys(by_part) if True in overlaps[level]]
