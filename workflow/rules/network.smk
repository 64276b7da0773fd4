rule network_shard:
    """The edges of some of the targets."""
    input:
        **COHORT,
        **STANDARDIZED,
        **SPECTRUM,
        **settings("fdr", "network"),
    output:
        edges=f"{WORK}/network/{{shard}}-of-{{shards}}.npz",
    log:
        log_file("network/{shard}-of-{shards}"),
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(1000 / PLAN.network_shards, base=20),
    params:
        step="network.network_shard",
    script:
        RUN_STEP


rule network_decoys:
    """The network's false discovery rate, measured on a sample of its targets."""
    input:
        **COHORT,
        **STANDARDIZED,
        **KERNELS,
        **settings("fdr", "network", "network_decoys"),
    output:
        decoys=f"{OUT}/network/decoys.tsv",
    log:
        log_file("network/decoys"),
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(3),
        runtime=minutes(200, base=30),
    params:
        step="network.network_decoys",
    script:
        RUN_STEP


rule merge_network:
    input:
        **COHORT,
        **STANDARDIZED,
        **settings("fdr", "network"),
        shards=shard_files(f"{WORK}/network", PLAN.network_shards),
    output:
        edges=report(f"{OUT}/network/edges.tsv", category="Network", labels={"table": "edges"}),
        adjacencies=f"{OUT}/network/adjacencies.tsv",
    log:
        log_file("network/merge"),
    group:
        "network"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2, base=1200),
        runtime=minutes(),
    params:
        step="network.merge_network",
    script:
        RUN_STEP


rule network_report:
    input:
        **settings("fdr", "network", "covariates", "aspects", "term_sizes"),
        edges=f"{OUT}/network/edges.tsv",
        decoys=f"{OUT}/network/decoys.tsv",
        features=EXPRESSION["features"],
        gene_sets=GENE_SETS,
        samples=SAMPLES,
    output:
        page=report(f"{OUT}/network/report.html", category="Network", labels={"table": "report"}),
    log:
        log_file("network/report"),
    group:
        "network"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(10, base=1200),
        runtime=minutes(),
    params:
        step="network_page.network_report",
    script:
        RUN_STEP
