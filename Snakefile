from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/setup.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/sources.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/fitting.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/network.smk"
include: "workflow/rules/calibration.smk"
include: "workflow/rules/simulation.smk"


# The first rule is the default goal. `default_target` would take that from a parent workflow too.
rule all:
    input:
        for_targets(TARGETS, DISCOVERED, ANSWER, CALLED, ENRICHED, REPORTED),
        for_targets(TARGETS, {"intervals": [INTERVALS[method] for method in FITTED]}),
        paths_in(IDENTIFIERS, MODULE_SCORES, INDEX, SCREEN_TABLE if config["samples"] else {}),


rule network:
    input:
        paths_in(EDGES, NETWORK_REPORT, ANY_DECOYS),


rule calibration:
    input:
        lambda wildcards: for_targets(gene_targets(), CALIBRATION),


rule simulation:
    input:
        paths_in(SIMULATION),
