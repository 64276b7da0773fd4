COUNTS = {"counts": result("compare_methods", "{target}/counts.tsv", "calls and null control")}
REPORT = {"page": result("target_report", "{target}/report.html", "report")}
INDEX = {"page": result("index_page", "index.html")}


rule compare_methods:
    """Each method's calls, beside chance and beside the paper's."""
    input:
        needs(
            COHORT,
            TARGET,
            SYNOPSIS,
            INTERVALS,
            all_shards(NULL_CALLS, PLAN.shuffle_shards),
            to_make=COUNTS,
        ),
    output:
        **COUNTS,
    log:
        log_file("{target}/compare_methods"),
    group:
        "target"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(),
    params:
        step=step("results.compare_methods"),
    shell:
        "{params.step} {log:q}"


rule target_report:
    input:
        needs(
            COHORT | SCREEN | GENE_SETS | SECOND | TARGET | tuning_for(config["methods"]),
            DISCOVERED | ANSWER | INTERVALS | ENRICHED | COUNTS,
            to_make=REPORT,
        ),
    output:
        **REPORT,
    log:
        log_file("{target}/report"),
    group:
        "target"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(5),
    params:
        step=step("results.target_report"),
    shell:
        "{params.step} {log:q}"


rule index_page:
    input:
        needs(
            {"samples": COHORT["samples"]},
            {"counts": for_targets(TARGETS, COUNTS), "synopses": for_targets(TARGETS, ANSWER)},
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
        step=step("results.index_page"),
    shell:
        "{params.step} {log:q}"
