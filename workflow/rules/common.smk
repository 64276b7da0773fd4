# Helpers that name the rules' inputs and resources.

import math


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


def simulation_source(wildcards):
    if wildcards.design.split("-")[0] not in USER_DESIGNS:
        return {}
    return {name: path.replace("{target}", TARGETS[0]) for name, path in TARGET.items()}


def simulation_shards():
    count = math.ceil(config["simulation_repetitions"] / REPETITIONS_PER_JOB)
    return [path for name in SCENARIOS for path in shard_files(f"{WORK}/simulation/{name}", count)]
