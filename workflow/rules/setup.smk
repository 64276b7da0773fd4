# The configuration, the paths that follow from it, and what happens around a run.

import hashlib
import sys
from pathlib import Path

# The Snakefile is at the top of a checkout, or in hdci/bundle of an installed package.
TOP = Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).resolve().parents[1]
PACKAGE_HOME = str(TOP if (TOP / "hdci").is_dir() else TOP.parents[1])
if PACKAGE_HOME not in sys.path:
    sys.path.insert(0, PACKAGE_HOME)

from hdci.config import groups, schema
from hdci.config.resolve import resolve, targets_by_folder
from hdci.geo.sources import file_name, url_of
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

session.share_interpreter()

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
SPECTRUM = {"spectrum": f"{WORK}/spectrum.npz", "rotated": f"{WORK}/rotated.npy"}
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
