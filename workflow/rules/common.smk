# Helpers that name the rules' files, steps and resources. docs/architecture.md explains the keys.

import math

from hdci.running.request import step_command


def work_file(stage, name):
    return f"{STAGES[stage].folder}/{name}"


def shard_files(folder, count):
    return [f"{folder}/{shard}-of-{count}.npz" for shard in range(1, count + 1)]


def log_file(name):
    return f"{OUT}/logs/{name}.log"


def paths_in(*groups):
    """The paths in some groups of named files, without their flags."""
    return [str(path) for group in groups for path in flatten(list(group.values()))]


def for_targets(targets, *groups):
    """Each target's paths in these groups."""
    paths = []
    for target in targets:
        form = form_of(TARGETS[target])
        paths += expand(paths_in(*groups), target=target, form=form, allow_missing=True)
    return paths


def result(stage, name, table=None):
    """The fixed path of a result, which the manifest is to know under its stage's key.

    With a `table`, Snakemake's own report shows it under that label.
    """
    path = f"{OUT}/{name}"
    if "{target}" in name:
        for target, entry in TARGETS.items():
            key = f"{STAGES[stage].key} {form_of(entry)}"
            SESSION.manifest.expect(path.replace("{target}", target), key)
    else:
        SESSION.manifest.expect(path, STAGES[stage].key)
    category = "{target}" if "{target}" in name else "Study"
    return report(path, category=category, labels={"table": table}) if table else path


def keys_of(results):
    """A job's keys as a parameter, which is all that Snakemake can go by on a storage provider."""
    return lambda wildcards: SESSION.manifest.keys_of(expand(paths_in(results), **wildcards))


def outdated(results):
    """An input that tells Snakemake of outdated results which are still there, as in a dry run."""
    return lambda wildcards: local(SESSION.stand_in(expand(paths_in(results), **wildcards)))


def timeless(paths):
    """A key says whether these files are current, so their times do not count.

    No key knows the content of what a parent workflow makes, so with such a source they do.
    """
    return paths if GENERATED else ancient(paths)


def made(*groups, **more):
    """A rule's named inputs, which other rules make. A path's {form} follows from its target."""
    inputs = {}
    for group in (*groups, more):
        for name, paths in group.items():
            one = {name: paths}
            if "{form}" in str(paths):
                inputs[name] = lambda w, one=one: timeless(for_targets([w.target], one))
            else:
                inputs[name] = timeless(paths_in(one))
    return inputs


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
