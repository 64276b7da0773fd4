# Helpers that name the rules' inputs, resources and groups.

import functools
import math
import os


@functools.cache
def stamp(group, target=None):
    return stamp_path(config, group, target, GENERATED)


def settings(*groups):
    """The stamps of the only settings that a step may see. See hdci/config/stamps.py."""
    return {group + SETTINGS_SUFFIX: stamp(group) for group in groups}


def target_stamp(wildcards):
    return stamp("target", wildcards.target)


def log_file(name):
    return f"{OUT}/logs/{name}.log"


def source_file(key):
    """A file of the user's is where they said, whatever the prefix or the storage of results."""
    is_users = SOURCES[key] and not URLS[key] and SOURCES[key] not in GENERATED
    return local(SOURCES[key]) if is_users else SOURCES[key] or []


def shard_files(folder, count):
    return [f"{folder}/{shard}-of-{count}.npz" for shard in range(1, count + 1)]


def input_megabytes(files):
    """Inside a group, some inputs are yet to be made. The matrices, which count, are there."""
    return sum(os.path.getsize(path) for path in files if os.path.isfile(path)) / 2**20


def memory(per_input_mb=0.0, base=800):
    """Megabytes that follow the size of a job's input, and double on each retry."""
    return lambda wildcards, input, attempt: math.ceil(
        (base + per_input_mb * input_megabytes(input)) * 2 ** (attempt - 1)
    )


def minutes(per_input_gb=0.0, base=10):
    return lambda wildcards, input, attempt: math.ceil(
        (base + per_input_gb * input_megabytes(input) / 1000) * 2 ** (attempt - 1)
    )


def fitting_group(wildcards):
    """On a cluster, the connected jobs of a group are one submission."""
    if PLAN.joined:
        return "target"
    is_one_chain = wildcards.response != "observed" and PLAN.shuffle_shards == 1
    return "shuffle" if is_one_chain else None


def methods_of(wildcards):
    return [wildcards.method] if "method" in wildcards.keys() else config["methods"]


def by_method(name, methods=config["methods"]):
    return [f"{OUT}/{{target}}/{method}/{name}.tsv" for method in methods]


def draws_for(methods, target, response):
    count = PLAN.bootstrap_shards if response == "observed" else PLAN.shuffle_shards
    return {
        f"{scheme}_draws": shard_files(f"{WORK}/{target}/{response}/{scheme}", count)
        for scheme in sorted({METHODS[method].scheme for method in methods} - {None})
    }


def shared_scores(kind):
    return shard_files(f"{WORK}/scores-{kind}", PLAN.nodewise_shards(kind))


def nodewise_penalty(kinds):
    return [f"{WORK}/nodewise-penalty.npz"] if "ldpe" in kinds else []


def scores_for(kinds, target):
    """The regressions that all targets share. A joined job amends them for itself."""
    files = {f"{kind}_scores": shared_scores(kind) for kind in kinds}
    if PLAN.joined:
        return files | {"penalty": nodewise_penalty(kinds)}
    return files | {f"{kind}_amendments": f"{WORK}/{target}/{kind}-scores.npz" for kind in kinds}


def merge_inputs(wildcards):
    methods = methods_of(wildcards)
    draws = draws_for(methods, wildcards.target, "observed")
    kinds = sorted({METHODS[method].scores for method in methods} - {None})
    files = draws | scores_for(kinds, wildcards.target) | settings("level")
    if methods != ["jm"]:
        files["tuning"] = f"{WORK}/{wildcards.target}/observed/tuning.npz"
    if draws:
        files |= settings("bootstrap")
    if "ldpe" in kinds:
        files |= settings("ldpe")
    return files


def shuffle_inputs(wildcards):
    if JOB_SHUFFLES is SHUFFLES:
        return settings("tuning")
    tuning = f"{WORK}/{wildcards.target}/{wildcards.response}/tuning.npz"
    return draws_for(NULL_METHODS, wildcards.target, wildcards.response) | {"tuning": tuning}


def scheme_settings(wildcards):
    if wildcards.scheme == "desparsified":
        return settings("ldpe")
    return settings("lasso_bootstrap") if wildcards.scheme in LASSO_SCHEMES else {}


def case_study_files():
    names = ("case_study_go", "case_study_terms") if HAS_CASE_STUDY else ()
    return [f"{OUT}/{{target}}/{name}.tsv" for name in names]


def simulation_source(wildcards):
    if wildcards.design.split("-")[0] not in USER_DESIGNS:
        return {}
    return {name: path.replace("{target}", TARGETS[0]) for name, path in TARGET.items()}


def simulation_shards():
    count = math.ceil(config["simulation_repetitions"] / REPETITIONS_PER_JOB)
    return [path for name in SCENARIOS for path in shard_files(f"{WORK}/simulation/{name}", count)]
