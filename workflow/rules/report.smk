COUNTS = {"counts": result("compare_methods", "{target}/counts.tsv", "calls and null control")}
REPORT = {"page": result("target_report", "{target}/report.html", "report")}
INDEX = {"page": result("index_page", "index.html")}


rule compare_methods:
    """Each method's calls, beside chance and beside the paper's."""
    input:
        **made(FEATURES, TARGET, ANSWER, INTERVALS),
        **made(shuffles=shard_files(SHUFFLES, PLAN.shuffle_shards)),
        outdated=outdated(COUNTS),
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
        key=keys_of(COUNTS),
        step=step("comparison.compare_methods"),
    shell:
        "{params.step} {log:q}"


rule target_report:
    input:
        **made(COHORT, SCREEN, GENE_SETS, SECOND, TARGET, DISCOVERED, INTERVALS, ENRICHED, COUNTS),
        **made(tuning=fits_for(config["methods"])["tuning"]),
        outdated=outdated(REPORT),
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
        key=keys_of(REPORT),
        step=step("pages.target_report"),
    shell:
        "{params.step} {log:q}"


rule index_page:
    input:
        **made(counts=for_targets(TARGETS, COUNTS), answers=for_targets(TARGETS, ANSWER)),
        **made(samples=MATCHED["samples"]),
        outdated=outdated(INDEX),
    output:
        **INDEX,
    log:
        log_file("index_page"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        key=keys_of(INDEX),
        step=step("index.index_page"),
    shell:
        "{params.step} {log:q}"
