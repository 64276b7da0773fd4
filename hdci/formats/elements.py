"""Choose one of a file's several objects, assays, layers or sheets."""

import importlib
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from hdci.common.errors import InputError, did_you_mean
from hdci.common.notices import Notice

MIN_COLUMNS = 10  # of numbers, in a table that could be a cohort


class ElementChoice(NamedTuple):
    """The element that the user named, if any, and the setting that names one for this file.

    With `is_borrowed`, the name was given for another file, and is ignored if this file lacks it.
    """

    name: str | None = None
    key: str = "element"
    is_borrowed: bool = False


ANY_ELEMENT = ElementChoice()


def refuse_element(path: Path, wanted: ElementChoice) -> None:
    """Refuse an element's name for a format that has no elements."""
    if wanted.name and not wanted.is_borrowed:
        raise InputError(
            f"{path} holds one table, so `{wanted.key}` has nothing to choose. Unset it. `element` "
            "is for the expression's file, and `samples_element` for the sample table's."
        )


def elements_named(name: str | None, elements: Collection[str]) -> list[str]:
    """Return the element with this name, or else those that have it as a part, between $ signs."""
    if not name:
        return []
    if name in elements:
        return [name]
    return [x for x in elements if f"${name}$".casefold() in f"${x}$".casefold()]


def choose_element(
    path: Path,
    described: Mapping[str, str],
    plausible: list[str],
    wanted: ElementChoice,
    notices: list[Notice],
) -> str:
    """Return the element that the user wants, or else the only plausible one.

    `described` has every element's shape, by its name.
    """
    listed = "; ".join(f"{name} ({shape})" for name, shape in list(described.items())[:20])
    named = elements_named(wanted.name, described)
    if wanted.name and not named and not wanted.is_borrowed:
        hint = did_you_mean(wanted.name, described, count=1)
        raise InputError(f"{path} has no element {wanted.name!r}.{hint} It has: {listed}.")
    named = [name for name in named if name in plausible] or named
    chosen, *others = named or plausible or described
    if others:
        raise InputError(
            f"{path} has several tables that could be the one: {listed}. Name the one to read "
            f"with `{wanted.key}` (--{wanted.key.replace('_', '-')} on the command line)."
        )
    if len(described) > 1 and not named:
        notices.append(
            Notice(f"{path}: {chosen} was read. `{wanted.key}` chooses another of: {listed}.")
        )
    return chosen


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn a library's error into one about the file, and drop its warnings."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise InputError(
            f"{path} is not a readable {kind} file ({error}). Save it again, or export it as CSV."
        ) from None


def optional_library(path: Path, name: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{path} needs the {name} package. Install it: pip install 'hdci[{extra}]'"
        ) from None
