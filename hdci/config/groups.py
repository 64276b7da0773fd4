"""The keys for reading, and the targets' folders. Every job imports this, so it stays light."""

import hashlib
import re
from typing import Any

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


def targets_by_folder(config: Config) -> dict[str, dict[str, str]]:
    """Return the entries of `targets`, and then {"outcome": its name} for each of `outcomes`."""
    entries = {folder_name(target["gene"]): target for target in config["targets"]}
    return entries | {folder_name(name): {"outcome": name} for name in config["outcomes"]}


def form_of(entry: dict[str, str]) -> str:
    """Return which of `FORMS` a target's entry has."""
    return entry.get("own_transcripts", "outcome")
