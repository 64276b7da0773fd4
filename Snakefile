from snakemake.utils import min_version

min_version("9.18.2")


include: "workflow/rules/setup.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/fitting.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/network.smk"
include: "workflow/rules/calibration.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/publishing.smk"


# The first rule is the default goal. `default_target` would take that from a parent workflow too.
rule all:
    input:
        paths_of(rules.publish_discoveries.output, target=TARGETS),
        paths_of(rules.publish_intervals.output, target=TARGETS, method=FITTED),
        paths_of(rules.publish_calls.output, target=TARGETS) if FITTED else [],
        paths_of(rules.publish_report.output, target=TARGETS),
        paths_of(rules.publish_figures.output, target=TARGETS) if USES_STORAGE else [],
        rules.publish_index.output,
        f"{OUT}/identifiers.tsv",
        f"{OUT}/module_scores.tsv",
        f"{OUT}/screen.tsv" if config["samples"] else [],


rule network:
    input:
        rules.publish_edges.output,
        f"{OUT}/network/report.html",
        f"{OUT}/network/decoys.tsv" if config["network_decoy_targets"] else [],


rule calibration:
    input:
        lambda wildcards: paths_of(rules.publish_calibration.output, target=gene_targets()),


rule simulation:
    input:
        rules.publish_simulation.output,
        rules.publish_simulation_figures.output if USES_STORAGE else [],
