"""Notices and warnings about a user's data."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import Self, SupportsInt

_WARNING_PREFIX = "Warning: "


class Severity(StrEnum):
    INFO = "info"
    WARNING = "warning"


class Notice(str):
    """A message with a severity. Its string value is the line to show, with any "Warning: "."""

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
        """Parse a notice from a line of a log or of a work file."""
        level = Severity.WARNING if line.startswith(_WARNING_PREFIX) else Severity.INFO
        return cls(line.removeprefix(_WARNING_PREFIX), level)

    def about(self, subject: str) -> "Notice":
        """Return the notice, prefixed with its subject."""
        return Notice(f"{subject}: {self.text}", self.level)

    @property
    def is_warning(self) -> bool:
        return self.level == Severity.WARNING


NoticeHandler = Callable[[Iterable[Notice]], None]


def warning(text: str) -> Notice:
    return Notice(text, Severity.WARNING)


def counted(count: SupportsInt, noun: str) -> str:
    """Return "1 sample" or "1,200 samples"."""
    plural = noun[:-1] + "ies" if noun.endswith("ry") else noun + "s"
    return f"1 {noun}" if int(count) == 1 else f"{int(count):,} {plural}"


def in_a_sentence(items: list[str]) -> str:
    """Return "a, b and c"."""
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else items[0]
