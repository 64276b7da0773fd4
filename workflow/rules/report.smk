rule target_report:
    input:
        intervals=by_method("intervals"),
        enrichment=by_method("enrichment"),
        discoveries=f"{OUT}/{{target}}/discoveries.tsv",
        discoveries_enrichment=f"{OUT}/{{target}}/discoveries_enrichment.tsv",
        tests=f"{OUT}/{{target}}/gene_tests.tsv",
        prediction=f"{OUT}/{{target}}/prediction.tsv",
        plots=f"{WORK}/{{target}}/plots.npz",
        ranked_terms=f"{OUT}/{{target}}/ranked_enrichment.tsv",
        counts=f"{OUT}/{{target}}/counts.tsv",
        case_study=case_study_files(),
        tuning=f"{WORK}/{{target}}/observed/tuning.npz",
        cohort=COHORT["cohort"],
        samples=SAMPLES,
        screen=SCREEN,
        gene_sets=f"{WORK}/gene_sets.npz",
        features=EXPRESSION["features"],
        target=TARGET["target"],
        settings=stamps("everything"),
    output:
        page=report(
            f"{OUT}/{{target}}/report.html", category="{target}", labels={"table": "report"}
        ),
    log:
        log_file("{target}/report"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(10),
        runtime=minutes(),
    script:
        STEP


rule index_page:
    input:
        counts=[f"{OUT}/{target}/counts.tsv" for target in TARGETS],
        discoveries=[f"{OUT}/{target}/discoveries.tsv" for target in TARGETS],
        samples=SAMPLES,
        settings=stamps("everything"),
    output:
        page=f"{OUT}/index.html",
    log:
        log_file("index_page"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    script:
        STEP
