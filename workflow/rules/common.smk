# Helpers that name the rules' inputs, resources and groups.

import functools
import math
import os
import time

from hdci.running.internals import reruns_on_other_inputs


def stamp(group, target=None):
    return STAMPS[group, target]


@functools.cache
def start_of_run():
    path = Path(".snakemake", "hdci", "started")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(str(time.time()))
    return str(path)


def now_if_missing(wildcards):
    """A new file, which counts only for a stamp that is missing.

    Snakemake makes a missing file, while what came from it exists, only if it has a newer input.
    """
    is_missing = f"{WORK}/settings/{wildcards.group}/{wildcards.digest}" in MISSING_STAMPS
    return local(start_of_run()) if is_missing else ancient(local(start_of_run()))


def settings(*groups):
    """The stamps of the only settings that a step may see. See hdci/config/stamps.py."""
    return {group + SETTINGS_SUFFIX: stamp(group) for group in groups}


def entries_of(batch, wildcards):
    return [ENTRIES[target] for target in batch.values("target", wildcards)]


def target_stamps(batch, wildcards):
    return [stamp("target", x) for x in batch.values("target", wildcards)]


def targets_of(batch):
    return {"target": batch.only("target").files(TARGET["target"])}


def after_check(*outputs):
    """An input that makes a job wait until every new target is found, if it has no output yet.

    An `ancient` input would not do. Once that is due, Snakemake no longer asks whether anything
    behind it is outdated.
    """

    def mark(wildcards):
        # The next run will lack this input, which must not count as a change.
        if not NEW_TARGETS or reruns_on_other_inputs(workflow):
            return []
        has_output = any(os.path.exists(filled(path, wildcards)) for path in outputs)
        return [] if has_output else [CHECKED]

    return mark


def result(name):
    return f"{OUT}/{{target}}/{name}"


def log_file(name, batch=SINGLE):
    return f"{OUT}/logs/{filled(name, batch.labels)}.log"


def source_file(key):
    """A source's path. A user's file stays where they said, and its stamp says if it changed."""
    is_users = SOURCES[key] and not URLS[key] and SOURCES[key] not in GENERATED
    return ancient(local(SOURCES[key])) if is_users else SOURCES[key] or []


def cohort_at(address):
    return next(key for key, folder in COMPANIONS.items() if Path(folder).parent.name == address)


def shard_files(folder, count):
    return [f"{folder}/{shard}-of-{count}.npz" for shard in range(1, count + 1)]


def input_megabytes(files):
    """The size of the inputs that exist. Inside a group, the small ones are yet to be made."""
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


def step(name, **values):
    """The command that runs a function of hdci/steps. A value may be a function of the wildcards."""

    def command(wildcards, input, output, threads):
        own = {key: value(wildcards) if callable(value) else value for key, value in values.items()}
        own |= dict(wildcards.items())
        return step_command(
            PYTHON, config, OUT if IS_IN_PLACE else None, name, own, input, output, threads
        )

    return command


def by_method(template):
    return [template.replace("{method}", method) for method in config["methods"]]


def reported(batch, template, table):
    """The batch's files, marked for Snakemake's own report."""
    marked = functools.partial(report, labels={"table": table})
    method = "{method}" if "{method}" in template else ""
    return [
        marked(
            filled(template, x),
            category=filled("{target}", x),
            subcategory=filled(method, x) or None,
        )
        for x in batch.combinations()
    ]


def nodewise_penalty(kinds):
    return [f"{WORK}/nodewise-penalty.npz"] if "ldpe" in kinds else []


def scores_for(kinds):
    """The nodewise regressions, which all targets share."""
    shards = {
        f"{kind}_scores": shard_files(f"{WORK}/scores-{kind}", PLAN.nodewise_shards(kind))
        for kind in kinds
    }
    return shards | {"penalty": nodewise_penalty(kinds)}


def merge_inputs(batch, wildcards):
    """What the batch's methods need, and no more."""
    methods = [METHODS[name] for name in batch.values("method", wildcards)]
    schemes = sorted({method.scheme for method in methods} - {None})
    kinds = sorted({method.scores for method in methods} - {None})
    folders = [f"{WORK}/{target}/observed" for target in batch.values("target", wildcards)]
    files = scores_for(kinds) | settings("level")
    for scheme in schemes:
        shards = (shard_files(f"{folder}/{scheme}", PLAN.bootstrap_shards) for folder in folders)
        files[f"{scheme}_draws"] = sum(shards, [])
    if any(method.needs_tuning for method in methods):
        files["tuning"] = [f"{folder}/tuning.npz" for folder in folders]
    if any(method.needs_lasso for method in methods):
        files |= KERNELS
    if not all(method.needs_lasso for method in methods):
        files |= SPECTRUM
    if schemes:
        files |= settings("bootstrap")
    if "ldpe" in kinds:
        files |= settings("ldpe")
    return files


def scheme_settings(wildcards):
    if wildcards.scheme == "desparsified":
        return settings("ldpe")
    return settings("lasso_bootstrap") if wildcards.scheme in LASSO_SCHEMES else {}


def first_gene():
    if not GENE_TARGETS:
        sys.exit("Error: calibration and simulation need a gene. Set `targets`.")
    return GENE_TARGETS[0]


def simulation_source(wildcards):
    if wildcards.design.split("-")[0] not in USER_DESIGNS:
        return {}
    return {name: path.replace("{target}", first_gene()) for name, path in TARGET.items()}


def simulation_shards():
    count = math.ceil(config["simulation_repetitions"] / REPETITIONS_PER_JOB)
    return [path for name in SCENARIOS for path in shard_files(f"{WORK}/simulation/{name}", count)]
