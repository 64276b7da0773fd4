"""The settings that name a table for each cohort: one name, or a list of them."""

import re
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

# Each kind of cohort's key, and that of its sample tables.
SAMPLE_KEYS = {"expression": "samples", "validation": "validation_samples"}
SOURCE_KEYS = (*SAMPLE_KEYS, *SAMPLE_KEYS.values())
_ENDINGS = re.compile(r"(\.[A-Za-z]\w{1,6})?(\.(gz|bz2|xz|zip))?$")


def listed(config: Mapping[str, Any], key: str) -> list[Any]:
    """Return a setting's table for each cohort. A cohort with no sample table has None."""
    value = config.get(key)
    if isinstance(value, list):
        return value
    return [value] if value else []


def labelled(config: Mapping[str, Any], *keys: str) -> dict[str, str]:
    """Return these settings' tables under labels such as samples, samples2 and samples3."""
    return {
        f"{key}{place if place > 1 else ''}": name
        for key in keys
        for place, name in enumerate(listed(config, key), start=1)
        if name
    }


def cohort_names(config: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return what to call each cohort of each kind: its file's name, and more if two are alike."""
    first, second = (listed(config, key) for key in SAMPLE_KEYS)
    return {"expression": _names(first), "validation": _names(first + second)[len(first) :]}


def _names(sources: list[str]) -> list[str]:
    paths = [PurePosixPath(re.sub("^geo: *", "", x, flags=re.IGNORECASE)) for x in sources]
    names = [_ENDINGS.sub("", path.name) for path in paths]
    in_folders = [str(PurePosixPath(x.parent.name, _ENDINGS.sub("", x.name))) for x in paths]
    names = _told_apart(names, in_folders)
    return _told_apart(names, [f"{name} {at + 1}" for at, name in enumerate(names)])


def _told_apart(names: list[str], longer: list[str]) -> list[str]:
    return [x if names.count(x) == 1 else other for x, other in zip(names, longer, strict=True)]


def has_table_by_cohort(config: Mapping[str, Any]) -> bool:
    return any(len(listed(config, key)) > 1 for key in SAMPLE_KEYS)


def leaves_each_out(config: Mapping[str, Any]) -> bool:
    """Whether there are enough cohorts to find genes in some, and test them in another."""
    return len(listed(config, "expression")) >= 3
