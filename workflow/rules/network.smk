# The goal `network`: every gene as a target.

PREPARED = {"prepared": work_file("prepare_network", "prepared.npz")}
NETWORK_TERMS = {"terms": work_file("prepare_network", "terms.npy")}
NETWORK_SHARD = {"edges": work_file("network_shard", SHARD)}
NETWORK_SHARDS = {"parts": all_shards(NETWORK_SHARD, PLAN.network_shards)["edges"]}
NETWORK_DECOYS = {"decoys": result("network_decoys", "network/decoys.tsv")}
ANY_DECOYS = NETWORK_DECOYS if config["network_decoy_targets"] else {}
EDGES = {
    "edges": result("merge_network", "network/edges.tsv", "network edges"),
    "adjacencies": result("merge_network", "network/adjacencies.tsv"),
}
NETWORK_REPORT = {"page": result("network_report", "network/report.html", "network report")}


rule prepare_network:
    """The targets' rows, and what the edges' scores share."""
    input:
        needs(DESIGN, SPECTRUM, SCREEN, to_make=PREPARED | NETWORK_TERMS),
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
        needs(DESIGN, PREPARED, to_make=NETWORK_DECOYS),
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
        needs(COHORT, PREPARED, NETWORK_SHARDS, to_make=EDGES),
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
            COHORT, SCREEN, PREPARED, NETWORK_SHARDS, GENE_SETS, ANY_DECOYS, to_make=NETWORK_REPORT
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
