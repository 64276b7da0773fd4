rule tune_nodewise:
    input:
        **STANDARDIZED,
        **CHECKED,
        **KERNELS,
        **settings("nodewise"),
    output:
        penalty=f"{WORK}/nodewise-penalty.npz",
    log:
        log_file("tune_nodewise"),
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(30),
    params:
        step="nodewise.tune_nodewise",
    script:
        RUN_STEP


rule nodewise:
    """Regressions on the whole matrix, which every target shares."""
    input:
        unpack(lambda wildcards: settings("jm") if wildcards.kind == "jm" else {}),
        **STANDARDIZED,
        **CHECKED,
        **KERNELS,
        penalty=lambda wildcards: nodewise_penalty([wildcards.kind]),
    output:
        scores=f"{WORK}/scores-{{kind}}/{{shard}}-of-{{shards}}.npz",
    log:
        log_file("nodewise/{kind}-{shard}-of-{shards}"),
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(300 / PLAN.ldpe_shards),
    params:
        step="nodewise.nodewise",
    script:
        RUN_STEP


rule amend_scores:
    """Redo the regressions that used a row which this target's design leaves out."""
    input:
        **DESIGN,
        penalty=lambda wildcards: nodewise_penalty([wildcards.kind]),
        shared=lambda wildcards: shared_scores(wildcards.kind),
    output:
        amendments=f"{WORK}/{{target}}/{{kind}}-scores.npz",
    log:
        log_file("{target}/amend-{kind}"),
    group:
        "target"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(100),
    params:
        step="nodewise.amend_scores",
    script:
        RUN_STEP
