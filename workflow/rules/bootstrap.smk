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
        step="fitting.compile_kernels",
        kinds=SCORE_KINDS,
    script:
        RUN_STEP


rule tune:
    input:
        **DESIGN,
        **settings("tuning"),
    output:
        tuning=f"{WORK}/{{target}}/{{response}}/tuning.npz",
    log:
        log_file("{target}/{response}/tune"),
    priority: 1
    group:
        fitting_group
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(3 * config["cv_repeats"]),
    params:
        step="fitting.tune",
    script:
        RUN_STEP


rule bootstrap:
    input:
        unpack(scheme_settings),
        **DESIGN,
        **settings("bootstrap"),
        tuning=f"{WORK}/{{target}}/{{response}}/tuning.npz",
    output:
        draws=f"{WORK}/{{target}}/{{response}}/{{scheme}}/{{shard}}-of-{{shards}}.npz",
    log:
        log_file("{target}/{response}/{scheme}-{shard}-of-{shards}"),
    group:
        fitting_group
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(0.1 * config["replicates"] / PLAN.bootstrap_shards),
    params:
        step="fitting.bootstrap",
    script:
        RUN_STEP


rule count_null_calls:
    """The calls that each method makes on a shuffled target."""
    input:
        unpack(shuffle_inputs),
        **DESIGN,
        **SPECTRUM,
        **settings("bootstrap", "level", "fdr", "discovery", "methods"),
    output:
        counts=[f"{WORK}/{{target}}/{shuffle}/calls.npz" for shuffle in JOB_SHUFFLES],
    log:
        log_file(f"{{target}}/{SHUFFLES_LOG}/count"),
    priority: 2
    group:
        lambda wildcards: fitting_group(wildcards) or "target"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(0.02 * config["replicates"], base=10 * len(JOB_SHUFFLES)),
    params:
        step="fitting.count_null_calls",
        shuffles=JOB_SHUFFLES,
    script:
        RUN_STEP
