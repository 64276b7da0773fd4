rule tune_nodewise:
    input:
        **STANDARDIZED,
        **KERNELS,
        **settings("nodewise"),
        checked=after_check(f"{WORK}/nodewise-penalty.npz"),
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
        step=step("nodewise.tune_nodewise"),
    shell:
        "{params.step} {log:q}"


rule nodewise:
    """Regressions on the whole matrix, which every target shares."""
    input:
        unpack(lambda wildcards: settings("jm") if wildcards.kind == "jm" else {}),
        **STANDARDIZED,
        **KERNELS,
        penalty=lambda wildcards: nodewise_penalty([wildcards.kind]),
        checked=after_check(f"{WORK}/scores-{{kind}}/{{shard}}-of-{{shards}}.npz"),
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
        step=step("nodewise.nodewise"),
    shell:
        "{params.step} {log:q}"
