# The goal `network`: every gene as a target.

NETWORK = STAGES.add("prepare_network", ["network_targets", "neighbours"], after=[DESIGN, SCREEN])


rule prepare_network:
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        design=rules.build_design.output.design,
        spectrum=rules.build_design.output.spectrum,
    output:
        targets=f"{NETWORK.folder}/prepared.npz",
        ranking=f"{NETWORK.folder}/terms.npy",
    log:
        NETWORK.log("network"),
    priority: 3
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(20, base=2),
    params:
        settings=NETWORK.settings,
        digests=NETWORK.digests,
    script:
        "../scripts/prepare_network.py"


EDGES = STAGES.add("network_shard", ["fdr", "network_top"], after=[NETWORK])


rule network_shard:
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        design=rules.build_design.output.design,
        spectrum=rules.build_design.output.spectrum,
        targets=rules.prepare_network.output.targets,
        ranking=rules.prepare_network.output.ranking,
    output:
        shard=f"{EDGES.folder}/{SHARD}.npz",
    log:
        EDGES.log("network", f"-{SHARD}"),
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(1000 / PLAN.network_shards, base=5),
    params:
        settings=EDGES.settings,
    script:
        "../scripts/network_shard.py"


NETWORK_DECOYS = STAGES.add(
    "network_decoys", ["fdr", "network_decoy_targets", "seed"], after=[NETWORK]
)


rule network_decoys:
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        design=rules.build_design.output.design,
        targets=rules.prepare_network.output.targets,
    output:
        table=f"{NETWORK_DECOYS.folder}/network/decoys.tsv",
        rates=f"{NETWORK_DECOYS.folder}/rates.npz",
    log:
        NETWORK_DECOYS.log("network"),
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(100, base=5),
    params:
        settings=NETWORK_DECOYS.settings,
    script:
        "../scripts/network_decoys.py"


ALL_EDGES = STAGES.add("merge_network", after=[EDGES])


rule merge_network:
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        targets=rules.prepare_network.output.targets,
        edges=all_shards(rules.network_shard.output.shard, PLAN.network_shards),
    output:
        table=f"{ALL_EDGES.folder}/network/edges.tsv",
        adjacencies=f"{ALL_EDGES.folder}/network/adjacencies.tsv",
    log:
        ALL_EDGES.log("network"),
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(5),
        runtime=minutes(20, base=2),
    params:
        settings=ALL_EDGES.settings,
    script:
        "../scripts/merge_network.py"


NETWORK_REPORT = STAGES.add(
    "network_report", TERM_KEYS, after=[EDGES, NETWORK_DECOYS, GENE_SETS], snapshots=["loci.tsv.xz"]
)


rule network_report:
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        gene_sets=rules.prepare_gene_sets.output.gene_sets,
        targets=rules.prepare_network.output.targets,
        edges=all_shards(rules.network_shard.output.shard, PLAN.network_shards),
        rates=rules.network_decoys.output.rates if config["network_decoy_targets"] else [],
    output:
        page=f"{NETWORK_REPORT.folder}/network/report.html",
    log:
        NETWORK_REPORT.log("network"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(10),
        runtime=minutes(20, base=2),
    params:
        settings=NETWORK_REPORT.settings,
    script:
        "../scripts/network_report.py"
