rule prepare_gene_sets:
    input:
        features=EXPRESSION["features"],
        settings=stamps("gene_sets"),
    output:
        gene_sets=f"{WORK}/gene_sets.npz",
    log:
        log_file("prepare_gene_sets"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(base=1500),
        runtime=minutes(),
    script:
        STEP


rule enrich:
    input:
        listed=f"{OUT}/{{target}}/{{method}}/significant.tsv",
        gene_sets=f"{WORK}/gene_sets.npz",
        features=EXPRESSION["features"],
        target=TARGET["target"],
        settings=stamps("aspects"),
    output:
        enrichment=report(
            f"{OUT}/{{target}}/{{method}}/enrichment.tsv",
            category="{target}",
            labels={"table": "enrichment"},
            subcategory="{method}",
        ),
    log:
        log_file("{target}/{method}/enrich"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(10),
        runtime=minutes(),
    script:
        STEP


rule enrich_discoveries:
    input:
        listed=f"{OUT}/{{target}}/discoveries.tsv",
        gene_sets=f"{WORK}/gene_sets.npz",
        features=EXPRESSION["features"],
        target=TARGET["target"],
        settings=stamps("aspects"),
    output:
        enrichment=report(
            f"{OUT}/{{target}}/discoveries_enrichment.tsv",
            category="{target}",
            labels={"table": "enrichment of the discoveries"},
        ),
    log:
        log_file("{target}/enrich_discoveries"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(10),
        runtime=minutes(),
    script:
        STEP


rule rank_terms:
    input:
        **DESIGN,
        **SPECTRUM,
        gene_sets=f"{WORK}/gene_sets.npz",
        settings=stamps("aspects", "term_sizes"),
    output:
        terms=f"{OUT}/{{target}}/ranked_enrichment.tsv",
    log:
        log_file("{target}/rank_terms"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(10),
    script:
        STEP


rule compare_methods:
    input:
        significant=by_method("significant"),
        gene_sets=f"{WORK}/gene_sets.npz",
        features=EXPRESSION["features"],
        target=TARGET["target"],
        settings=stamps("expression", "methods", "themes"),
    output:
        counts=report(
            f"{OUT}/{{target}}/case_study_go.tsv",
            category="{target}",
            labels={"table": "terms found by one method alone"},
        ),
        terms=f"{OUT}/{{target}}/case_study_terms.tsv",
    log:
        log_file("{target}/compare_methods"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(10),
        runtime=minutes(),
    script:
        STEP
