# The files that each goal in the Snakefile asks for.


def for_each_target(paths, targets=TARGETS):
    return [path.replace("{target}", target) for target in targets for path in paths]


def study_results():
    # identifiers.tsv is left out: a run that remade it would go on to refit everything.
    findings = ("discoveries", "gene_tests", "prediction", "held_out")
    tables = (*findings, "discoveries_enrichment", "ranked_enrichment", "counts")
    per_target = [
        *by_method(INTERVALS),
        *by_method(SIGNIFICANT),
        *by_method(ENRICHMENT),
        result("ranking.rnk"),
        *CASE_STUDY,
        *VALIDATION,
        *(f"{OUT}/{{target}}/{name}.tsv" for name in tables),
        f"{OUT}/{{target}}/report.html",
    ]
    return [
        *for_each_target(per_target),
        *([f"{OUT}/screen.tsv"] if SCREEN else []),
        f"{OUT}/index.html",
    ]


def network_results():
    files = [f"{OUT}/network/{name}" for name in ("edges.tsv", "adjacencies.tsv", "report.html")]
    return files + NETWORK_DECOYS


def calibration_results():
    return for_each_target([result("calibration.tsv"), result("decoys.tsv")], GENE_TARGETS)


def simulation_results():
    names = ("summary.tsv", "by_draw.tsv", "coefficients.tsv", "figures")
    return [f"{OUT}/simulation/{name}" for name in names]
