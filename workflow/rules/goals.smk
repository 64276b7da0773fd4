# The files that each goal in the Snakefile asks for.


# Snakemake does not look for an intermediate file while the results that came from it exist,
# so each goal asks for its stamps itself.
def data_stamps(targets):
    names = ["expression", "samples", "covariates", "label", *(groups.TARGET + t for t in targets)]
    return stamps(*names)


def analysis_stamps():
    shared = ["nodewise", "ldpe"] if "ldpe" in SCORE_KINDS else []
    return data_stamps(TARGETS) + stamps("tuning", "bootstrap", "level", "fdr", "discovery", "methods", *shared)


def study_results():
    per_target = [
        *by_method("intervals"),
        *by_method("significant"),
        *by_method("enrichment"),
        *case_study_files(),
        *(f"{OUT}/{{target}}/{name}.tsv" for name in ("discoveries", "discoveries_enrichment", "ranked_enrichment")),
        *(f"{OUT}/{{target}}/{name}" for name in ("counts.tsv", "report.html")),
    ]
    return [
        *(path.replace("{target}", target) for target in TARGETS for path in per_target),
        *([f"{OUT}/screen.tsv"] if SCREEN else []),
        f"{OUT}/index.html",
        *analysis_stamps(),
        *stamps("null", "gene_sets", "aspects", "term_sizes", "themes", "everything"),
    ]


def calibration_results():
    tables = [f"{OUT}/{target}/{name}.tsv" for target in TARGETS for name in ("calibration", "decoys")]
    return tables + analysis_stamps() + stamps("calibration", "decoys")


def simulation_results():
    from_data = data_stamps(TARGETS[:1]) if USER_DESIGNS & set(config["simulation_designs"]) else []
    tables = [f"{OUT}/simulation/{name}" for name in ("summary.tsv", "figures")]
    return tables + from_data + stamps("simulation", "scenarios")
