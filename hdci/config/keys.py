"""Groups of configuration keys, and small queries on a configuration.

Every job imports this, so it stays light.
"""

import hashlib
import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath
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
# The forms of a target: a gene that drops or keeps its other transcripts, or an outcome.
FORMS = ("drop", "keep", "outcome")
GO_TERM = re.compile(r"GO:\d{7}", re.IGNORECASE)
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
    """Return a folder name that is safe in a path and a shell. Ordinary symbols are unchanged."""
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

    A survival outcome gets a readable name, such as survival-days-status, unless `outdir` already
    has its folder under an earlier release's name.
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


def earlier_targets(folder: Path, targets: Collection[str]) -> list[str]:
    """Return the targets that have a report in a folder of results, other than these."""
    reported = [page.parent for page in folder.glob("*/report.html")]
    names = [path.name for path in reported if (path / "discoveries.tsv").exists()]
    return sorted(name for name in names if name not in targets)


def reported_settings(config: Config) -> Config:
    """Return the settings that can affect a target's report, and which it therefore lists."""
    return {key: config[key] for key in sorted(config) if not _NOT_REPORTED.match(key)}


def screened_field(config: Mapping[str, Any]) -> str | None:
    """Return the sample field that screen.tsv correlates the rows with."""
    return config["label"] or config.get("optional_label")


def gene_of(covariate: str) -> str:
    """Return the gene of a covariate such as gene:MYCN, or "" if it is a sample field."""
    return covariate[5:].strip() if covariate.lower().startswith("gene:") else ""


def may_name_gene_sets(config: Mapping[str, Any]) -> bool:
    """Whether `regulators` may hold a GO term, or the name of a set in `gene_sets`."""
    names = config["regulators"] if isinstance(config["regulators"], list) else []
    return any(config.get("gene_sets") or GO_TERM.fullmatch(name) for name in names)


def form_of(entry: Config) -> str:
    """Return which of `FORMS` a target's entry has."""
    return entry.get("own_transcripts", "outcome")


# The key of each kind of cohort, and the key of its sample tables. A value is a name or a list.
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
    """Return the cohorts' names by their key: the file's name, extended if two are the same."""
    first, second = (listed(config, key) for key in SAMPLE_KEYS)
    return {"expression": _names(first), "validation": _names(first + second)[len(first) :]}


def _names(sources: list[str]) -> list[str]:
    paths = [PurePosixPath(re.sub("^geo: *", "", x, flags=re.IGNORECASE)) for x in sources]
    names = [_ENDINGS.sub("", path.name) for path in paths]
    in_folders = [str(PurePosixPath(x.parent.name, _ENDINGS.sub("", x.name))) for x in paths]
    names = _disambiguated(names, in_folders)
    return _disambiguated(names, [f"{name} {index + 1}" for index, name in enumerate(names)])


def _disambiguated(names: list[str], longer: list[str]) -> list[str]:
    return [x if names.count(x) == 1 else other for x, other in zip(names, longer, strict=True)]


def has_table_by_cohort(config: Mapping[str, Any]) -> bool:
    return any(len(listed(config, key)) > 1 for key in SAMPLE_KEYS)


def has_others(config: Mapping[str, Any]) -> bool:
    """Whether there is more than one cohort of any kind."""
    return len(listed(config, "expression")) > 1 or has_validation(config)


def has_validation(config: Mapping[str, Any]) -> bool:
    """Whether there is a second cohort."""
    return bool(config.get("validation"))


def has_groups(config: Mapping[str, Any]) -> bool:
    return bool(config.get("by")) or len(listed(config, "expression")) > 1


def leaves_each_out(config: Mapping[str, Any]) -> bool:
    """Whether there are enough cohorts to find genes in some, and test them in another."""
    return len(listed(config, "expression")) >= 3


# The paper's own settings, which hold for the paper's own data.

PAPERS_LABEL, PAPERS_LABEL_VALUE = "high risk", "HR"
PAPERS_TARGET = {"gene": "CAMTA1", "own_transcripts": "keep"}


def is_papers_data(config: Config) -> bool:
    """Whether `expression` is GSE62564. The test is by name, so a local copy counts too."""
    if isinstance(config["expression"], list):
        return False
    source = config["expression"].upper()
    return "GSE62564" in source.rsplit("/", 1)[-1] or source.startswith("GEO:GSE62564")
