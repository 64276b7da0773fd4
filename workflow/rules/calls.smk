rule call_significant:
    input:
        intervals=f"{OUT}/{{target}}/{{method}}/intervals.tsv",
    output:
        significant=report(
            f"{OUT}/{{target}}/{{method}}/significant.tsv",
            category="{target}",
            labels={"table": "significant genes"},
            subcategory="{method}",
        ),
    log:
        log_file("{target}/{method}/call"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    script:
        STEP


rule decompose:
    """The mixed model's decomposition, which every target shares."""
    input:
        **COHORT,
        **STANDARDIZED,
    output:
        **SPECTRUM,
    log:
        log_file("decompose"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(10),
    script:
        STEP


rule discover:
    input:
        **DESIGN,
        **SPECTRUM,
        settings=stamps("fdr", "discovery", "tuning"),
    output:
        discoveries=report(
            f"{OUT}/{{target}}/discoveries.tsv",
            category="{target}",
            labels={"table": "discoveries"},
        ),
        tests=f"{OUT}/{{target}}/gene_tests.tsv",
        prediction=f"{OUT}/{{target}}/prediction.tsv",
        plots=f"{WORK}/{{target}}/plots.npz",
    log:
        log_file("{target}/discover"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(10),
    script:
        STEP


rule count_null_calls:
    input:
        unpack(shuffle_draws),
        **DESIGN,
        **SPECTRUM,
        tuning=f"{WORK}/{{target}}/{{response}}/tuning.npz",
        settings=stamps("bootstrap", "level", "fdr", "discovery", "methods"),
    output:
        counts=f"{WORK}/{{target}}/{{response}}/calls.npz",
    log:
        log_file("{target}/{response}/count"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(0.02 * config["replicates"]),
    script:
        STEP


rule count_calls:
    """Each method's calls, beside chance and the paper's."""
    input:
        intervals=by_method("intervals"),
        tests=f"{OUT}/{{target}}/gene_tests.tsv",
        shuffles=[f"{WORK}/{{target}}/{shuffle}/calls.npz" for shuffle in SHUFFLES],
        features=EXPRESSION["features"],
        target=TARGET["target"],
        settings=stamps("expression", "methods", "level", "fdr", "null"),
    output:
        counts=report(
            f"{OUT}/{{target}}/counts.tsv",
            category="{target}",
            labels={"table": "calls and null control"},
        ),
    log:
        log_file("{target}/count_calls"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    script:
        STEP
