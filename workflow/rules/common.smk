# Helpers that name the rules' files, steps and resources. docs/architecture.md explains the keys.

import functools
import math

SHARD = "{shard}-of-{shards}.npz"
CHECKED = f"{OUT}/work/{{goal}}.checked"
TARGETS_WITH_ANCIENT_INPUTS = set()  # `needs` fills it, before Snakemake asks for any job's group


def work_file(stage, name):
    return f"{STAGES[stage].folder}/{name}"


def work_files(stage, *names):
    return [work_file(stage, name) for name in names]


def checksums_of(stage):
    return {"checksums": work_file(stage, "checksums.npz")}


def all_shards(group, count, **wildcards):
    """The files of a group, for every one of `count` shards."""
    wildcards |= {"shard": range(1, count + 1), "shards": count}
    return {name: expand(path, **wildcards, allow_missing=True) for name, path in group.items()}


def log_file(name):
    return f"{OUT}/logs/{name}.log"


def paths_in(*groups):
    """The paths in some groups of named files, without their flags."""
    return [str(path) for group in groups for path in flatten(list(group.values()))]


def for_targets(targets, *groups):
    """Each target's paths in these groups."""
    paths = []
    for target in targets:
        form = form_of(ENTRIES[target])
        paths += expand(paths_in(*groups), target=target, form=form, allow_missing=True)
    return paths


def result(stage, name):
    """The fixed path of a result, which the manifest is to know under its stage's key."""
    if "{target}" in name:
        for target, entry in ENTRIES.items():
            SESSION.expect(name.replace("{target}", target), STAGES[stage], form_of(entry))
    else:
        SESSION.expect(name, STAGES[stage])
    return f"{OUT}/{name}"


def result_of(output, stage, method=None):
    """The path of a row of OUTPUTS, with its label in Snakemake's own report."""
    path = result(stage, output.path.replace("{method}", method or ""))
    if output.is_folder:
        return directory(path)
    if not output.is_in_snakemake_report:
        return path
    category = "{target}" if "{target}" in path else "Study"
    return report(
        path, category=category, labels={"table": Path(path).stem, "method": method or ""}
    )


def results_of(rule):
    """The paths of the results that a rule writes with these settings, but for each method's."""
    outputs = [x for x in OUTPUTS.values() if x.rule == rule and not x.is_by_method]
    paths = [result_of(output, rule) for output in outputs]
    return [path for output, path in zip(outputs, paths) if output.exists(config)]


def by_method(name, stage):
    """Each method's path for a row of OUTPUTS. The manifest knows those of all methods."""
    return {method: result_of(OUTPUTS[name], f"{method}_{stage}", method) for method in METHODS}


def for_any_method(name):
    return f"{OUT}/{OUTPUTS[name].path}"


def stored_tables(stage, name):
    """Where a job keeps its tables for later jobs, which read no result."""
    return result(stage, f"work/answers/{{target}}/{name}.npz")


def tables_of(group):
    return {"tables": group["tables"]}


def needs(*groups, to_make, check="targets"):
    """A rule's inputs, from groups of named files. A group may be a function of the wildcards.

    Keys say what is current, so an input that is merely newer than the files `to_make` counts as
    ancient. No key knows what a parent workflow will make, or what a forced download will bring,
    so then times do count. A job that will write results first waits for the rule `check_run`.
    """

    def inputs(wildcards):
        values = dict(wildcards.items())
        if "target" in values:
            values.setdefault("form", form_of(ENTRIES[wildcards.target]))
        outputs = expand(paths_in(to_make), **values)
        names = [os.path.relpath(path, OUT) for path in outputs]
        is_outdated = any(map(SESSION.is_outdated, names))
        times = list(map(time_of, outputs))
        named = {"outdated": local(SESSION.stand_in())} if is_outdated else {}
        is_due = is_outdated or math.inf in times
        if is_due and any(map(SESSION.is_result, names)) and check and needs_check():
            named["checked"] = CHECKED.format(goal=check)
        times_count = is_outdated or GENERATED or SESSION.forces_download()
        made_at = math.inf if times_count else min(times)
        for group in groups:
            for name, paths in (group(wildcards) if callable(group) else group).items():
                paths = expand(paths_in({name: paths}), **values)
                named.setdefault(name, [])
                newer = {x for x in paths if time_of(x) > made_at}
                named[name] += [ancient(x) if x in newer else x for x in paths]
                if newer and not is_due and "target" in values:
                    TARGETS_WITH_ANCIENT_INPUTS.add(wildcards.target)
        return named

    return unpack(inputs)


def target_group(wildcards):
    """The group that makes a target's connected jobs one submission on a cluster.

    A finished job with an ancient input may be left out between two that run. Snakemake refuses a
    group that has such a gap, so that target's jobs are submitted one by one.
    """
    return None if wildcards.target in TARGETS_WITH_ANCIENT_INPUTS else "target"


@functools.cache
def needs_check():
    """Whether this run could replace results, or meet several unknown targets."""
    if SESSION.invocation.uses_storage or not SESSION.invocation.is_main_process:
        return False
    new_targets = [x for x in TARGETS if time_of(f"{OUT}/{x}/discoveries.tsv") == math.inf]
    return len(new_targets) > 1 or bool(set(SESSION.outdated) - {"index.html", "discoveries.tsv"})


def time_of(path):
    """When a file or a folder was made. One that is missing will be made later than any other."""
    path = Path(SESSION.invocation.prefix, path)
    if (path / ".snakemake_timestamp").exists():
        path /= ".snakemake_timestamp"
    return path.stat().st_mtime if path.exists() else math.inf


def step(name, stage=None, **values):
    """The command that runs a function of hdci/pipeline/steps, with the settings of its stage.

    A stage has its function's name, unless `stage` says otherwise. That, or any of the further
    `values`, may be a function of the wildcards.
    """

    def command(wildcards, input, output, threads):
        own = {key: value(wildcards) if callable(value) else value for key, value in values.items()}
        own |= dict(wildcards.items())
        if "target" in own:
            own["entry"] = ENTRIES[own["target"]]
        stage_name = stage(wildcards) if callable(stage) else stage or name.partition(".")[2]
        return SESSION.command(name, STAGES[stage_name], own, input, output, threads)

    return command


def input_megabytes(files):
    """The size of the inputs that exist. Inside a group, the small ones are yet to be made."""
    return sum(os.path.getsize(path) for path in files if os.path.isfile(path)) / 2**20


def memory(per_input_mb=0.0, base=800):
    """Megabytes that follow the size of a job's input, and double on each retry."""
    return lambda wildcards, input, attempt: math.ceil(
        (base + per_input_mb * input_megabytes(input)) * 2 ** (attempt - 1)
    )


def minutes(per_input_gb=0.0, base=1):
    """Minutes, likewise. A group asks for the sum of its jobs'."""
    return lambda wildcards, input, attempt: round(
        (base + per_input_gb * input_megabytes(input) / 1000) * 2 ** (attempt - 1)
    )
