rule parse_expression:
    input:
        **settings("expression"),
        file=source_file("expression"),
        companions=COMPANIONS.get("expression", []),
    output:
        **EXPRESSION,
        identifiers=f"{OUT}/identifiers.tsv",
    log:
        log_file("parse_expression"),
    priority: FIRST
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(12, base=2000 if "expression" in COMPANIONS else 800),
        runtime=minutes(30),
    params:
        step=step("data.parse_expression"),
    shell:
        "{params.step} {log:q}"


rule parse_samples:
    input:
        **settings("samples"),
        file=source_file("samples"),
    output:
        samples=f"{WORK}/samples.npz",
    log:
        log_file("parse_samples"),
    priority: FIRST
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=step("data.parse_samples"),
    shell:
        "{params.step} {log:q}"


rule match_samples:
    """The samples analysed, their covariates, and the rows that may predict."""
    input:
        **settings("samples", "covariates"),
        features=EXPRESSION["features"],
        samples=SAMPLES,
    output:
        cohort=COHORT["cohort"],
    log:
        log_file("match_samples"),
    priority: FIRST
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=step("data.match_samples"),
    shell:
        "{params.step} {log:q}"


rule screen:
    input:
        **COHORT,
        **settings("label"),
        samples=SAMPLES,
    output:
        table=report(f"{OUT}/screen.tsv", category="Data", labels={"table": "screen"}),
        screen=f"{WORK}/screen.npz",
    log:
        log_file("screen"),
    priority: FIRST
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(5),
    params:
        step=step("data.screen"),
    shell:
        "{params.step} {log:q}"


for batch in TARGET_BATCHES:

    rule:
        """The response, and the rows of the shared matrix that are its design."""
        name:
            f"choose_target{batch.suffix}"
        input:
            **COHORT,
            **settings("label"),
            entries=functools.partial(target_stamps, batch),
            samples=SAMPLES,
            screen=SCREEN,
        output:
            **targets_of(batch),
        log:
            log_file("{target}/choose_target", batch),
        wildcard_constraints:
            **batch.constraint,
        priority: FIRST
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(),
            runtime=minutes(),
        params:
            step=step("data.choose_target", entries=functools.partial(entries_of, batch)),
        shell:
            "{params.step} {log:q}"


rule check_targets:
    """The mark that every new target has been found. See `after_check`."""
    input:
        [f"{WORK}/{target}/target.npz" for target in NEW_TARGETS],
    output:
        CHECKED,
    log:
        log_file("check_targets"),
    priority: FIRST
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
    priority: FIRST
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(20),
    params:
        step=step("data.standardize"),
    shell:
        "{params.step} {log:q}"
