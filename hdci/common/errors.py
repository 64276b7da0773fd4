"""The error for bad input, and helpers for its messages."""

import difflib
import shlex
from collections.abc import Iterable
from numbers import Integral
from typing import Any


class InputError(ValueError):
    """A mistake in a file or a setting. The message says where it is, and how to fix it."""


def damaged(path: object, error: Exception) -> InputError:
    """Return the error for a work file that cannot be read."""
    return InputError(
        f"{path} is missing, truncated or damaged ({error}). Delete it and run again."
    )


def did_you_mean(word: str, known: Iterable[str], count: int = 3) -> str:
    """Return a sentence with the nearest known words, or nothing if none is near."""
    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=count)
    return f" Did you mean {' or '.join(by_folded[name] for name in near)}?" if near else ""


def some_of(items: Iterable[object], count: int = 5) -> str:
    """List the first few items and count the rest."""
    names = [str(item)[:60] for item in items]
    rest = f" and {len(names) - count:,} more" if len(names) > count else ""
    return ", ".join(names[:count]) + rest


def printable(text: str) -> str:
    """Remove control characters, so that text from a file cannot send commands to the terminal."""
    return "".join(character for character in text if character.isprintable())


def explain(error: BaseException) -> str:
    """Return the user's message for an `InputError`, a `MemoryError` or an `OSError`."""
    if isinstance(error, MemoryError):
        return "Out of memory. Allow the job more memory, or use fewer genes or samples."
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return (
            f"{place}{error.strerror or error}. Check the path and the free space, then run again."
        )
    return str(error)


def check_count(name: str, value: Any, minimum: int) -> None:
    if not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")


def option(key: str, value: str) -> str:
    """Return a setting as it is typed: as a command's flag, and in the workflow."""
    flag = f"--{key.replace('_', '-')}"
    return f"{flag} {shlex.quote(value)} (in the workflow, {shlex.quote(f'{key}={value}')})"
