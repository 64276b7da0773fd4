"""What a level of a clinical field means: an event or none, and a stage or a part of one."""

import re
from dataclasses import replace

from hdci.common.errors import did_you_mean, some_of
from hdci.formats.cells import squashed, words_of
from hdci.study.fields import Field, Level, canonical

_EVENT_WORD = r"dead|deceased|died|deaths?|expired|do[dc]|events?|(relaps|progress|recur)\w*"
_EVENT = re.compile(rf"\b({_EVENT_WORD})\b")
_DENIED_EVENT = re.compile(
    rf"\b(no|non|not|without|free (of|from)) ?(evidence of )?({_EVENT_WORD}|disease)\b"
    r"|\w+ ?free\b"
)
_NO_EVENT = re.compile(r"\b(alive|living|survived|survivor|censored|cnsr|ned|free|remission)\b")
_DOUBT = re.compile(r"\b(no|non|not|without|cens|censor|censoring)\b|^survival$")
_ENDPOINT = re.compile(r"\w+ ?free (survival|interval)")  # it names no answer
_LEGEND = re.compile(r"\d\s*[=:]")  # as in "status (0=dead)"
_ANSWERS = dict.fromkeys(["true", "t", "y", "yes"], True)
_ANSWERS |= dict.fromkeys(["false", "f", "n", "no"], False)
# Of two levels, one like these counts as 0.
_BASELINE = re.compile(r"control|ctrl|normal|healthy|neg\w*|wt|wildtype|low\w*|absent|(no|un)\w*|")

# Such as Stage IIIA, pT1b and N0 (i+). Neuroblastoma's 4S is no part of stage 4.
_STAGE = re.compile(
    r"(?:ajcc|figo)?(?:stage|grade)?(?:y?[cp]?(?P<scale>[tnmg]))?"
    r"(?P<number>iv|i{1,3}|\d|x)(?P<part>[a-d]\d?|mic?|i|mol|nos)?"
)
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}


def _meanings(text: str) -> set[bool]:
    """Return {True} if the words speak of an event, {False} if of none, and both if in doubt."""
    rest, denials = _DENIED_EVENT.subn("", words_of(text))
    if _DOUBT.search(rest):
        return {True, False}
    meanings = {True} if _EVENT.search(rest) else set()
    return meanings | {False} if denials or _NO_EVENT.search(rest) else meanings


def answer_of(cell: str) -> bool | None:
    """Return True for yes, 1 and the like, False for no and 0, and otherwise None."""
    level = canonical(cell)
    return bool(level) if level in (0, 1) else _ANSWERS.get(squashed(cell))


def says_event(cell: str) -> bool | None:
    """Return whether a level's own words or its number, as in 1:DECEASED, say that it is one."""
    meanings = _meanings(cell)
    if len(meanings) == 1:
        return meanings.pop()
    code = re.fullmatch(r"([01])[^\d.,]\D*", cell)
    return code[1] == "1" if code else None


def _yes_is_event(name: str) -> bool | None:
    """Return what yes or 1 means under this heading, or None if that is in doubt."""
    words = _ENDPOINT.sub("", words_of(name))
    meanings = _meanings(words)
    # "Censored" answers yes or no. "Disease-free status" could be coded either way.
    names_a_code = False in meanings and re.search(r"\b(status|code)\b", words)
    if len(meanings) == 2 or names_a_code or _LEGEND.search(name):
        return None
    return False not in meanings


def event_levels(field: Field) -> dict[Level, bool | None]:
    """Return whether each level of a status is the event, or None if that is in doubt."""
    yes_is_event = _yes_is_event(field.name)
    # Beside a 2, a 1 may mean anything: R's survival package takes it for censored.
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
        is_baseline = is_yes is False or _BASELINE.fullmatch(word)
        return level if isinstance(level, float) else 0, bool(is_yes), not is_baseline, word

    return max(known, key=rank)


def _stage(cell: str) -> tuple[str, str, str] | None:
    """Return a stage's scale, number and part: ("t", "1", "b") for pT1b."""
    found = None if re.search(r"^-|\d[.,]\d|[/|]", cell) else _STAGE.fullmatch(squashed(cell))
    if not found:
        return None
    number = _ROMAN.get(found["number"], found["number"])
    return found["scale"] or "", number, found["part"] or ""


def without_unknown_stages(field: Field) -> Field:
    """Return the field with NX, Stage X and the like blank, if it holds stages of that scale."""
    stages = {cell: stage for cell in set(field.cells) if (stage := _stage(cell))}
    scales = {scale for scale, number, _ in stages.values() if number != "x"}
    unknown = {cell for cell, (scale, x, _) in stages.items() if x == "x" and scale in scales}
    return replace(field, cells=["" if cell in unknown else cell for cell in field.cells])


def _is_within(cell: str, value: str) -> bool:
    ours, wanted = _stage(cell), _stage(value)
    if not (ours and wanted):
        return False
    return wanted[0] in ("", ours[0]) and ours[1] == wanted[1] and ours[2].startswith(wanted[2])


def levels_named(field: Field, value: str) -> list[Level]:
    """Return the levels in `value`, which has | between several, and their sub-stages."""
    known = field.spellings
    named = []
    for part in [value] if canonical(value) in known else map(str.strip, value.split("|")):
        found = [x for x, cell in known.items() if x == canonical(part) or _is_within(cell, part)]
        # A cohort may well lack one of several stages. Any other absent level is likely a slip.
        if not found and not (_stage(part) and "|" in value):
            hint = did_you_mean(part, known.values(), count=1)
            raise field.error(
                f"is never {part!r}.{hint} Choose from {some_of(known.values(), 10)}, with | "
                "between several."
            )
        named += found
    return list(dict.fromkeys(named))
