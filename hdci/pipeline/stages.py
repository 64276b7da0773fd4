"""The workflow's stages, each with the settings that it may see and a key that stands for them.

A work file's path holds its stage's key. Other settings or input lead to another path, so Snakemake
has only to ask whether a file exists. A stage has its rule's name, unless a wildcard chooses it.
"""

import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from hdci.common.files import RESOURCES, digest_of, digest_of_text
from hdci.config.keys import (
    READING_KEYS,
    SAMPLE_KEYS,
    SOURCE_KEYS,
    Config,
    cohort_names,
    may_name_gene_sets,
    reported_settings,
    targets_by_folder,
)
from hdci.config.resolve import GENE_LIST_KEYS, TRANSCRIPTION_FACTORS
from hdci.config.sources import Source, companion_digests, file_names, whole_series
from hdci.methods import METHODS, SCHEMES, bootstrap_methods

# Raise a stage's revision when its code gives other results. It, and all after it, are then redone.
_REVISIONS = {
    "parse_expression": 3,
    "count_null_calls": 2,
    "calibrate": 2,
    "own_designs": 2,
    **{f"{method}_intervals": 2 for method in METHODS},
}
# The built-in files that a stage reads.
_SNAPSHOTS = {
    "parse_expression": ("genes.tsv.xz", "mouse.tsv.xz"),
    "discover": ("loci.tsv.xz",),
    "form_modules": ("loci.tsv.xz",),
    "prepare_gene_sets": ("go.tsv.xz", "snapshot.json"),
    "network_report": ("loci.tsv.xz",),
}
_MODEL_KEYS = ("covariates", "regulators", "donor", "subset")
_TUNING_KEYS = ("seed", "lambda1", "cv_folds", "cv_repeats")
_BOOTSTRAP_KEYS = ("replicates", "lambda2")
_TERM_KEYS = ("go_aspects", "smallest_term", "largest_term")


@dataclass(frozen=True)
class Stage:
    """One stage of a run.

    Attributes
    ----------
    key
        A digest of its own settings, its revision, and the keys of the stages before it.
    settings
        Its own settings and those of the stages before it. A step sees no others.
    files
        The digest that the key assumes for each file on this machine that the stage reads.
    before
        The names of all the stages before it.
    made_from
        Its own folder, those of the stages before it, and the downloads that any of them reads, as
        paths within `outdir`.
    """

    key: str
    folder: str
    settings: Config
    files: dict[str, str | None]
    before: frozenset[str]
    made_from: frozenset[str]


class Stages(dict[str, Stage]):
    """A run's stages, by name."""

    def __init__(self, config: Config, sources: Mapping[str, Source]) -> None:
        self.config, self.sources = config, sources
        self._add_data()
        self._add_fitting()
        self._add_results()
        self._add_network()
        self._add_trials()

    def _add(
        self, name: str, keys: Iterable[str] = (), after: Iterable[str] = (), **values: object
    ) -> None:
        """Add a stage that sees these keys of the configuration, and any further `values`."""
        own = {key: self.config[key] for key in keys}
        described, files, made_from = own | values, {}, set()
        for key in own:
            for file in file_names(self.config, key):
                source = self.sources[file]
                described[key] = _replaced(described[key], file, source.identity)
                if source.original:
                    files[str(source.original)] = source.digest
                if source.url:
                    made_from.add(os.path.relpath(source.path, self.config["outdir"]))
        snapshots = list(_SNAPSHOTS.get(name, ()))
        names_terms = "regulators" in own and may_name_gene_sets(own)
        if names_terms or any(own.get(key) == TRANSCRIPTION_FACTORS for key in GENE_LIST_KEYS):
            snapshots.append("go.tsv.xz")
        earlier = {each: self[each] for each in sorted(after)}
        parts = {
            "stage": [name, _REVISIONS.get(name, 1)],
            "settings": described,
            "snapshots": [digest_of(RESOURCES / snapshot) for snapshot in snapshots],
            "after": [stage.key for stage in earlier.values()],
        }
        key = digest_of_text(json.dumps(parts, sort_keys=True))[:12]
        settings: Config = {}
        before = set(earlier)
        for stage in earlier.values():
            settings |= stage.settings
            before |= stage.before
            made_from |= stage.made_from
        made_from.add(f"work/{name}-{key}")
        folder = f"{self.config['outdir']}/work/{name}-{key}"
        settings |= own | values
        self[name] = Stage(key, folder, settings, files, frozenset(before), frozenset(made_from))

    def _add_data(self) -> None:
        config, add = self.config, self._add
        add("download", [*SOURCE_KEYS, "gene_sets"])
        companions: dict[str, list[str]] = {}
        for cohort in SAMPLE_KEYS:
            companions[cohort] = []
            for label, name in whole_series(config, cohort).items():
                digests = companion_digests(name, self.sources[name], config["geo_mirror"])
                add(f"{label}_companions", [cohort], mirrored=digests)
                companions[cohort].append(f"{label}_companions")
        reading = ["expression", *READING_KEYS, "samples", "samples_element", *_MODEL_KEYS]
        if may_name_gene_sets(config):
            reading += ["gene_sets", "go_obo", "go_gaf"]
        # A cohort's name may come from its folder's, which is in no other key.
        names = cohort_names(config)
        first_names = names["expression"] if len(names["expression"]) > 1 else []
        add("parse_expression", reading, companions["expression"], cohort_names=first_names)
        add("list_identifiers", after=["parse_expression"])
        add("screen", ["label", "label_value", "optional_label"], ["parse_expression"])
        add("list_screen", after=["screen"])
        add("build_design", after=["parse_expression"])
        second = [key for key in config if key.startswith("validation")]
        before_second = ["parse_expression", *companions["validation"]]
        all_names = names if names["validation"] else []
        add("prepare_validation", second, before_second, cohort_names=all_names)
        add("prepare_gene_sets", ["gene_sets", "go_obo", "go_gaf"], ["parse_expression"])
        add("form_modules", ["go_aspects", "largest_term"], ["build_design", "prepare_gene_sets"])
        add("list_module_scores", after=["form_modules"])
        add("check_run", ["by"], after=["screen", "build_design", "prepare_validation"])

    def _add_fitting(self) -> None:
        config, add = self.config, self._add
        design = ["build_design", "screen"]
        test_keys = ["fdr", "level", "discovery_test", "seed"]
        if config["discovery_test"] == "residual":
            test_keys += _TUNING_KEYS
        add("discover", [*test_keys, "by"], [*design, "prepare_validation", "form_modules"])
        add("compile_kernels")
        add("tune", _TUNING_KEYS, design)
        for scheme in SCHEMES:
            start = ["ldpe_start"] if scheme == "desparsified" else []
            add(scheme, [*_BOOTSTRAP_KEYS, *start], ["tune"])
        add("tune_nodewise", ["lambda_nodewise"], ["build_design"])
        add("ldpe", after=["tune_nodewise"])
        add("jm", after=["build_design"])
        shuffled = bootstrap_methods(config["methods"])
        if any(METHODS[name].needs_lasso for name in shuffled):
            test_keys += [*_TUNING_KEYS, *_BOOTSTRAP_KEYS]
        add("count_null_calls", [*test_keys, "null_shuffles"], design, methods=shuffled)

    def _add_results(self) -> None:
        config, add = self.config, self._add
        for name, method in METHODS.items():
            tuning = "tune" if method.needs_tuning else None
            stages = ["build_design", "screen", tuning, method.scheme, method.scores]
            start = ["ldpe_start"] if method.scores == "ldpe" else []
            add(f"{name}_intervals", ["level", *start], filter(None, stages))
            add(f"{name}_terms", ["go_aspects"], [f"{name}_intervals", "prepare_gene_sets"])
        add("call_significant", after=[f"{name}_intervals" for name in config["methods"]])
        terms = [f"{name}_terms" for name in config["methods"]]
        add(
            "enrich",
            [*_TERM_KEYS, "themes", "methods", "fdr"],
            ["call_significant", "form_modules", *terms],
        )
        # A report shows the paths as they were typed. For all else, a file may move.
        typed = reported_settings(config)
        add("target_report", after=["discover", "enrich", "count_null_calls"], **typed)
        folders = list(targets_by_folder(config))
        add("index_page", ["targets", "outcomes"], ["target_report"], folders=folders)

    def _add_network(self) -> None:
        add = self._add
        add("prepare_network", ["network_targets"], ["build_design", "screen"])
        add("network_shard", ["fdr", "network_top"], ["prepare_network"])
        add("network_decoys", ["fdr", "network_decoy_targets", "seed"], ["prepare_network"])
        add("merge_network", after=["network_shard"])
        add("network_report", _TERM_KEYS, ["network_shard", "network_decoys", "prepare_gene_sets"])

    def _add_trials(self) -> None:
        config, add = self.config, self._add
        design = ["build_design", "screen"]
        test_keys = [*_TUNING_KEYS, "fdr", "discovery_test"]
        method_keys = [*_BOOTSTRAP_KEYS, "ldpe_start", "level", "methods"]
        planting = ["calibration_datasets", "calibration_regulators", "calibration_snr"]
        scores = filter(None, (METHODS[name].scores for name in config["methods"]))
        add("calibrate", [*test_keys, *method_keys, *planting], [*design, *scores])
        add("try_decoys", [*test_keys, "calibration_decoy_targets"], design)
        add("summarize_calibration", ["calibration_decoy_draws"], ["calibrate", "try_decoys"])
        size = ["seed", "simulation_repetitions", "simulation_replicates"]
        add("made_up_designs", size)
        add("own_designs", size, ["screen"], first_target=config["targets"][:1])
        scenarios = [key for key in config if key.startswith("simulation_")]
        designs = set(map(design_stage, config["simulation_designs"]))
        add("summarize_simulation", scenarios, designs)


def design_stage(design: str) -> str:
    """Return the stage of a simulation's design, some of which come from the user's matrix."""
    is_own = design in ("matrix", "misspecified", "pseudo_truth")
    return "own_designs" if is_own else "made_up_designs"


def _replaced(value: object, name: str, identity: object) -> object:
    """Return a setting with a file's identity in place of its name."""
    if isinstance(value, list):
        return [identity if item == name else item for item in value]
    return identity


# How a run's work is cut into jobs. No choice here changes a result.

# Jobs are planned before the table is read, so sizes are those of its file, in compressed MB.
_FULL_SIZE = 60.0  # about GSE62564's, and assumed for a file that is not here yet
_PER_BOOTSTRAP_SHARD = 15.0  # at 1,000 replicates
_PER_NETWORK_SHARD = 2.0
_TEXT_COMPRESSION = 3
_MOST_SHARDS = 32
_LDPE_PER_JM = 2  # shards


@dataclass(frozen=True)
class Plan:
    """How many jobs each kind of work gets.

    For a table that `is_small`, most steps take a second or two. A target's shuffles then share a
    job, and on a cluster its jobs share a submission.
    """

    is_small: bool
    bootstrap_shards: int
    ldpe_shards: int
    jm_shards: int
    network_shards: int
    shuffle_shards: int
    shuffles_per_job: int

    @classmethod
    def of(cls, config: Config, tables: Sequence[Source]) -> "Plan":
        """Return the plan for the expression tables of one cohort, or of several."""
        paths = [table.original for table in tables]
        megabytes = sum(_compressed_megabytes(str(x)) if x else _FULL_SIZE for x in paths)
        work = megabytes * config["replicates"] / 1000
        is_small = not config["shards"] and max(work, megabytes) <= _PER_BOOTSTRAP_SHARD
        # Stored replicates are found by their number of shards, so this rule must stay as it is.
        bootstrap_shards = config["shards"] or _shards(work / _PER_BOOTSTRAP_SHARD)
        ldpe_shards = _MOST_SHARDS
        if all(table.is_users for table in tables):
            ldpe_shards = _shards(sum(os.path.getsize(str(x)) for x in paths) // 10**6 + 1)
        needs_lasso = any(METHODS[name].needs_lasso for name in config["methods"])
        # The mixed model's shuffles are quick, and the report's job counts them.
        shuffles = config["null_shuffles"] if needs_lasso else 0
        shuffles_per_job = max(shuffles, 1) if is_small else 1
        return cls(
            is_small=is_small,
            bootstrap_shards=min(bootstrap_shards, config["replicates"]),
            ldpe_shards=config["nodewise_shards"] or ldpe_shards,
            jm_shards=config["nodewise_shards"] or _shards(ldpe_shards / _LDPE_PER_JM),
            network_shards=config["shards"] or _shards(megabytes / _PER_NETWORK_SHARD),
            shuffle_shards=shuffles // shuffles_per_job,
            shuffles_per_job=shuffles_per_job,
        )

    def nodewise_shards(self, kind: str) -> int:
        return self.ldpe_shards if kind == "ldpe" else self.jm_shards


def _compressed_megabytes(path: str) -> float:
    is_text = path.lower().endswith((".tsv", ".csv", ".txt", ".gct", ".tab"))
    return os.path.getsize(path) / 1e6 / (_TEXT_COMPRESSION if is_text else 1)


def _shards(wanted: float) -> int:
    return min(max(math.ceil(wanted), 1), _MOST_SHARDS)
