"""Notices and warnings about a user's data."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import Self, SupportsInt

_WARNING_PREFIX = "Warning: "


class Severity(StrEnum):
    INFO = "info"
    WARNING = "warning"


class Notice(str):
    """A message with a level. As a string it is the line to show, which says if it is a warning."""

    text: str
    level: Severity

    def __new__(cls, text: str, level: Severity = Severity.INFO) -> Self:
        line = _WARNING_PREFIX + text if level == Severity.WARNING else text
        notice = super().__new__(cls, line)
        notice.text, notice.level = text, level
        return notice

    def __getnewargs__(self) -> tuple[str, Severity]:  # type: ignore[override]
        return self.text, self.level

    @classmethod
    def read(cls, line: str) -> Self:
        """Return the notice that was stored, or written to a log, as this line."""
        level = Severity.WARNING if line.startswith(_WARNING_PREFIX) else Severity.INFO
        return cls(line.removeprefix(_WARNING_PREFIX), level)

    def about(self, subject: str) -> "Notice":
        """Return the notice with the name of what it is about in front."""
        return Notice(f"{subject}: {self.text}", self.level)

    @property
    def is_warning(self) -> bool:
        return self.level == Severity.WARNING


Tell = Callable[[Iterable[Notice]], None]


def warning(text: str) -> Notice:
    return Notice(text, Severity.WARNING)


# Counts in words.


def counted(count: SupportsInt, noun: str) -> str:
    """Return "1 sample" or "1,200 samples"."""
    plural = noun[:-1] + "ies" if noun.endswith("ry") else noun + "s"
    return f"1 {noun}" if int(count) == 1 else f"{int(count):,} {plural}"
