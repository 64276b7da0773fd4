# The configuration, the plan and the paths that follow from it, and what happens around a run.

import importlib.util
import os
import re
import sys
from pathlib import Path

# The Snakefile is at the top of a checkout, in hdci/bundle of an installed package, or at a URL.
RULES = Path(str(workflow.current_basedir))
for home in RULES.resolve().parents[1:4:2] if RULES.is_dir() else ():
    if (home / "hdci" / "steps").is_dir():
        sys.path.insert(0, str(home))
        break
if not importlib.util.find_spec("hdci"):
    sys.exit("Error: these rules need the hdci package. Install it from the same commit, with pip.")

from hdci.config.groups import targets_by_folder
from hdci.config.resolve import SAMPLE_KEYS, SOURCE_KEYS, libraries_in
from hdci.geo.sources import is_series_matrix_source, series_of, stored_name, url_of
from hdci.methods import LASSO_SCHEMES, METHODS, bootstrap_methods
from hdci.running.batches import SINGLE, crossed, filled, target_batches, target_groups
from hdci.running.configuration import config_of, only_inspects
from hdci.running.folder import dry_run_stamps, prepare_folder, stamps_of
from hdci.running.lock import lock
from hdci.running.plan import Plan
from hdci.running.request import SETTINGS_SUFFIX, step_command
from hdci.running.session import Session, one_message
from hdci.simulation.scenarios import USER_DESIGNS, scenarios_for

with one_message():
    config, GENERATED = config_of(workflow, config)
SESSION = Session(workflow, config["outdir"])
INVOCATION = SESSION.invocation

PLAN = Plan.of(config, GENERATED)
OUT = config["outdir"]
WORK = f"{OUT}/work"
ENTRIES = targets_by_folder(config)
TARGETS = list(ENTRIES)
GENE_TARGETS = [target for target in TARGETS if "gene" in ENTRIES[target]]
NEEDS_TUNING = any(METHODS[method].needs_tuning for method in config["methods"])
NEEDS_KERNELS = config["methods"] != ["mixed"] or config["discovery_test"] == "residual"
SHUFFLES = [str(number) for number in range(1, config["null_shuffles"] + 1)]
NULL_METHODS = bootstrap_methods(config["methods"])
SCORE_KINDS = sorted({METHODS[method].scores for method in config["methods"]} - {None})
HAS_CASE_STUDY = bool(SCORE_KINDS) and any(METHODS[m].estimator == "lpr" for m in NULL_METHODS)
SCENARIOS = scenarios_for(config)
DATASETS_PER_JOB, REPETITIONS_PER_JOB = 5, 25

# With the mixed model alone, a target takes a second or two, and many share a job.
IS_LIGHT = not NEEDS_KERNELS
IS_IN_PLACE = not (INVOCATION.prefix or INVOCATION.uses_storage)
IS_IN_CHARGE = INVOCATION.is_main_process and IS_IN_PLACE
MAY_WRITE = IS_IN_CHARGE and not (INVOCATION.is_dry_run or only_inspects(sys.argv))
with one_message():
    if MAY_WRITE:
        lock(OUT)
    GROUPS = target_groups(TARGETS, Path(WORK), MAY_WRITE) if IS_LIGHT else []
TARGET_BATCHES = target_batches(GROUPS, TARGETS)
IS_BATCHED = PLAN.is_small or IS_LIGHT
METHOD_BATCHES = crossed(TARGET_BATCHES, "method", config["methods"] * IS_BATCHED, METHODS)
SHUFFLE_BATCHES = crossed(TARGET_BATCHES, "shuffle", SHUFFLES * IS_BATCHED, SHUFFLES)
# On a cluster, the connected jobs of a group are one submission.
FITTING_GROUP = "target" if PLAN.is_small else None

# Relative to the rules, so that it is found at a URL too.
ENVIRONMENT = "../../envs/hdci.yaml"
PYTHON = "python" if INVOCATION.uses_conda else sys.executable
os.environ.update(HDCI_PYTHON=sys.executable)  # for the PBS, SGE and LSF profiles

# The sources go by their key, and the gene set libraries by their own name.
LIBRARY_FILES = [name for name in libraries_in(config) if name != "go"]
GIVEN = {key: config[key] for key in SOURCE_KEYS} | {name: name for name in LIBRARY_FILES}
URLS = {key: url_of(source or "", config["geo_mirror"]) for key, source in GIVEN.items()}
DOWNLOAD_OF = {url: stored_name(url) for url in filter(None, URLS.values())}
SOURCES = {
    key: f"{OUT}/downloads/{DOWNLOAD_OF[url]}" if url else GIVEN[key] for key, url in URLS.items()
}
# The cohorts that are a whole GEO series, and the folders for their platform's names or their counts.
COMPANIONS = {
    key: f"{Path(SOURCES[key]).parent}/companions"
    for key in SAMPLE_KEYS
    if is_series_matrix_source(config[key]) and not (key == "expression" and config["id_table"])
}

EXPRESSION = {"matrix": f"{WORK}/expression.npy", "features": f"{WORK}/features.npz"}
COHORT = EXPRESSION | {"cohort": f"{WORK}/cohort.npz"}
STANDARDIZED = {
    "columns": f"{WORK}/columns.npy",
    "columns32": f"{WORK}/columns32.npy",
    "standardized": f"{WORK}/standardized.npz",
}
SPECTRUM = {"spectrum": f"{WORK}/spectrum.npz", "rotated": f"{WORK}/rotated.npy"}
TARGET = COHORT | {"target": f"{WORK}/{{target}}/target.npz"}
CHECKED = f"{WORK}/targets.checked"
# Fitting waits for this, but is not outdated by it.
KERNELS = {"kernels": ancient(f"{WORK}/kernels.compiled")}
MATRIX = COHORT | STANDARDIZED
DESIGN = MATRIX | TARGET | KERNELS
INTERVALS = f"{OUT}/{{target}}/{{method}}/intervals.tsv"
SIGNIFICANT = f"{OUT}/{{target}}/{{method}}/significant.tsv"
ENRICHMENT = f"{OUT}/{{target}}/{{method}}/enrichment.tsv"
NULL_CALLS = f"{WORK}/{{target}}/shuffle{{shuffle}}/calls.npz"
TUNING, PLOTS = f"{WORK}/{{target}}/observed/tuning.npz", f"{WORK}/{{target}}/plots.npz"
FINDINGS, ANSWER = f"{WORK}/{{target}}/findings.npz", f"{WORK}/{{target}}/answer.json"
CASE_STUDY = [f"{OUT}/{{target}}/case_study_{x}.tsv" for x in ("go", "terms") if HAS_CASE_STUDY]
SECOND = [f"{WORK}/validation"] if config["validation"] else []
VALIDATION = [f"{OUT}/{{target}}/{x}.tsv" for x in ("validation", "validation_scores") if SECOND]
GENE_SETS = f"{WORK}/gene_sets.npz"
BACKGROUND = {"gene_sets": GENE_SETS, "features": EXPRESSION["features"]}
SAMPLES = [f"{WORK}/samples.npz"] if config["samples"] else []
SCREEN = [f"{WORK}/screen.npz"] if config["label"] else []
NETWORK_DECOYS = [f"{OUT}/network/decoys.tsv"] if config["network_decoy_targets"] else []
FIRST = 10  # the priority of the discoveries, and of all that they wait for

with one_message():
    if MAY_WRITE:
        prepare_folder(config, GENERATED, SOURCES, URLS, COMPANIONS)
    if IS_IN_CHARGE and INVOCATION.is_dry_run:
        STAMPS = dry_run_stamps(config, GENERATED)
    else:
        STAMPS = stamps_of(config, GENERATED)
MISSING_STAMPS = {x for x in STAMPS.values() if not exists(os.path.join(INVOCATION.prefix, x))}
NEW_TARGETS = [x for x in TARGETS if IS_IN_PLACE and not os.path.exists(f"{WORK}/{x}/target.npz")]


wildcard_constraints:
    target="|".join(map(re.escape, TARGETS)),
    scheme="[a-z_]+",
    kind="ldpe|jm",
    shard=r"\d+",
    shards=r"\d+",


onstart:
    with one_message():
        SESSION.begin(log)
