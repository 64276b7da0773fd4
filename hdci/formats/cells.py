"""Parse single cells: names, numbers and missing values."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from hdci.formats import vocabulary

_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|NUM!|VALUE!|REF!|NAME\?|NULL!)")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_SPACES_IN_NUMBER = re.compile(r"(?<=\d)[ '’](?=\d{3}\b)")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_OTHER_MARK = {".": ",", ",": "."}
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1b\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")  # as grep leaves it


def text_of(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = "" if cell is None else str(cell)
    if not text.isprintable():
        text = _COLOUR.sub("", text).translate(_INVISIBLE)
    return text.strip()


def is_counter(cells: list[Any]) -> bool:
    """Whether the cells are row numbers, from 0 or from 1."""
    texts = [text_of(cell) for cell in cells]
    return any(texts == [str(start + i) for i in range(len(texts))] for start in (0, 1))


def plain(text: str) -> str:
    """Return the NFKC form, which has no full-width letters and no combining accents."""
    return unicodedata.normalize("NFKC", text)


def squashed(name: str) -> str:
    """Return a name in lower case, without punctuation or spaces."""
    return re.sub(r"[\W_]+", "", plain(name).casefold())


def words_of(name: str) -> str:
    """Return a name's words in lower case, with spaces between: "vitalStatus_2" has two."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain(name))
    return re.sub(r"[\W\d_]+", " ", spaced).lower().strip()


def is_missing(cell: Any) -> bool:
    text = text_of(cell)
    return text.lower() in vocabulary.MISSING_VALUES or bool(_SPREADSHEET_ERROR.fullmatch(text))


def to_number(cell: Any, decimal: str | None) -> float | None:
    """Parse a cell. Return NaN for a missing value, and None for non-numeric text.

    With `decimal` unknown, a cell with a comma gives None, since 1,234 is ambiguous.
    """
    if isinstance(cell, int | float):
        return float(cell)
    if decimal != "," and isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell):
        return float(cell)
    if is_missing(cell) or vocabulary.NOT_MEASURED.fullmatch(text_of(cell)):
        return math.nan
    text = _SPACES_IN_NUMBER.sub("", plain(text_of(cell)).replace("−", "-").lstrip("'"))
    if decimal and _OTHER_MARK[decimal] in text:
        if not _GROUPED[decimal].fullmatch(text):
            return None
        text = text.replace(_OTHER_MARK[decimal], "")
    try:
        return None if "_" in text else float(text.replace(decimal or ".", "."))
    except ValueError:
        return None


def is_number(cell: Any) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def detect_decimal(cells: Iterable[Any], delimiter: str | None) -> str | None:
    """Return the decimal mark, judged by the cells that parse with only one of the two."""
    votes, commas = {".": 0, ",": 0}, False
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            commas = commas or "," in cell
            readings = [mark for mark in votes if to_number(cell, mark) is not None]
            if len(readings) == 1:
                votes[readings[0]] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    return "," if commas and delimiter == ";" else None
