# The only rules that touch fixed paths. Each copies one group of results from its keyed folder.
# They are local and in no group, since a group that fails loses the outputs that it would update.
# `use rule` does not pass `localrule` on, so each rule repeats it.

from hdci.config.sources import local_inputs

IN_SNAKEMAKES_REPORT = {"discoveries.tsv", "modules.tsv", "discoveries_enrichment.tsv", "genes.tsv"}
IN_SNAKEMAKES_REPORT |= {"intervals.tsv", "significant.tsv", "enrichment.tsv", "counts.tsv"}
IN_SNAKEMAKES_REPORT |= {"case_study_go.tsv", "case_study_terms.tsv", "report.html", "{name}"}
IN_SNAKEMAKES_REPORT |= {"edges.tsv", "calibration.tsv", "summary.tsv", "stable_enrichment.tsv"}


rule publish_discoveries:
    input:
        to_publish(rules.discover.output.results, announcement=rules.discover.output.announcement),
    output:
        results=published("{target}", *DISCOVERY_FILES),
    log:
        f"{OUT}/logs/{{target}}/publish_discoveries.log",
    priority: FIRST
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    params:
        folder=results_folder,
        config=config,
        stages=STAGES.made_from(),
        target=target_entry,
        command=typed_command,
        own_inputs=lambda wildcards: list(map(str, local_inputs(config))),
    script:
        "../scripts/publish.py"


use rule publish_discoveries as publish_intervals with:
    input:
        to_publish(rules.merge_intervals.output.intervals, stages=INTERVALS),
    output:
        results=published("{target}", "{method}/intervals.tsv"),
    log:
        f"{OUT}/logs/{{target}}/publish_{{method}}_intervals.log",
    wildcard_constraints:
        method="|".join(method for method in METHODS if method not in MIXED),
    localrule: True


if FITTED:

    use rule publish_discoveries as publish_calls with:
        input:
            to_publish(rules.call_significant.output.results),
        output:
            results=published("{target}", *CALL_FILES),
        log:
            f"{OUT}/logs/{{target}}/publish_calls.log",
        localrule: True


use rule publish_discoveries as publish_on_request with:
    input:
        to_publish(rules.method_on_request.output.results, stages=ON_REQUEST),
    output:
        results=published("{target}", "{method}/significant.tsv", "{method}/enrichment.tsv"),
    log:
        f"{OUT}/logs/{{target}}/publish_{{method}}_terms.log",
    wildcard_constraints:
        method="|".join(method for method in METHODS if method not in config["methods"]) or "none",
    localrule: True


# The figures are published too, but not declared, so that Snakemake never deletes their folder. Nor
# is settings.yaml, which any of these rules may write, unless it must go to a storage provider.
STORED_SETTINGS = ["settings.yaml"] if USES_STORAGE else []
LINKED_FROM_A_REPORT = [
    rules.discover.output.results,
    paths_of(
        rules.merge_intervals.output.intervals,
        zip,
        method=FITTED,
        key=[INTERVALS[method].key for method in FITTED],
    ),
    rules.call_significant.output.results if FITTED else [],
    rules.list_module_scores.output.table,
    rules.list_screen.output.table if config["samples"] else [],
]


use rule publish_discoveries as publish_report with:
    input:
        to_publish(
            rules.target_report.output.page,
            rules.target_report.output.methods,
            [] if USES_STORAGE else rules.target_report.output.figures,
            rules.target_report.output.results,
            rules.enrich.output.results,
            announcement=rules.target_report.output.announcement,
            links_to=LINKED_FROM_A_REPORT,
        ),
    output:
        results=published(
            "{target}",
            "report.html",
            "methods.md",
            *STORED_SETTINGS,
            *COUNT_FILES,
            *ENRICHMENT_FILES,
        ),
    log:
        f"{OUT}/logs/{{target}}/publish_report.log",
    localrule: True


# This runs only if the folder is the goal, or must go to a storage provider.
use rule publish_discoveries as publish_figures with:
    input:
        to_publish(rules.target_report.output.figures),
    output:
        results=published("{target}", "figures"),
    log:
        f"{OUT}/logs/{{target}}/publish_figures.log",
    localrule: True


use rule publish_discoveries as publish_index with:
    input:
        to_publish(rules.index_page.output, links_to=for_targets(rules.target_report.output.page)),
    output:
        results=published("", "index.html", "discoveries.tsv"),
    log:
        f"{OUT}/logs/publish_index.log",
    localrule: True


use rule publish_discoveries as publish_edges with:
    input:
        to_publish(rules.merge_network.output),
    output:
        results=published("network", "edges.tsv", "adjacencies.tsv"),
    log:
        f"{OUT}/logs/network/publish_edges.log",
    localrule: True


use rule publish_discoveries as publish_calibration with:
    input:
        to_publish(rules.summarize_calibration.output),
    output:
        results=published("{target}", "calibration.tsv", "decoys.tsv"),
    log:
        f"{OUT}/logs/{{target}}/publish_calibration.log",
    localrule: True


use rule publish_discoveries as publish_simulation with:
    input:
        to_publish(rules.summarize_simulation.output),
    output:
        results=published("simulation", "summary.tsv", "by_draw.tsv", "coefficients.tsv"),
    log:
        f"{OUT}/logs/simulation/publish_tables.log",
    localrule: True


use rule publish_discoveries as publish_simulation_figures with:
    input:
        to_publish(rules.summarize_simulation.output.figures),
    output:
        results=published("simulation", "figures"),
    log:
        f"{OUT}/logs/simulation/publish_figures.log",
    localrule: True


SINGLE_FILES = {
    "identifiers.tsv": rules.list_identifiers.output.table,
    "screen.tsv": rules.list_screen.output.table,
    "module_scores.tsv": rules.list_module_scores.output.table,
    "network/decoys.tsv": rules.network_decoys.output.table,
    "network/report.html": rules.network_report.output.page,
}


use rule publish_discoveries as publish_file with:
    input:
        to_publish(),
    output:
        results=published("", "{name}"),
    log:
        f"{OUT}/logs/publish/{{name}}.log",
    wildcard_constraints:
        name="|".join(map(re.escape, SINGLE_FILES)),
    localrule: True


rule clean:
    """The goal of `hdci clean`."""
    log:
        f"{OUT}/logs/clean_work.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        folder=results_folder,
        stages=STAGES.made_from(),
        forms={target: form_of(entry) for target, entry in TARGETS.items()},
        only_lists=False,
    script:
        "../scripts/clean.py"


use rule clean as list_unused_work with:
    localrule: True
    params:
        folder=results_folder,
        stages=STAGES.made_from(),
        forms={target: form_of(entry) for target, entry in TARGETS.items()},
        only_lists=True,
