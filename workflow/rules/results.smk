# A target's results. hdci/outputs.py says which files each of these rules writes.

# The mixed model's intervals take a moment, so `enrich` writes them, and no job starts for them.
MIXED = [method for method in config["methods"] if not METHODS[method].needs_lasso]
FITTED = [method for method in config["methods"] if method not in MIXED]
OTHER_METHODS = "|".join(method for method in METHODS if method not in MIXED)


INTERVALS = by_method("intervals", "intervals")
SIGNIFICANT = by_method("significant", "intervals")
TERMS = by_method("enrichment", "terms")
STORED_INTERVALS = {method: stored_tables(f"{method}_intervals", method) for method in METHODS}

ANSWER = {"answer": result("discover", "work/answers/{target}/answer.json")}
DISCOVERED = {"results": results_of("discover"), "tables": stored_tables("discover", "discover")}
MERGED = {
    "results": for_any_method("intervals"),
    "tables": f"{OUT}/work/answers/{{target}}/{{method}}.npz",
}
CALLED = {
    "results": [SIGNIFICANT[method] for method in FITTED],
    "genes": results_of("call_significant"),
}
FITTED_INTERVALS = {"tables": [STORED_INTERVALS[method] for method in FITTED]}
ENRICHED = {
    "results": [
        *results_of("enrich"),
        *(TERMS[method] for method in config["methods"]),
        *(paths[method] for paths in (INTERVALS, SIGNIFICANT) for method in MIXED),
    ],
    "tables": stored_tables("enrich", "enrich"),
}
ON_REQUEST = {"results": [for_any_method("significant"), for_any_method("enrichment")]}
REPORTED = {
    "results": results_of("target_report"),
    "tables": stored_tables("target_report", "counts"),
    "summary": result("target_report", "work/answers/{target}/summary.json"),
}
INDEX = {"results": results_of("index_page")}
CHECKSUMS = [checksums_of("parse_expression"), checksums_of("prepare_gene_sets")]
CHECKSUMS += [checksums_of("prepare_validation")] if config["validation"] else []


rule discover:
    """The discoveries, the modules' tests and the univariate tests."""
    input:
        needs(DESIGN, SPECTRUM, SECOND, GENE_SETS, MODULES, to_make=DISCOVERED | ANSWER),
    output:
        **DISCOVERED,
        **ANSWER,
    log:
        log_file("{target}/discover"),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(20, base=3),
    params:
        step=step("results.discover"),
    shell:
        "{params.step} {log:q}"


rule merge_intervals:
    """One method's intervals, from its shards."""
    input:
        needs(DESIGN, fits_for, to_make=MERGED),
    output:
        **MERGED,
    log:
        log_file("{target}/{method}/merge_intervals"),
    wildcard_constraints:
        method=OTHER_METHODS,
    priority: 2
    group:
        target_group
    conda:
        ENVIRONMENT
    threads: 1 if PLAN.is_small else 4
    resources:
        mem_mb=memory(2),
        runtime=minutes(10 + 0.01 * config["replicates"]),
    params:
        step=step("results.merge_intervals", stage=lambda w: f"{w.method}_intervals"),
    shell:
        "{params.step} {log:q}"


rule call_significant:
    """The paper's calls: the rows whose interval excludes zero."""
    input:
        needs(FITTED_INTERVALS, to_make=CALLED),
    output:
        **CALLED,
    log:
        log_file("{target}/call_significant"),
    priority: 2
    group:
        target_group
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=step("summaries.call_significant"),
    shell:
        "{params.step} {log:q}"


rule enrich:
    """Terms in each method's calls and in the ranking of all genes, pathways, and confounders."""
    input:
        needs(
            DESIGN,
            SPECTRUM,
            GENE_SETS,
            MODULES,
            FITTED_INTERVALS,
            {"calls": CALLED["results"]},
            to_make=ENRICHED,
        ),
    output:
        **ENRICHED,
    log:
        log_file("{target}/enrich"),
    priority: 2
    group:
        target_group
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(15),
    params:
        step=step("results.write_results", stage="enrich"),
    shell:
        "{params.step} {log:q}"


rule method_on_request:
    """The calls and terms of a method that is not configured, when they are the goal."""
    input:
        needs(COHORTS, SCREEN, GENE_SETS, tables_of(MERGED), to_make=ON_REQUEST),
    output:
        **ON_REQUEST,
    log:
        log_file("{target}/{method}/enrich"),
    wildcard_constraints:
        method="|".join(sorted(METHODS.keys() - config["methods"])) or "none",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(5, base=2),
    params:
        step=step("results.write_results", stage=lambda w: f"{w.method}_terms"),
    shell:
        "{params.step} {log:q}"


rule target_report:
    """Each method's calls beside the null control's, and the page."""
    input:
        needs(
            COHORTS,
            SCREEN,
            GENE_SETS,
            SECOND,
            *CHECKSUMS,
            tuning_for(config["methods"]),
            null_control,
            ANSWER,
            tables_of(DISCOVERED),
            FITTED_INTERVALS,
            tables_of(ENRICHED),
            to_make=REPORTED,
        ),
    output:
        **REPORTED,
    log:
        log_file("{target}/report"),
    group:
        target_group
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(5 + config["null_shuffles"]),
    params:
        step=step("results.target_report"),
    shell:
        "{params.step} {log:q}"


rule index_page:
    input:
        needs(
            {"samples": SAMPLES, "answer": for_targets(TARGETS, {"summary": REPORTED["summary"]})},
            {"tables": for_targets(TARGETS, tables_of(REPORTED))},
            {"lists": for_targets(TARGETS, tables_of(DISCOVERED))},
            to_make=INDEX,
        ),
    output:
        **INDEX,
    log:
        log_file("index_page"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        step=step("summaries.index_page"),
    shell:
        "{params.step} {log:q}"
