rule compile_kernels:
    """Fill numba's cache once, so that the jobs that follow do not all compile."""
    output:
        touch(f"{WORK}/kernels.compiled"),
    log:
        log_file("compile_kernels"),
    priority: 3
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=step("fitting.compile_kernels", kinds=SCORE_KINDS),
    shell:
        "{params.step} {log:q}"


rule tune:
    input:
        **DESIGN,
        **settings("tuning"),
        checked=after_check(TUNING),
    output:
        tuning=TUNING,
    log:
        log_file("{target}/observed/tune"),
    priority: 1
    group:
        FITTING_GROUP
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(3 * config["cv_repeats"]),
    params:
        step=step("fitting.tune"),
    shell:
        "{params.step} {log:q}"


rule bootstrap:
    input:
        unpack(scheme_settings),
        **DESIGN,
        **settings("bootstrap"),
        tuning=TUNING,
    output:
        draws=f"{WORK}/{{target}}/observed/{{scheme}}/{{shard}}-of-{{shards}}.npz",
    log:
        log_file("{target}/observed/{scheme}-{shard}-of-{shards}"),
    group:
        FITTING_GROUP
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(0.1 * config["replicates"] / PLAN.bootstrap_shards),
    params:
        step=step("fitting.bootstrap"),
    shell:
        "{params.step} {log:q}"


for batch in SHUFFLE_BATCHES:

    rule:
        """The calls that each method makes on a shuffled target."""
        name:
            f"count_null_calls{batch.suffix}"
        input:
            **MATRIX,
            **SPECTRUM,
            **(KERNELS if NEEDS_KERNELS else {}),
            **targets_of(batch),
            **settings("tuning", "bootstrap", "level", "fdr", "discovery", "methods"),
            checked=after_check(*batch.files(NULL_CALLS)),
        output:
            counts=batch.files(NULL_CALLS),
        log:
            log_file("{target}/null-{shuffle}", batch),
        wildcard_constraints:
            **batch.constraint,
        priority: 2
        group:
            FITTING_GROUP
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(2),
            runtime=minutes(
                3 * config["cv_repeats"] + 0.2 * config["replicates"],
                base=10 * len(batch.combinations()),
            ),
        params:
            step=step(
                "fitting.count_null_calls", shuffles=functools.partial(batch.values, "shuffle")
            ),
        shell:
            "{params.step} {log:q}"
