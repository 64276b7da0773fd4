# Helpers that name the rules' files, steps and resources. docs/architecture.md explains the keys.

import math

from hdci.running.request import step_command

SHARD = "{shard}-of-{shards}.npz"


def work_file(stage, name):
    return f"{STAGES[stage].folder}/{name}"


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


def result(stage, name, table=None):
    """The fixed path of a result, which the manifest is to know under its stage's key.

    With a `table`, Snakemake's own report shows it under that label.
    """
    path = f"{OUT}/{name}"
    if "{target}" in name:
        for target, entry in ENTRIES.items():
            key = f"{STAGES[stage].key} {form_of(entry)}"
            SESSION.manifest.expect(path.replace("{target}", target), key)
    else:
        SESSION.manifest.expect(path, STAGES[stage].key)
    category = "{target}" if "{target}" in name else "Study"
    return report(path, category=category, labels={"table": table}) if table else path


def needs(*groups, to_make):
    """A rule's inputs, from groups of named files. A group may be a function of the wildcards.

    Keys say what is current, so an input that is merely newer than the files `to_make` counts as
    ancient. No key knows what a parent workflow will make, so with such a source times do count.
    """

    def inputs(wildcards):
        values = dict(wildcards.items())
        if "target" in values:
            values.setdefault("form", form_of(ENTRIES[wildcards.target]))
        outputs = expand(paths_in(to_make), **values)
        if any(map(SESSION.manifest.is_outdated, outputs)):
            named = {"outdated": local(SESSION.stand_in())}
            made_at = math.inf
        else:
            named = {}
            made_at = math.inf if GENERATED else min(map(time_of, outputs))
        for group in groups:
            for name, paths in (group(wildcards) if callable(group) else group).items():
                paths = expand(paths_in({name: paths}), **values)
                named[name] = [ancient(x) if time_of(x) > made_at else x for x in paths]
        return named

    return unpack(inputs)


def time_of(path):
    """When a file or a folder was made. One that is missing will be made later than any other."""
    path = Path(SESSION.invocation.prefix, path)
    if (path / ".snakemake_timestamp").exists():
        path /= ".snakemake_timestamp"
    return path.stat().st_mtime if path.exists() else math.inf


def step(name, stage=None, **values):
    """The command that runs a function of hdci/steps, with the settings of its stage.

    A stage has its function's name, unless `stage` says otherwise. That, or any of the further
    `values`, may be a function of the wildcards.
    """

    def command(wildcards, input, output, threads):
        own = {key: value(wildcards) if callable(value) else value for key, value in values.items()}
        own |= dict(wildcards.items())
        stage_name = stage(wildcards) if callable(stage) else stage or name.partition(".")[2]
        return step_command(SESSION, name, STAGES[stage_name], own, input, output, threads)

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
