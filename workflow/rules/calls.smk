# From the shards to the intervals, the genes that they call, and those genes' terms.

from hdci.config.sources import file_names
from hdci.methods import has_case_study

LIBRARIES = {"files": [fetched(name) for name in file_names(config, "gene_sets")]}
GENE_SETS = {"gene_sets": work_file("prepare_gene_sets", "gene_sets.npz")}
INTERVALS = {"intervals": method_results("intervals", "intervals")}
SIGNIFICANT = {"significant": method_results("intervals", "significant")}
CASE_STUDY = [result("enrich", f"{{target}}/case_study_{x}.tsv", x) for x in ("go", "terms")]
ENRICHED = {
    "enrichment": method_results("terms", "enrichment"),
    "listed_terms": result("enrich", "{target}/discoveries_enrichment.tsv", "the list's terms"),
    "ranked_terms": result("enrich", "{target}/ranked_enrichment.tsv"),
    "ranking": result("enrich", "{target}/ranking.rnk"),
    "case_study": CASE_STUDY if has_case_study(config["methods"]) else [],
}
ON_REQUEST = {
    name: f"{OUT}/{{target}}/{{method}}/{name}.tsv"
    for name in ("intervals", "significant", "enrichment")
}


rule merge_intervals:
    input:
        needs(DESIGN, SPECTRUM, TARGET, ANY_KERNELS, fits_for(config["methods"]), to_make=INTERVALS),
    output:
        **INTERVALS,
    log:
        log_file("{target}/merge_intervals"),
    priority: 2
    group:
        "target"
    conda:
        ENVIRONMENT
    threads: 4 if NEEDS_LASSO and not PLAN.is_small else 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(len(config["methods"]) * (10 + 0.01 * config["replicates"])),
    params:
        step=step("results.merge_intervals"),
    shell:
        "{params.step} {log:q}"


rule call_significant:
    """The paper's calls: the rows whose interval excludes zero."""
    input:
        needs(INTERVALS, to_make=SIGNIFICANT),
    output:
        **SIGNIFICANT,
    log:
        log_file("{target}/call_significant"),
    priority: 2
    group:
        "target"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=step("results.call_significant"),
    shell:
        "{params.step} {log:q}"


rule prepare_gene_sets:
    input:
        needs(FEATURES, LIBRARIES, to_make=GENE_SETS),
    output:
        **GENE_SETS,
    log:
        log_file("prepare_gene_sets"),
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(base=1500),
        runtime=minutes(base=3),
    params:
        step=step("data.prepare_gene_sets"),
    shell:
        "{params.step} {log:q}"


rule enrich:
    """Terms in each method's calls, in the discoveries, and in the ranking of all genes."""
    input:
        needs(DESIGN, SPECTRUM, TARGET, GENE_SETS, SYNOPSIS, SIGNIFICANT, to_make=ENRICHED),
    output:
        **ENRICHED,
    log:
        log_file("{target}/enrich"),
    priority: 2
    group:
        "target"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(5),
    params:
        step=step("results.enrich"),
    shell:
        "{params.step} {log:q}"


rule method_on_request:
    """The three tables of a method that is not configured, when one of them is the goal."""
    input:
        needs(
            DESIGN, SPECTRUM, TARGET, GENE_SETS, lambda w: fits_for([w.method]), to_make=ON_REQUEST
        ),
    output:
        **ON_REQUEST,
    log:
        log_file("{target}/{method}"),
    wildcard_constraints:
        method="|".join(sorted(METHODS.keys() - config["methods"])) or "none",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(20 + 0.01 * config["replicates"], base=2),
    params:
        step=step("results.method_on_request", stage=lambda w: f"{w.method}_terms"),
    shell:
        "{params.step} {log:q}"
