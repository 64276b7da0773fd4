rule tune:
    input:
        **DESIGN,
        settings=stamps("tuning"),
    output:
        tuning=f"{WORK}/{{target}}/{{response}}/tuning.npz",
    log:
        log_file("{target}/{response}/tune"),
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(3 * config["cv_repeats"]),
    script:
        STEP


rule bootstrap:
    input:
        **DESIGN,
        tuning=f"{WORK}/{{target}}/{{response}}/tuning.npz",
        settings=bootstrap_settings,
    output:
        draws=f"{WORK}/{{target}}/{{response}}/{{scheme}}/{{shard}}-of-{{shards}}.npz",
    log:
        log_file("{target}/{response}/{scheme}-{shard}-of-{shards}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(0.1 * config["replicates"] / config["shards"]),
    script:
        STEP


rule merge_intervals:
    input:
        unpack(merge_inputs),
        **DESIGN,
    output:
        intervals=f"{OUT}/{{target}}/{{method}}/intervals.tsv",
    log:
        log_file("{target}/{method}/merge"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(0.01 * config["replicates"]),
    script:
        STEP
