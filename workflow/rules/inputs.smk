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


def regressions_for(methods):
    """The nodewise regressions that these methods need."""
    files = {}
    for kind in sorted({METHODS[method].scores for method in methods} - {None}):
        shards = all_shards(SCORES, PLAN.nodewise_shards(kind), kind=kind, key=STAGES[kind].key)
        files[f"{kind}_regressions"] = shards["shard"]
    return files | (PENALTY if "ldpe_regressions" in files else {})


def tuning_for(methods):
    return TUNING if any(METHODS[method].needs_tuning for method in methods) else {}


def fits_for(wildcards):
    """The tuning, the bootstrap shards and the regressions that a job's method needs."""
    method = METHODS[wildcards.method]
    files = tuning_for([wildcards.method]) | regressions_for([wildcards.method])
    if scheme := method.scheme:
        shards = all_shards(DRAWS, PLAN.bootstrap_shards, scheme=scheme, key=STAGES[scheme].key)
        files[f"{scheme}_draws"] = shards["shard"]
    return files | (KERNELS if method.needs_lasso else SPECTRUM)


def gene_targets():
    genes = [target for target, entry in TARGETS.items() if "gene" in entry]
    return genes or sys.exit("Error: calibration and simulation need a gene. Set `targets`.")


def users_matrix(wildcards):
    return COHORTS | SCREEN if wildcards.origin == "own_designs" and gene_targets() else {}


def design_of(wildcards):
    name = SCENARIOS[wildcards.scenario].design_name
    return {"design": SIMULATED_DESIGN["design"].replace("{design}", name)}


def simulation_shards():
    count, paths = math.ceil(config["simulation_repetitions"] / REPETITIONS_PER_JOB), []
    for name, scenario in SCENARIOS.items():
        origin = design_stage(scenario.design)
        shards = all_shards(TALLY, count, origin=origin, key=STAGES[origin].key, scenario=name)
        paths += shards["shard"]
    return {"tallies": paths}


def null_control(wildcards):
    """The shuffles' shards, or else what the report's own job needs to count the calls on them."""
    if PLAN.shuffle_shards:
        return {"null_calls": all_shards(NULL_CALLS, PLAN.shuffle_shards)["shard"]}
    return STANDARDIZED | SPECTRUM if config["null_shuffles"] else {}
