# The configuration, paths and helpers that the rules share.

import hashlib
import math
import os
import shlex
import sys
from pathlib import Path

# The Snakefile is at the top of a checkout, or in hdci/bundle of an installed package.
TOP = Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).resolve().parents[1]
PACKAGE_HOME = str(TOP if (TOP / "hdci").is_dir() else TOP.parents[1])
if PACKAGE_HOME not in sys.path:
    sys.path.insert(0, PACKAGE_HOME)

from hdci.config import groups, schema
from hdci.config.resolve import resolve, targets_by_folder
from hdci.data.sources import file_name, url_of
from hdci.errors import InputError
from hdci.methods import METHODS, bootstrap_methods
from hdci.simulation.scenarios import USER_DESIGNS, scenarios_for
from hdci.steps import session

try:
    config_files = dict.fromkeys([TOP / "config.yaml", Path("config.yaml").resolve()])
    resolved = resolve(
        *(schema.read_config(path) for path in config_files if path.is_file()),
        schema.checked(config, "--config or --configfile"),
    )
except InputError as error:
    sys.exit(f"Error: {error}")
config.clear()
config.update(resolved)

# The PBS, SGE and LSF profiles run hdci.cluster with this interpreter.
if Path(sys.executable).exists():
    os.environ["HDCI_PYTHON"] = sys.executable
    # Snakemake puts this path into shell commands as it is, spaces and all.
    sys.executable = shlex.quote(sys.executable)

OUT = config["outdir"]
WORK = f"{OUT}/work"
TARGETS = list(targets_by_folder(config))
SHUFFLES = [f"shuffle{number}" for number in range(1, config["null_shuffles"] + 1)]
NULL_METHODS = bootstrap_methods(config["methods"])
SCORE_KINDS = sorted({METHODS[method].scores for method in config["methods"]} - {None})
HAS_CASE_STUDY = bool(SCORE_KINDS) and any(METHODS[m].estimator == "lpr" for m in NULL_METHODS)
SCENARIOS = scenarios_for(config)
DATASETS_PER_JOB, REPETITIONS_PER_JOB = 5, 25

ENVIRONMENT = str(TOP / "envs" / "hdci.yaml")
STEP = str(TOP / "workflow" / "scripts" / "step.py")

URLS = {key: url_of(config[key] or "", config["geo_mirror"]) for key in ("expression", "samples")}
# A download is kept under its address, so another mirror or file never reuses it.
DOWNLOADS = {
    f"{hashlib.sha256(url.encode()).hexdigest()[:10]}/{file_name(url)}": url
    for url in URLS.values()
    if url
}

EXPRESSION = {"matrix": f"{WORK}/expression.npy", "features": f"{WORK}/features.npz"}
COHORT = EXPRESSION | {"cohort": f"{WORK}/cohort.npz"}
STANDARDIZED = {
    "columns": f"{WORK}/columns.npy",
    "columns32": f"{WORK}/columns32.npy",
    "standardized": f"{WORK}/standardized.npz",
}
TARGET = COHORT | {"target": f"{WORK}/{{target}}/target.npz"}
# Fitting waits for these two, but is not outdated by them.
READY = {"ready": [ancient(f"{WORK}/targets.checked"), ancient(f"{WORK}/kernels.compiled")]}
DESIGN = TARGET | STANDARDIZED | READY
SAMPLES = [f"{WORK}/samples.npz"] if config["samples"] else []
SCREEN = [f"{WORK}/screen.npz"] if config["label"] else []


wildcard_constraints:
    target="|".join(name.replace(".", r"\.") for name in TARGETS),
    method="|".join(METHODS),
    response=r"observed|shuffle\d+",
    scheme="[a-z_]+",
    kind="ldpe|jm",
    shard=r"\d+",
    shards=r"\d+",


onstart:
    try:
        session.begin(OUT)
    except InputError as error:
        sys.exit(f"Error: {error}")


onsuccess:
    logger.info(f"The results are in {Path(OUT).absolute()}")


onerror:
    for message in session.errors(OUT):
        logger.error(f"\nError: {message}\n")


def stamps(*names):
    return [f"{WORK}/settings/{name}/{groups.group_digest(config, name)}" for name in names]


def log_file(name):
    return f"{OUT}/logs/{name}.log"


def source_file(key):
    names = [name for name, url in DOWNLOADS.items() if url == URLS[key]]
    return f"{OUT}/downloads/{names[0]}" if names else config[key] or []


def shard_files(folder, count):
    return [f"{folder}/{shard}-of-{count}.npz" for shard in range(1, count + 1)]


def memory(per_input_mb=0.0, base=800):
    """Megabytes that follow the size of a job's input, and double on each retry."""
    return lambda wildcards, input, attempt: math.ceil(
        (base + per_input_mb * input.size_mb) * 2 ** (attempt - 1)
    )


def minutes(per_input_gb=0.0, base=10):
    return lambda wildcards, input, attempt: math.ceil(
        (base + per_input_gb * input.size_mb / 1000) * 2 ** (attempt - 1)
    )


def draws_of(scheme, response):
    # Shuffles run side by side, so each needs fewer jobs.
    count = config["shards"] if response == "observed" else math.ceil(config["shards"] / 4)
    return shard_files(f"{WORK}/{{target}}/{response}/{scheme}", count)


def scores_of(*kinds):
    """The regressions that all targets share, followed by the target's own amendments."""
    return {
        f"{kind}_scores": [
            *shard_files(f"{WORK}/scores-{kind}", config["nodewise_shards"]),
            f"{WORK}/{{target}}/{kind}-scores.npz",
        ]
        for kind in kinds
    }


def for_target(files, wildcards):
    return {
        name: [path.replace("{target}", wildcards.target) for path in paths]
        for name, paths in files.items()
    }


def merge_inputs(wildcards):
    _, estimator, scheme, kind = METHODS[wildcards.method]
    settings = ["level", *(["bootstrap"] if scheme else []), *(["ldpe"] if kind == "ldpe" else [])]
    files = {
        "tuning": [] if estimator == "jm" else [f"{WORK}/{{target}}/observed/tuning.npz"],
        "draws": draws_of(scheme, "observed") if scheme else [],
        **scores_of(*filter(None, [kind])),
    }
    return for_target(files, wildcards) | {"settings": stamps(*settings)}


def shuffle_draws(wildcards):
    schemes = sorted({METHODS[method].scheme for method in NULL_METHODS})
    return for_target({f"{s}_draws": draws_of(s, wildcards.response) for s in schemes}, wildcards)


def bootstrap_settings(wildcards):
    return stamps("bootstrap", *(["ldpe"] if wildcards.scheme == "desparsified" else []))


def nodewise_penalty(wildcards):
    return f"{WORK}/nodewise-penalty.npz" if wildcards.kind == "ldpe" else []


def by_method(name):
    return [f"{OUT}/{{target}}/{method}/{name}.tsv" for method in config["methods"]]


def case_study_files():
    names = ("case_study_go", "case_study_terms") if HAS_CASE_STUDY else ()
    return [f"{OUT}/{{target}}/{name}.tsv" for name in names]


# Snakemake does not look for an intermediate file while the results that came from it exist,
# so each goal asks for its stamps itself.
def data_stamps(targets):
    names = ["expression", "samples", "covariates", "label", *(groups.TARGET + t for t in targets)]
    return stamps(*names)


def analysis_stamps():
    shared = ["nodewise", "ldpe"] if "ldpe" in SCORE_KINDS else []
    return data_stamps(TARGETS) + stamps("tuning", "bootstrap", "level", "fdr", "methods", *shared)


def study_results():
    per_target = [
        *by_method("intervals"),
        *by_method("significant"),
        *by_method("enrichment"),
        *case_study_files(),
        *(f"{OUT}/{{target}}/{name}.tsv" for name in ("discoveries", "discoveries_enrichment")),
        *(f"{OUT}/{{target}}/{name}" for name in ("counts.tsv", "report.html")),
    ]
    return [
        *(path.replace("{target}", target) for target in TARGETS for path in per_target),
        *([f"{OUT}/screen.tsv"] if SCREEN else []),
        f"{OUT}/index.html",
        *analysis_stamps(),
        *stamps("null", "gene_sets", "aspects", "themes", "everything"),
    ]


def calibration_results():
    tables = [f"{OUT}/{target}/calibration.tsv" for target in TARGETS]
    return tables + analysis_stamps() + stamps("calibration")


def simulation_results():
    from_data = data_stamps(TARGETS[:1]) if USER_DESIGNS & set(config["simulation_designs"]) else []
    tables = [f"{OUT}/simulation/{name}" for name in ("summary.tsv", "figures")]
    return tables + from_data + stamps("simulation", "scenarios")


def simulation_source(wildcards):
    if wildcards.design.split("-")[0] not in USER_DESIGNS:
        return {}
    return {name: path.replace("{target}", TARGETS[0]) for name, path in TARGET.items()}


def simulation_shards():
    count = math.ceil(config["simulation_repetitions"] / REPETITIONS_PER_JOB)
    return [path for name in SCENARIOS for path in shard_files(f"{WORK}/simulation/{name}", count)]
