"""Combine layers of settings into the complete configuration of a run."""

import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from hdci.common.errors import InputError, did_you_mean
from hdci.common.notices import counted
from hdci.config.addresses import is_series_matrix_source, series_of, url_of
from hdci.config.keys import (
    PAPERS_LABEL,
    PAPERS_TARGET,
    SAMPLE_KEYS,
    SOURCE_KEYS,
    Config,
    gene_of,
    is_papers_data,
    listed,
)
from hdci.config.schema import as_list, defaults
from hdci.formats.textfiles import refuse_folder

FIELD_KEYS = ("covariates", "donor", "outcomes", "label", "subset", "by")
HAS_OWN_SAMPLES = re.compile(r"\.(h5ad|rds|rdata|rda)$", re.IGNORECASE)
FILE_KEYS = ("id_table", "go_obo", "go_gaf")
GENE_LIST_KEYS = ("regulators", "network_targets")
_SIMULATION_SIZES = {"laptop": (50, 500), "paper": (1000, 1000)}
TRANSCRIPTION_FACTORS = "tf"
_FILE_LIKE = re.compile(r"[/~]|\.(txt|tsv|csv|list|lst|gz|xlsx)$", re.IGNORECASE)


def _check_file(key: str, name: str) -> str:
    path = Path(name).expanduser()
    refuse_folder(path)
    try:
        if path.is_file():
            return str(path)
        if path.exists():
            raise InputError(f"`{key}`: {name} is a pipe or a device. Save it to a file first.")
        nearby = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
    except OSError:
        nearby = []
    raise InputError(
        f"`{key}`: there is no file {name}.{did_you_mean(path.name, nearby, count=1)} "
        f"Relative paths start from {Path.cwd()}."
    )


def check_encoding(name: str | None) -> None:
    try:
        "text".encode(name or "utf-8")
    except (LookupError, ValueError):
        raise InputError(f"`encoding`: {name!r} is unknown. Try cp1252, cp1251 or gbk.") from None


def resolve_genes(key: str, given: str | list[str] | None) -> str | list[str] | None:
    """Return None, "tf", the path of a file, or a list of names."""
    if not isinstance(given, str):
        return given or None
    if given.lower() == TRANSCRIPTION_FACTORS:
        return TRANSCRIPTION_FACTORS
    if os.path.isfile(given) or _FILE_LIKE.search(given):
        return _check_file(key, given)
    return as_list(given) or None


def resolve_libraries(given: str | list[str] | None, mirror: str) -> str | list[str] | None:
    """Return None, or one library, or a list. Each is "go", a URL, or the path of a file."""
    if isinstance(given, str):
        given = as_list(given) if "," in given and not os.path.isfile(given) else [given]
    names = given or []
    libraries = [
        "go" if x.lower() == "go" else x if url_of(x, mirror) else _check_file("gene_sets", x)
        for x in names
    ]
    return libraries[0] if len(libraries) == 1 else libraries or None


def libraries_in(config: Mapping[str, Any]) -> list[str]:
    given = config["gene_sets"] or "go"
    return [given] if isinstance(given, str) else given


def _split(given: str | list[Any] | None, needs_no_file: Callable[[str], bool]) -> list[Any]:
    """Split a setting into its tables, at commas that are not part of a file's name or a URL."""
    if isinstance(given, list) and len(given) == 1:
        given = given[0]
    if not isinstance(given, str):
        return given or []
    if "," not in given or os.path.isfile(given) or needs_no_file(given):
        return [given]
    names = [name.strip() for name in given.split(",")]
    has_later_address = any("://" in name or series_of(name) for name in names[1:])
    if has_later_address or any(os.path.isfile(os.path.expanduser(name)) for name in names):
        return [None if name.lower() in ("", "none", "null") else name for name in names]
    return [given]


def _one_or_list(names: list[Any]) -> str | list[Any] | None:
    if not any(names):
        return None
    return names[0] if len(names) == 1 else names


def _own_sample_table(source: str, is_needed: bool) -> str | None:
    """Return a cohort's default sample table: its GEO series, or its own file if that has one."""
    is_one_platform = is_series_matrix_source(source) and "/" in source
    if is_one_platform or (is_needed and HAS_OWN_SAMPLES.search(source)):
        return source
    return series_of(source) and f"geo:{series_of(source)}"


def sample_tables(config: Config, given: Collection[str]) -> Config:
    """Return each cohort's sample table, with the default where none was `given`."""
    fields = config | {"covariates": [x for x in config["covariates"] if not gene_of(x)]}
    needed = [key for key in FIELD_KEYS if fields[key] and fields[key] != PAPERS_LABEL]
    tables = {key: config[key] for key in SAMPLE_KEYS.values()}
    for table_key, key in SAMPLE_KEYS.items():
        sources, count = listed(config, table_key), len(listed(config, key))
        if not all(sources) or len(set(sources)) < len(sources):
            raise InputError(f"`{table_key}` lists a table twice, or a blank. Name each once.")
        if key not in given:
            tables[key] = _one_or_list([_own_sample_table(x, bool(needed)) for x in sources])
        elif sources and count not in (0, len(sources)):
            raise InputError(
                f"`{table_key}` has {counted(len(sources), 'table')}, and `{key}` has {count}. "
                "Give a sample table for each, in the same order. Repeat one that serves several, "
                "and write none for a cohort that has none."
            )
    if needed and not tables["samples"]:
        raise InputError(
            f"`{needed[0]}` names sample fields. Set `samples` to the file that has them."
        )
    if tables["validation_samples"] and not config["validation"]:
        raise InputError("`validation_samples` describes a second cohort. Set `validation` too.")
    return tables


def _targets(config: Config, layers: Sequence[Config]) -> list[Config]:
    """Return each target as a mapping. With no target and no outcome, it is the paper's CAMTA1.

    On other data than the paper's, that default gets a warning. An older config.yaml names CAMTA1
    explicitly, so outcomes in a later layer replace it.
    """
    naming = [layer for layer in layers if {"targets", "outcomes"} & layer.keys()]
    is_set_last = bool(naming) and "targets" in naming[-1]
    named = config["targets"]
    if config["outcomes"] and named == [PAPERS_TARGET] and not is_set_last:
        return []
    if named or config["outcomes"]:
        entries = [{"gene": entry} if isinstance(entry, str) else entry for entry in named]
        return [{"own_transcripts": "drop"} | entry for entry in entries]
    if is_set_last:
        raise InputError("`targets`: it needs a value. Name a gene, or set `outcomes`.")
    return [
        dict(PAPERS_TARGET) if is_papers_data(config) else PAPERS_TARGET | {"is_fallback": True}
    ]


def resolve(*layers: Config, needs_no_file: Callable[[str], bool] = lambda path: False) -> Config:
    """Return the whole configuration. Later layers win, and each has passed `schema.checked`.

    A source `needs_no_file` if another rule makes it, or if it is in memory.
    """
    given = {key: value for layer in layers for key, value in layer.items()}
    config = defaults() | given

    def is_elsewhere(name: str) -> bool:
        return bool(url_of(name, config["geo_mirror"])) or needs_no_file(name)

    config |= {key: _one_or_list(_split(config[key], needs_no_file)) for key in SOURCE_KEYS}
    config |= sample_tables(config, given)
    # `label_value` without `label` means the paper's label.
    if "label" not in given and (is_papers_data(config) or "label_value" in given):
        config["label"] = PAPERS_LABEL
    # Other data with the paper's field still get a screen.tsv, but it does not choose the target's
    # row.
    config["optional_label"] = None if "label" in given else PAPERS_LABEL
    if not config["samples"]:
        config["label"] = config["optional_label"] = None

    for key in SOURCE_KEYS:
        names = listed(config, key)
        checked = [x if not x or is_elsewhere(x) else _check_file(key, x) for x in names]
        config[key] = _one_or_list(checked)
    for key in FILE_KEYS:
        config[key] = config[key] and _check_file(key, config[key])
    for key in GENE_LIST_KEYS:
        config[key] = resolve_genes(key, config[key])
    config["gene_sets"] = resolve_libraries(config["gene_sets"], config["geo_mirror"])
    if bool(config["go_obo"]) != bool(config["go_gaf"]):
        raise InputError("Set `go_obo` and `go_gaf` together.")
    if config["go_obo"] and "go" not in libraries_in(config):
        raise InputError("`gene_sets` replaces GO. To use `go_obo` beside it, add go to that list.")
    check_encoding(config["encoding"])
    if config["smallest_term"] > config["largest_term"]:
        raise InputError("`smallest_term` is above `largest_term`. Lower it, or raise the other.")
    if re.search(r"[{}]", config["outdir"]) or Path(config["outdir"]).is_file():
        raise InputError(
            f"`outdir`: {config['outdir']} must be a folder, with no braces in its name."
        )
    config["outdir"] = str(Path(config["outdir"]).expanduser())

    config["targets"] = _targets(config, layers)

    repetitions, replicates = _SIMULATION_SIZES[config["simulation_size"]]
    config["simulation_repetitions"] = config["simulation_repetitions"] or repetitions
    config["simulation_replicates"] = config["simulation_replicates"] or replicates
    return config
