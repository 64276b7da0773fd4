for batch in METHOD_BATCHES:

    rule:
        name:
            f"merge_intervals{batch.suffix}"
        input:
            unpack(functools.partial(merge_inputs, batch)),
            **MATRIX,
            **targets_of(batch),
            checked=after_check(*batch.files(INTERVALS)),
        output:
            intervals=batch.files(INTERVALS),
        log:
            log_file("{target}/{method}/merge", batch),
        wildcard_constraints:
            **batch.constraint,
        priority: 2
        group:
            "target"
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(2),
            runtime=minutes(100 + 0.01 * config["replicates"]),
        params:
            step=step("fitting.merge_intervals", methods=functools.partial(batch.values, "method")),
        shell:
            "{params.step} {log:q}"


for batch in METHOD_BATCHES:

    rule:
        name:
            f"call_significant{batch.suffix}"
        input:
            intervals=batch.files(INTERVALS),
        output:
            significant=reported(batch, SIGNIFICANT, "significant genes"),
        log:
            log_file("{target}/{method}/call", batch),
        wildcard_constraints:
            **batch.constraint,
        group:
            "target"
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(),
            runtime=minutes(base=2),
        params:
            step=step("calls.call_significant"),
        shell:
            "{params.step} {log:q}"


for batch in TARGET_BATCHES:

    rule:
        """Each method's calls beside chance and the paper's, and the terms that only one finds."""
        name:
            f"compare_methods{batch.suffix}"
        input:
            **BACKGROUND,
            **settings("expression", "methods", "level", "null", "themes"),
            **targets_of(batch),
            intervals=batch.files(*by_method(INTERVALS)),
            findings=batch.files(FINDINGS),
            shuffles=batch.files(*expand(NULL_CALLS, shuffle=SHUFFLES, allow_missing=True)),
        output:
            counts=reported(batch, result("counts.tsv"), "calls and null control"),
            case_study=[x for path in CASE_STUDY for x in reported(batch, path, Path(path).stem)],
        log:
            log_file("{target}/compare_methods", batch),
        wildcard_constraints:
            **batch.constraint,
        group:
            "target"
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(10),
            runtime=minutes(base=2),
        params:
            step=step("comparison.compare_methods"),
        shell:
            "{params.step} {log:q}"
