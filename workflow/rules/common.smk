# The functions that the rules use for their inputs, their parameters and their resources.

import functools
import math
import time

from hdci.config.keys import labelled
from hdci.config.record import settings_source
from hdci.pipeline.stages import published_as
from hdci.publishing import Manifest

# Files


def results_folder(wildcards=None):
    """`outdir`, behind the prefix of a module if that has one."""
    return str(Path(rules.compile_kernels.output[0]).parents[1])


def paths_of(outputs, *combination, **wildcards):
    """Expand other rules' outputs, without the prefix that a module or a storage provider adds."""
    prefix = rules.compile_kernels.output[0].removesuffix(f"{OUT}/work/kernels.compiled")
    patterns = [str(path).removeprefix(prefix) for path in flatten([outputs])]
    return expand(patterns, *combination, **wildcards, allow_missing=True)


def in_folder(folder, *names):
    return [f"{folder}/{name}" for name in names]


def keys_of(stages):
    """A regular expression for these stages' keys, to constrain a rule's `key` wildcard."""
    return "|".join(stage.key for stage in stages.values())


def all_shards(path, count, **wildcards):
    return paths_of(path, shard=range(1, count + 1), shards=count, **wildcards)


def for_targets(path):
    return paths_of(path, zip, target=TARGETS, form=list(map(form_of, TARGETS.values())))


def fetched(name):
    """The input for a download. A user's own file is not an input, since the keys hash it."""
    return [] if SOURCES[name].is_users else SOURCES[name].path


def source_files(*keys):
    """The inputs for these settings' tables, with the companion files of any GEO series."""
    files = {}
    for label, name in labelled(config, *keys).items():
        files[f"{label}_file"] = fetched(name)
        files[f"{label}_companions"] = COMPANIONS[label].folder if label in COMPANIONS else []
    return files


def regressions_for(methods):
    """The nodewise regressions that these methods need."""
    files = {}
    for kind in sorted({METHODS[method].scores for method in methods} - {None}):
        shard, count = rules.nodewise.output.shard, PLAN.nodewise_shards(kind)
        files[f"{kind}_regressions"] = all_shards(shard, count, kind=kind, key=NODEWISE[kind].key)
    if "ldpe_regressions" in files:
        files["nodewise_penalty"] = rules.tune_nodewise.output.nodewise_penalty
    return files


def tune_stage(scheme):
    """The stage with the penalty for a bootstrap's scheme. LDPE has no scheme."""
    return TUNE if scheme in (None, "desparsified") else LASSO_TUNE


def tuning_for(scheme):
    return f"{tune_stage(scheme).target_folder}/tuning.npz"


def fits_of_method(wildcards):
    """The tuning, the bootstrap shards and the regressions that a job's method needs."""
    method, files = METHODS[wildcards.method], regressions_for([wildcards.method])
    target = {"target": wildcards.target, "form": wildcards.form}
    if method.needs_tuning:
        files["tuning"] = paths_of(tuning_for(method.scheme), **target)
    if method.scheme:
        scheme = {"scheme": method.scheme, "key": BOOTSTRAP[method.scheme].key}
        shard, count = rules.bootstrap.output.shard, PLAN.bootstrap_shards
        files["draws"] = all_shards(shard, count, **scheme, **target)
    if method.needs_lasso:
        return files | {"kernels": ancient(rules.compile_kernels.output[0])}
    return files | {"spectrum": rules.build_design.output.spectrum}


def merged_tables(methods, **wildcards):
    path, keys = rules.merge_intervals.output.tables, [INTERVALS[x].key for x in methods]
    paths = paths_of(path, zip, method=methods, key=keys)
    return paths_of(paths, **wildcards)


def null_control(wildcards):
    """The null control's shards, or else the design, so that the report's job can run it."""
    if PLAN.shuffle_shards:
        shard = rules.count_null_calls.output.shard
        return {"null_calls": all_shards(shard, PLAN.shuffle_shards, **dict(wildcards.items()))}
    return {"null_calls": [], **dict(rules.build_design.output.items())}


def own_matrix(wildcards):
    if wildcards.origin == "own_designs" and gene_targets():
        return {"cohorts": rules.parse_expression.output.cohorts, "screen": SCREENED}
    return {}


def design_of_scenario(wildcards):
    path, name = rules.simulation_design.output.design, SCENARIOS[wildcards.scenario].design_name
    return paths_of(path, origin=wildcards.origin, key=wildcards.key, design=name)


def simulation_shards(wildcards):
    count, paths = math.ceil(config["simulation_repetitions"] / REPETITIONS_PER_JOB), []
    for name, scenario in SCENARIOS.items():
        stage = OWN_DESIGNS if scenario.design in FROM_OWN_MATRIX else MADE_UP_DESIGNS
        shard = rules.simulate.output.shard
        paths += all_shards(shard, count, origin=stage.name, key=stage.key, scenario=name)
    return paths


# Targets, and the run


def typed_command(wildcards):
    return unquote(os.environ[COMMAND])


def target_entry(wildcards):
    return ENTRIES.get(wildcards.get("target"))


def gene_targets():
    genes = [target for target, entry in TARGETS.items() if "gene" in entry]
    return genes or sys.exit("Error: calibration and simulation need a gene. Set `targets`.")


def synopses_of(target):
    """A target's published results, each with the synopsis file that the terminal shows for it."""
    outputs = [rules.target_report.output.summary, rules.discover.output.answer]
    summary, answer = paths_of(outputs, target=target, form=form_of(TARGETS[target]))
    return {"report.html": summary, "discoveries.tsv": answer}


# Publishing


def published(folder, *names):
    """Fixed paths in `outdir`. `update` keeps Snakemake from deleting what is there."""
    paths = []
    for name in names:
        path = "/".join(filter(None, [OUT, folder, name]))
        path = directory(path) if name == "figures" else path
        if Path(name).name in IN_SNAKEMAKES_REPORT:
            path = report(path, category=folder or "Study", labels={"table": name})
        paths.append(path if USES_STORAGE else update(path))
    return paths


def to_publish(*work_files, stages=None, announcement=[], links_to=[]):
    """A publishing rule's inputs: these files, or else the one that the wildcard `name` asks for.

    `stages` has each method's stage, for the wildcard `key`. The job prints any `announcement`.
    """

    def inputs(wildcards):
        values = dict(wildcards.items())
        if "target" in values:
            values["form"] = form_of(target_entry(wildcards))
        if stages:
            values["key"] = stages[wildcards.method].key
        files = SINGLE_FILES[wildcards.name] if "name" in values else list(work_files)
        results = paths_of(files, **values)
        expected = dict(map(published_as, results))
        if "target" in values and f"{wildcards.target}/report.html" in expected:
            source = settings_source(config, target_entry(wildcards))
            expected[f"{wildcards.target}/settings.yaml"] = source
        is_current = all(map(is_published, expected, expected.values()))
        return {
            "results": results,
            "outdated": [] if is_current else outdated_marker(expected),
            "announcement": paths_of(announcement, **values),
            "linked": linked_results(paths_of(links_to, **values), page=next(iter(expected))),
        }

    return unpack(inputs)


def date_of(*parts):
    path = Path(*parts)
    return path.stat().st_mtime if path.exists() else 0


def linked_results(work_files, page):
    """The fixed paths of the results that a page links to, except those edited after the page.

    `ancient` would be simpler, but Snakemake then overlooks the page's own reasons to run.
    """
    paths, page_date = [], min(date_of(results_folder(), page), time.time())
    for work_file in work_files:
        name, source = published_as(work_file)
        is_newer = date_of(results_folder(), name) > max(page_date, date_of(work_file))
        if not (is_newer and is_published(name, source)):
            paths.append(f"{OUT}/{name}")
    return paths


@functools.cache
def manifest():
    with exit_on_input_error():
        return Manifest.of(Path(results_folder()))


def is_published(name, source):
    """Whether a result was published from this source, with any undeclared figure files."""
    files = [name]
    if Path(name).name == "figures":
        files = [x for x in manifest().files if x.startswith(name) and manifest().has(x, source)]
    are_there = USES_STORAGE or all(Path(results_folder(), x).exists() for x in files)
    return are_there and all(manifest().has(x, source) for x in files)


def outdated_marker(sources):
    """A fresh marker file, as an input that makes Snakemake replace results from another source.

    Snakemake does not make a missing input for an output that exists, so nothing else would trigger
    it.
    """
    paths = [path for x in sources if (path := Path(results_folder(), x)).exists()]
    if not (paths or USES_STORAGE):
        return []
    stand_in = Path(".snakemake", "hdci", "outdated", quote(next(iter(sources)), safe=""))
    stand_in.parent.mkdir(parents=True, exist_ok=True)
    stand_in.write_text("A job that has this input has results of other settings.")
    newest = max(path.stat().st_mtime for path in [stand_in, *paths])  # even one in the future
    os.utime(stand_in, (newest + 1, newest + 1))
    return local(str(stand_in.absolute()))


# Resources


def input_megabytes(files):
    """The size of the inputs that exist. Inside a group, the small ones are yet to be made."""
    return sum(os.path.getsize(path) for path in files if os.path.isfile(path)) / 2**20


def megabytes_of_own(key):
    """The size of the user's own files in a setting, which a job's resources must allow for."""
    return input_megabytes([name for name in listed(config, key) if SOURCES[name].is_users])


def memory(per_input_mb=0.0, base=800):
    """Megabytes that follow the size of a job's input, and double on each retry."""
    return lambda wildcards, input, attempt: math.ceil(
        (base + per_input_mb * input_megabytes(input)) * 2 ** (attempt - 1)
    )


def minutes(per_input_gb=0.0, base=1):
    """Minutes that follow the input's size, and double on each retry. A group's are summed."""
    return lambda wildcards, input, attempt: round(
        (base + per_input_gb * input_megabytes(input) / 1000) * 2 ** (attempt - 1)
    )
