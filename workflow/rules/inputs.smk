# The inputs that depend on the settings or on a job's wildcards.


def fetched(name):
    """A source that a job makes. A user's own file is no input, since the keys have its content."""
    if not name or SOURCES[name].is_users:
        return []
    return SOURCES[name].path


def megabytes_of_own(key):
    """The size of the user's own files in a setting, which a job's resources must allow for."""
    return input_megabytes([name for name in listed(config, key) if SOURCES[name].is_users])


def source_files(*keys):
    """These settings' tables, and the folder of what a GEO series needs beside one."""
    files = {}
    for label, name in labelled(config, *keys).items():
        stage = STAGES.get(f"{label}_companions")
        files[f"{label}_file"] = fetched(name)
        files[f"{label}_companions"] = stage.folder if stage else []
    return files


def table_files(stage):
    return {
        "features": work_file(stage, "features.npz"),
        "matrix": work_file(stage, "expression.npy"),
    }


def sample_files(stage):
    samples = work_file(stage, "samples.npz") if config["samples"] else []
    return {"cohort": work_file(stage, "cohort.npz"), "samples": samples}


def scores_for(methods):
    """The nodewise regressions that these methods need."""
    files = {}
    for kind in sorted({METHODS[method].scores for method in methods} - {None}):
        shards = all_shards(SCORES, PLAN.nodewise_shards(kind), kind=kind, key=STAGES[kind].key)
        files[f"{kind}_scores"] = shards["scores"]
    return files | (PENALTY if "ldpe_scores" in files else {})


def tuning_for(methods):
    return TUNING if any(METHODS[method].needs_tuning for method in methods) else {}


def fits_for(methods):
    """The tuning, the bootstrap shards and the regressions that these methods need."""
    files = tuning_for(methods) | scores_for(methods)
    for scheme in sorted({METHODS[method].scheme for method in methods} - {None}):
        shards = all_shards(DRAWS, PLAN.bootstrap_shards, scheme=scheme, key=STAGES[scheme].key)
        files[f"{scheme}_draws"] = shards["draws"]
    return files


def method_results(stage, name):
    """One result's path for each configured method. The manifest knows the other methods' too."""
    paths = {
        method: result(f"{method}_{stage}", f"{{target}}/{method}/{name}.tsv", f"{method} {name}")
        for method in METHODS
    }
    return [paths[method] for method in config["methods"]]


def gene_targets():
    genes = [target for target, entry in TARGETS.items() if "gene" in entry]
    return genes or sys.exit("Error: calibration and simulation need a gene. Set `targets`.")


def users_matrix(wildcards):
    if wildcards.origin != "own_designs":
        return {}
    return COHORT | {"target": for_targets(gene_targets()[:1], TARGET)}


def design_of(wildcards):
    name = SCENARIOS[wildcards.scenario].design_name
    return {"design": SIMULATED_DESIGN["design"].replace("{design}", name)}


def simulation_shards():
    count, paths = math.ceil(config["simulation_repetitions"] / REPETITIONS_PER_JOB), []
    for name, scenario in SCENARIOS.items():
        origin = design_stage(scenario.design)
        shards = all_shards(TALLY, count, origin=origin, key=STAGES[origin].key, scenario=name)
        paths += shards["tally"]
    return {"tallies": paths}
