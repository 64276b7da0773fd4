"""Groups of settings that jobs depend on.

Each group has a stamp file named by its values, and a job sees only the groups whose stamps are
among its inputs. So a change reruns exactly the jobs that can see it, even where Snakemake's own
records are lost or an input was replaced by an older file.
"""

import hashlib
import json
import os

from hdci.config.resolve import FILE_KEYS, SOURCE_KEYS, targets_by_folder
from hdci.config.schema import READING_KEYS, Config, defaults
from hdci.geo.sources import url_of

_GROUPS = {
    "expression": ("expression", *READING_KEYS),
    "samples": ("samples", "encoding"),
    "covariates": ("covariates",),
    "label": ("label", "label_value"),
    "tuning": ("seed", "lambda1", "cv_folds", "cv_repeats"),
    "bootstrap": ("seed", "replicates", "lambda2"),
    "nodewise": ("lambda_nodewise",),
    "ldpe": ("ldpe_start",),
    "level": ("level",),
    "fdr": ("fdr",),
    "discovery": ("discovery_test", "seed"),
    "methods": ("methods",),
    "null": ("null_shuffles",),
    "gene_sets": ("gene_sets", "go_obo", "go_gaf"),
    "aspects": ("go_aspects",),
    "term_sizes": ("smallest_term", "largest_term"),
    "themes": ("themes",),
    "calibration": ("calibration_datasets", "calibration_regulators", "calibration_snr"),
    "decoys": ("calibration_decoy_targets",),
    "simulation": ("seed", "simulation_repetitions", "simulation_replicates"),
}
# Raised when the code behind a group's results changes them, so that stored ones are redone.
_REVISIONS = {"aspects": 2, "themes": 2, "gene_sets": 2}
# At their defaults these leave a stamp as it was before they existed.
_ADDED_KEYS = READING_KEYS[5:]
TARGET = "target-"


def group_values(config: Config, group: str) -> Config:
    if group.startswith(TARGET):
        return targets_by_folder(config)[group.removeprefix(TARGET)]
    if group == "everything":
        return {
            k: v for k, v in config.items() if not k.startswith(("simulation_", "calibration_"))
        }
    if group == "scenarios":
        return {key: value for key, value in config.items() if key.startswith("simulation_")}
    return {key: config[key] for key in _GROUPS[group]}


def group_digest(config: Config, group: str) -> str:
    usual = defaults()
    values = {
        key: value
        for key, value in group_values(config, group).items()
        if key not in _ADDED_KEYS or value != usual[key]
    }
    paths = [values.get(key) for key in (*SOURCE_KEYS, *FILE_KEYS)]
    states = [os.stat(path) for path in paths if path and os.path.isfile(path)]
    urls = [url_of(values[key], config["geo_mirror"]) for key in SOURCE_KEYS if values.get(key)]
    described: list[object] = [
        values,
        urls,
        [(state.st_size, state.st_mtime_ns) for state in states],
    ]
    if group in _REVISIONS:
        described.append(_REVISIONS[group])
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()[:12]
