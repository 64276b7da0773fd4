"""The keys for reading, and the targets' folders. Every job imports this, so it stays light."""

import hashlib
import os
import re
from collections.abc import Mapping
from typing import Any

from hdci.common.errors import InputError

Config = dict[str, Any]

READING_KEYS = (
    "orientation",
    "transform",
    "decimal",
    "encoding",
    "id_table",
    "element",
    "organism",
    "sample_columns",
    "exclude_columns",
    "keep_rows",
    "exclude_rows",
    "min_expression",
    "min_expression_share",
)
# How a name was meant: as a gene that drops or keeps its other transcripts, or as an outcome.
FORMS = ("drop", "keep", "outcome")
_PLAIN_SURVIVAL = re.compile(
    r"(survival)\(([\w.]{1,40}),([\w.]{1,40})(?:=([\w.]{1,40}))?\)", re.ASCII
)
_NOT_REPORTED = re.compile(
    "targets|outcomes|optional_label|cohort_names|(nodewise_)?shards|outdir"
    "|simulation_|calibration_|network_"
)
_RESERVED = re.compile(
    r"work|settings|logs|downloads|simulation|calibration|example|network|validation|.*\.(tsv|html)"
)


def folder_name(target: str) -> str:
    """A name that is safe as one part of a path, and in a shell. Ordinary symbols are unchanged."""
    plain = re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,79}", target)
    if plain and not _RESERVED.fullmatch(target.lower()):
        return target
    stem = re.sub(r"[^A-Za-z0-9]+", "_", target).strip("_")[:40] or "target"
    return f"{stem}_{hashlib.sha256(target.encode()).hexdigest()[:6]}"


def targets_in(config: Config) -> list[Config]:
    """Return the entries of `targets`, and then {"outcome": its name} for each of `outcomes`."""
    return [*config["targets"], *({"outcome": name} for name in config["outcomes"])]


def name_of(entry: Config) -> str:
    return entry.get("gene") or entry["outcome"]


def targets_by_folder(config: Config) -> dict[str, Config]:
    """Return each target's entry under its folder's name.

    Survival has a plain name, such as survival-days-status, unless `outdir` has its folder of an
    earlier release.
    """
    entries: dict[str, Config] = {}
    for entry in targets_in(config):
        folder = folder_name(name_of(entry))
        survival = _PLAIN_SURVIVAL.fullmatch(entry.get("outcome", ""))
        if survival and not os.path.isdir(os.path.join(config["outdir"], folder)):
            folder = "-".join(filter(None, survival.groups()))
        if folder.lower() in map(str.lower, entries):
            raise InputError(f"`targets` and `outcomes` list {folder.upper()} twice. Remove one.")
        entries[folder] = entry
    return entries


def reported_settings(config: Config) -> Config:
    """Return the settings that a target's report names: all that can change it."""
    return {key: config[key] for key in sorted(config) if not _NOT_REPORTED.match(key)}


def screened_field(config: Mapping[str, Any]) -> str | None:
    """Return the sample field that screen.tsv correlates the rows with."""
    return config["label"] or config.get("optional_label")


def form_of(entry: Config) -> str:
    """Return which of `FORMS` a target's entry has."""
    return entry.get("own_transcripts", "outcome")
