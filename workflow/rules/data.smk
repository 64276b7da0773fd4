rule stamp_settings:
    """Mark the present values of a group of settings; see hdci/config/groups.py."""
    output:
        f"{WORK}/settings/{{group}}/{{digest}}",
    log:
        log_file("settings/{group}-{digest}"),
    wildcard_constraints:
        group="[^/]+",
        digest="[0-9a-f]+",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=100,
        runtime=1,
    shell:
        'rm -f "$(dirname {output:q})"/* && touch {output:q} 2>{log:q}'


rule download:
    output:
        file=f"{OUT}/downloads/{{download}}",
        record=f"{OUT}/downloads/{{download}}.json",
    log:
        log_file("download/{download}"),
    wildcard_constraints:
        download="|".join(name.replace(".", r"\.") for name in DOWNLOADS) or "none",
    priority: 2
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(base=120),
    params:
        url=lambda wildcards: DOWNLOADS[wildcards.download],
    script:
        STEP


rule parse_expression:
    input:
        file=source_file("expression"),
        settings=stamps("expression"),
    output:
        **EXPRESSION,
        identifiers=f"{OUT}/identifiers.tsv",
    log:
        log_file("parse_expression"),
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(12),
        runtime=minutes(30),
    script:
        STEP


rule parse_samples:
    input:
        file=source_file("samples"),
        settings=stamps("samples"),
    output:
        samples=f"{WORK}/samples.npz",
    log:
        log_file("parse_samples"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    script:
        STEP


rule match_samples:
    input:
        features=EXPRESSION["features"],
        samples=SAMPLES,
        settings=stamps("samples", "covariates"),
    output:
        cohort=COHORT["cohort"],
    log:
        log_file("match_samples"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    script:
        STEP


rule screen:
    input:
        **COHORT,
        samples=SAMPLES,
        settings=stamps("label"),
    output:
        table=report(f"{OUT}/screen.tsv", category="Data", labels={"table": "screen"}),
        screen=f"{WORK}/screen.npz",
    log:
        log_file("screen"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(5),
    script:
        STEP


rule choose_target:
    """The response, and the rows of the shared matrix that are its design."""
    input:
        **COHORT,
        screen=SCREEN,
        settings=lambda wildcards: stamps("label", groups.TARGET + wildcards.target),
    output:
        target=TARGET["target"],
    log:
        log_file("{target}/choose_target"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    script:
        STEP


rule check_targets:
    """No fitting starts until every target has been found."""
    input:
        [f"{WORK}/{target}/target.npz" for target in TARGETS],
    output:
        f"{WORK}/targets.checked",
    log:
        log_file("check_targets"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=100,
        runtime=1,
    shell:
        "touch {output:q} 2>{log:q}"


rule standardize:
    input:
        **COHORT,
    output:
        **STANDARDIZED,
    log:
        log_file("standardize"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(20),
    script:
        STEP


rule compile_kernels:
    """Fill numba's cache once, so that the jobs that follow do not all compile."""
    output:
        done=touch(f"{WORK}/kernels.compiled"),
    log:
        log_file("compile_kernels"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    script:
        STEP
