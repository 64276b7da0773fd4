rule decompose:
    """The mixed model's decomposition, which every target shares."""
    input:
        **COHORT,
        **STANDARDIZED,
        **settings("mixed"),
    output:
        **SPECTRUM,
    log:
        log_file("decompose"),
    priority: FIRST
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(10),
    params:
        step=step("data.decompose"),
    shell:
        "{params.step} {log:q}"


for batch in TARGET_BATCHES:

    rule:
        name:
            f"discover{batch.suffix}"
        input:
            **COHORT,
            **STANDARDIZED,
            **SPECTRUM,
            **(KERNELS | settings("tuning") if config["discovery_test"] == "residual" else {}),
            **settings("fdr", "level", "discovery"),
            **targets_of(batch),
            samples=SAMPLES,
            checked=after_check(*batch.files(FINDINGS)),
        output:
            tests=batch.files(result("gene_tests.tsv")),
            prediction=batch.files(result("prediction.tsv")),
            held_out=batch.files(result("held_out.tsv")),
            plots=batch.files(PLOTS),
            findings=batch.files(FINDINGS),
        log:
            log_file("{target}/discover", batch),
        wildcard_constraints:
            **batch.constraint,
        priority: FIRST
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(1.5),
            runtime=minutes(10),
        params:
            step=step("discoveries.discover"),
        shell:
            "{params.step} {log:q}"


rule prepare_validation:
    """The second cohort, read and decomposed as the first is."""
    input:
        **COHORT,
        **settings("validation", "mixed"),
        file=source_file("validation"),
        sample_table=source_file("validation_samples"),
        companions=COMPANIONS.get("validation", []),
    output:
        folder=directory(f"{WORK}/validation"),
    log:
        log_file("prepare_validation"),
    priority: FIRST
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(12),
        runtime=minutes(60),
    params:
        step=step("validation.prepare_validation"),
    shell:
        "{params.step} {log:q}"


for batch in TARGET_BATCHES:

    rule:
        """The list, with its tests in any second cohort."""
        name:
            f"list_discoveries{batch.suffix}"
        input:
            **COHORT,
            **settings("fdr", "level", "validation"),
            **targets_of(batch),
            findings=batch.files(FINDINGS),
            second=SECOND,
        output:
            discoveries=reported(batch, result("discoveries.tsv"), "discoveries"),
            answer=batch.files(ANSWER),
            validation=batch.files(*VALIDATION),
        log:
            log_file("{target}/list_discoveries", batch),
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
            step=step("discoveries.list_discoveries"),
        shell:
            "{params.step} {log:q}"
