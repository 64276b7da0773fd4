"""Combine layers of settings into the complete configuration of a run."""

import codecs
import hashlib
import re
from pathlib import Path

from hdci.config.schema import Config, defaults
from hdci.errors import InputError, did_you_mean
from hdci.geo.sources import is_series_matrix_source, series_of, url_of

SOURCE_KEYS = ("expression", "samples")
FILE_KEYS = ("id_table", "gene_sets", "go_obo", "go_gaf")
_RESERVED = {"work", "settings", "logs", "downloads", "simulation", "calibration", "example"}
_SIMULATION_SIZES = {"laptop": (50, 500), "paper": (1000, 1000)}
_MOST_NODEWISE_SHARDS, _BYTES_PER_SHARD = 32, 1_000_000


def folder_name(target: str) -> str:
    """A name that is safe as one part of a path, and in a shell. Ordinary symbols are unchanged."""
    plain = re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,79}", target)
    if plain and target.lower() not in _RESERVED and not target.lower().endswith((".tsv", ".html")):
        return target
    stem = re.sub(r"[^A-Za-z0-9]+", "_", target).strip("_")[:40] or "target"
    return f"{stem}_{hashlib.sha256(target.encode()).hexdigest()[:6]}"


def targets_by_folder(config: Config) -> dict[str, dict[str, str]]:
    return {folder_name(target["gene"]): target for target in config["targets"]}


def _check_file(key: str, name: str) -> str:
    path = Path(name).expanduser()
    try:
        if path.is_file():
            return str(path)
        nearby = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
    except OSError:
        nearby = []
    raise InputError(
        f"`{key}`: there is no file {name}.{did_you_mean(path.name, nearby, count=1)} "
        f"Relative paths start from {Path.cwd()}."
    )


def check_encoding(name: str | None) -> None:
    try:
        if name and not codecs.lookup(name)._is_text_encoding:
            raise LookupError
    except LookupError:
        raise InputError(f"`encoding`: {name!r} is unknown. Try cp1252, cp1251 or gbk.") from None


def resolve(*layers: Config) -> Config:
    """Later layers win, key by key. Each has been through `schema.checked`."""
    given = {key: value for layer in layers for key, value in layer.items()}
    config = defaults() | given
    if "samples" not in given:
        series = series_of(config["expression"])
        config["samples"] = series and f"geo:{series}"
        if is_series_matrix_source(config["expression"]) and "/" in config["expression"]:
            config["samples"] = config["expression"]  # one platform of several
    if not config["samples"]:
        if config["covariates"] or config["label"] not in (None, defaults()["label"]):
            key = "covariates" if config["covariates"] else "label"
            raise InputError(
                f"`{key}` names sample fields. Set `samples` to the file that has them."
            )
        config["label"] = None

    for key in (*SOURCE_KEYS, *FILE_KEYS):
        if config[key] and not (key in SOURCE_KEYS and url_of(config[key], config["geo_mirror"])):
            config[key] = _check_file(key, config[key])
    if bool(config["go_obo"]) != bool(config["go_gaf"]) or (
        config["go_obo"] and config["gene_sets"]
    ):
        raise InputError("Set `go_obo` and `go_gaf` together, or else `gene_sets` alone.")
    check_encoding(config["encoding"])
    if config["smallest_term"] > config["largest_term"]:
        raise InputError("`smallest_term` is above `largest_term`. Lower it, or raise the other.")
    if re.search(r"[{}]", config["outdir"]) or Path(config["outdir"]).is_file():
        raise InputError(
            f"`outdir`: {config['outdir']} must be a folder, with no braces in its name."
        )
    config["outdir"] = str(Path(config["outdir"]).expanduser())

    config["targets"] = [
        {"own_transcripts": "drop"} | ({"gene": target} if isinstance(target, str) else target)
        for target in config["targets"]
    ]
    folders = [folder_name(target["gene"]).lower() for target in config["targets"]]
    if repeated := [name for name in folders if folders.count(name) > 1]:
        raise InputError(f"`targets` lists {repeated[0].upper()} twice. Remove one.")

    config["shards"] = min(config["shards"], config["replicates"])
    config["nodewise_shards"] = config["nodewise_shards"] or _nodewise_shards(config)
    repetitions, replicates = _SIMULATION_SIZES[config["simulation_size"]]
    config["simulation_repetitions"] = config["simulation_repetitions"] or repetitions
    config["simulation_replicates"] = config["simulation_replicates"] or replicates
    return config


def _nodewise_shards(config: Config) -> int:
    """Jobs are planned before the matrix is read, so go by the file's size where it is known."""
    if url_of(config["expression"], config["geo_mirror"]):
        return _MOST_NODEWISE_SHARDS
    return min(
        Path(config["expression"]).stat().st_size // _BYTES_PER_SHARD + 1, _MOST_NODEWISE_SHARDS
    )
