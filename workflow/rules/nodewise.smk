rule tune_nodewise:
    input:
        **STANDARDIZED,
        **READY,
        settings=stamps("nodewise"),
    output:
        penalty=f"{WORK}/nodewise-penalty.npz",
    log:
        log_file("tune_nodewise"),
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(30),
    script:
        STEP


rule nodewise:
    """Regressions on the whole matrix, which every target shares."""
    input:
        **STANDARDIZED,
        **READY,
        penalty=nodewise_penalty,
    output:
        scores=f"{WORK}/scores-{{kind}}/{{shard}}-of-{{shards}}.npz",
    log:
        log_file("nodewise/{kind}-{shard}-of-{shards}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(300 / config["nodewise_shards"]),
    script:
        STEP


rule amend_scores:
    """Redo the regressions that used a row which this target's design leaves out."""
    input:
        **DESIGN,
        penalty=nodewise_penalty,
        shared=shard_files(f"{WORK}/scores-{{kind}}", config["nodewise_shards"]),
    output:
        scores=f"{WORK}/{{target}}/{{kind}}-scores.npz",
    log:
        log_file("{target}/amend-{kind}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(100),
    script:
        STEP
