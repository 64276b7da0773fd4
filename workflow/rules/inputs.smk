# The inputs that depend on the settings or on a job's wildcards.


def fetched(name):
    """A source that a job makes. A user's own file is no input, since the keys have its content."""
    if not name or SOURCES[name].is_users:
        return []
    return SOURCES[name].path


def megabytes_of_own(name):
    """The size of a user's own file, which a job's resources must allow for."""
    return input_megabytes([name]) if name and SOURCES[name].is_users else 0


def companions_of(cohort):
    stage = STAGES.get(f"{cohort}_companions")
    return stage.folder if stage else []


def scores_for(methods):
    """The nodewise regressions that these methods need."""
    files = {}
    for kind in {METHODS[method].scores for method in methods} - {None}:
        files[f"{kind}_scores"] = shard_files(STAGES[kind].folder, PLAN.nodewise_shards(kind))
    return files | {"penalty": PENALTY if "ldpe_scores" in files else []}


def fits_for(methods):
    """The tuning, the bootstrap shards and the regressions that these methods need."""
    files = scores_for(methods)
    for scheme in {METHODS[method].scheme for method in methods} - {None}:
        folder = work_file(scheme, "{target}/{form}")
        files[f"{scheme}_draws"] = shard_files(folder, PLAN.bootstrap_shards)
    needs_tuning = any(METHODS[method].needs_tuning for method in methods)
    return dict(sorted(files.items())) | {"tuning": TUNING if needs_tuning else []}


def method_results(stage, name):
    """One result's path for each configured method. The manifest knows the other methods' too."""
    paths = {
        method: result(f"{method}_{stage}", f"{{target}}/{method}/{name}.tsv", f"{method} {name}")
        for method in METHODS
    }
    return [paths[method] for method in config["methods"]]


def inputs_on_request(wildcards):
    fits = fits_for([wildcards.method]).items()
    return made({name: for_targets([wildcards.target], {name: paths}) for name, paths in fits})


def gene_targets():
    genes = [target for target, entry in TARGETS.items() if "gene" in entry]
    return genes or sys.exit("Error: calibration and simulation need a gene. Set `targets`.")


def simulation_file(scenario, name):
    return work_file(design_stage(scenario.design), name)


def users_matrix(wildcards):
    if wildcards.origin != "own_designs":
        return {}
    return made(COHORT, target=for_targets(gene_targets()[:1], TARGET))


def design_of(wildcards):
    scenario = SCENARIOS[wildcards.scenario]
    return made(design=simulation_file(scenario, f"{scenario.design_name}.design.npz"))


def simulation_shards():
    count = math.ceil(config["simulation_repetitions"] / REPETITIONS_PER_JOB)
    folders = [simulation_file(scenario, name) for name, scenario in SCENARIOS.items()]
    return [path for folder in folders for path in shard_files(folder, count)]
