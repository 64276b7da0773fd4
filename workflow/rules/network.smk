# The goal `network`: every gene as a target.

PREPARED = {"targets": work_file("prepare_network", "prepared.npz")}
NETWORK_TERMS = {"ranking": work_file("prepare_network", "terms.npy")}
NETWORK_SHARD = {"shard": work_file("network_shard", SHARD)}
NETWORK_SHARDS = {"edges": all_shards(NETWORK_SHARD, PLAN.network_shards)["shard"]}
RATES = {"rates": work_file("network_decoys", "rates.npz")}
NETWORK_DECOYS = {"results": result_of(OUTPUTS["network_decoys"], "network_decoys")} | RATES
ANY_DECOYS = NETWORK_DECOYS if config["network_decoy_targets"] else {}
ANY_RATES = RATES if config["network_decoy_targets"] else {}
EDGES = {"results": results_of("merge_network")}
NETWORK_REPORT = {"page": results_of("network_report")}


rule prepare_network:
    """The targets' rows, and what the edges' scores share."""
    input:
        needs(DESIGN, SPECTRUM, to_make=PREPARED | NETWORK_TERMS),
    output:
        **PREPARED,
        **NETWORK_TERMS,
    log:
        log_file("network/prepare"),
    priority: 3
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(20, base=2),
    params:
        step=step("network.prepare_network"),
    shell:
        "{params.step} {log:q}"


rule network_shard:
    """The edges of some of the targets."""
    input:
        needs(DESIGN, SPECTRUM, PREPARED, NETWORK_TERMS, to_make=NETWORK_SHARD),
    output:
        **NETWORK_SHARD,
    log:
        log_file("network/{shard}-of-{shards}"),
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(1000 / PLAN.network_shards, base=5),
    params:
        step=step("network.network_shard"),
    shell:
        "{params.step} {log:q}"


rule network_decoys:
    """The whole network's false discovery rate, measured on a sample of its targets."""
    input:
        needs(DESIGN, PREPARED, to_make=NETWORK_DECOYS, check="network"),
    output:
        **NETWORK_DECOYS,
    log:
        log_file("network/decoys"),
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(100, base=5),
    params:
        step=step("network.network_decoys"),
    shell:
        "{params.step} {log:q}"


rule merge_network:
    input:
        needs(COHORTS, SCREEN, PREPARED, NETWORK_SHARDS, to_make=EDGES, check="network"),
    output:
        **EDGES,
    log:
        log_file("network/merge"),
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(5),
        runtime=minutes(20, base=2),
    params:
        step=step("network.merge_network"),
    shell:
        "{params.step} {log:q}"


rule network_report:
    input:
        needs(
            COHORTS,
            SCREEN,
            PREPARED,
            NETWORK_SHARDS,
            GENE_SETS,
            ANY_RATES,
            to_make=NETWORK_REPORT,
            check="network",
        ),
    output:
        **NETWORK_REPORT,
    log:
        log_file("network/report"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(10),
        runtime=minutes(20, base=2),
    params:
        step=step("network.network_report"),
    shell:
        "{params.step} {log:q}"
