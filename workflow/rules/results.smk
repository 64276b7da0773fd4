# A target's results, under their keys. publishing.smk copies them to their fixed paths.

from hdci.config.keys import earlier_targets, reported_settings
from hdci.methods import tuned_method
from hdci.outputs import existing

# The mixed model's intervals take a moment, so `enrich` writes them, and no job starts for them.
MIXED = [method for method in config["methods"] if not METHODS[method].needs_lasso]
FITTED = [method for method in config["methods"] if method not in MIXED]
TERM_KEYS = ["go_aspects", "smallest_term", "largest_term"]

DISCOVER = STAGES.add(
    "discover",
    [*TEST_KEYS, "by", "neighbours"],
    after=[DESIGN, SCREEN, VALIDATION, MODULES],
    revision=2,
    snapshots=["loci.tsv.xz"],
)
DISCOVERY_FILES = existing(
    config,
    ["discoveries.tsv", "gene_tests.tsv", "discoveries_enrichment.tsv", "modules.tsv"]
    + ["associations.tsv", "associations.rnk", "by_group.tsv", "by_cohort.tsv", "left_out.tsv"]
    + [
        "prediction.tsv",
        "held_out.tsv",
        "signature.tsv",
        "validation.tsv",
        "validation_scores.tsv",
    ],
)


rule discover:
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        design=rules.build_design.output.design,
        spectrum=rules.build_design.output.spectrum,
        second_cohorts=SECOND_COHORTS,
        gene_sets=rules.prepare_gene_sets.output.gene_sets,
        modules=rules.form_modules.output.modules,
    output:
        results=in_folder(DISCOVER.target_folder, *DISCOVERY_FILES),
        tables=f"{DISCOVER.target_folder}/tables.npz",
        answer=f"{DISCOVER.target_folder}/answer.json",
        announcement=f"{DISCOVER.target_folder}/announcement.txt",
    log:
        DISCOVER.log("{target}/{form}"),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(20, base=3),
    params:
        settings=DISCOVER.settings,
        target=target_entry,
        all_targets=lambda wildcards: list(TARGETS.values()),
    script:
        "../scripts/discover.py"


INTERVALS = {}
for name, method in METHODS.items():
    fits = [
        tune_stage(method.scheme) if method.needs_tuning else None,
        BOOTSTRAP.get(method.scheme),
        NODEWISE.get(method.scores),
    ]
    keys = ["level", "ldpe_start"] if method.scores == "ldpe" else ["level"]
    keys += ["neighbours"] if method.adjusts_for_neighbours else []
    INTERVALS[name] = STAGES.add(
        f"{name}_intervals", keys, after=[DESIGN, SCREEN, *filter(None, fits)]
    )
MERGED = f"{OUT}/work/{{method}}_intervals-{{key}}/{{target}}/{{form}}"


rule merge_intervals:
    input:
        unpack(fits_of_method),
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        design=rules.build_design.output.design,
    output:
        intervals=f"{MERGED}/{{method}}/intervals.tsv",
        tables=f"{MERGED}/tables.npz",
    log:
        f"{OUT}/logs/{{target}}/{{form}}/{{method}}_intervals-{{key}}.log",
    wildcard_constraints:
        method="|".join(METHODS),
        key=keys_of(INTERVALS),
    priority: 2
    group:
        "target"
    conda:
        ENVIRONMENT
    threads: 1 if PLAN.is_small else 4
    resources:
        mem_mb=memory(2),
        runtime=minutes(10 + 0.01 * config["replicates"]),
    params:
        settings=lambda wildcards: INTERVALS[wildcards.method].settings,
        target=target_entry,
    script:
        "../scripts/merge_intervals.py"


CALLS = STAGES.add("call_significant", after=[INTERVALS[method] for method in FITTED])
CALL_FILES = existing(config, ["{method}/significant.tsv", "pblpr/genes.tsv"], FITTED)


rule call_significant:
    """The paper's calls, whose intervals exclude zero, and the stable genes."""
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        tables=merged_tables(FITTED),
    output:
        results=in_folder(CALLS.target_folder, *CALL_FILES),
        tables=f"{CALLS.target_folder}/tables.npz",
    log:
        CALLS.log("{target}/{form}"),
    priority: 2
    group:
        "target"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        settings=CALLS.settings,
        target=target_entry,
    script:
        "../scripts/write_tables.py"


CALLED_TABLES = [*merged_tables(FITTED), rules.call_significant.output.tables] if FITTED else []
ENRICH = STAGES.add(
    "enrich",
    [*TERM_KEYS, "themes", "methods", "fdr", "neighbours"],
    after=[CALLS, MODULES, *(INTERVALS[method] for method in MIXED)],
)
ENRICHMENT_FILES = existing(config, ["{method}/intervals.tsv", "{method}/significant.tsv"], MIXED)
ENRICHMENT_FILES += existing(
    config,
    ["{method}/enrichment.tsv", "pblpr/stable_enrichment.tsv", "case_study_go.tsv"]
    + [
        "case_study_terms.tsv",
        "ranked_enrichment.tsv",
        "ranking.rnk",
        "pathways.tsv",
        "confounders.tsv",
    ],
    config["methods"],
)


rule enrich:
    """Terms in each method's calls and in the ranking of all genes, pathways, and confounders."""
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        design=rules.build_design.output.design,
        spectrum=rules.build_design.output.spectrum,
        gene_sets=rules.prepare_gene_sets.output.gene_sets,
        modules=rules.form_modules.output.modules,
        tables=CALLED_TABLES,
    output:
        results=in_folder(ENRICH.target_folder, *ENRICHMENT_FILES),
        tables=f"{ENRICH.target_folder}/tables.npz",
    log:
        ENRICH.log("{target}/{form}"),
    priority: 2
    group:
        "target"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(15),
    params:
        settings=ENRICH.settings,
        target=target_entry,
    script:
        "../scripts/write_tables.py"


ON_REQUEST = {
    method: STAGES.add(f"{method}_terms", ["go_aspects"], after=[INTERVALS[method], GENE_SETS])
    for method in METHODS
}
REQUESTED = f"{OUT}/work/{{method}}_terms-{{key}}/{{target}}/{{form}}"


rule method_on_request:
    """The calls and terms of a method that is not configured, when they are the goal."""
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        gene_sets=rules.prepare_gene_sets.output.gene_sets,
        tables=lambda w: merged_tables([w.method], target=w.target, form=w.form),
    output:
        results=in_folder(REQUESTED, "{method}/significant.tsv", "{method}/enrichment.tsv"),
        tables=f"{REQUESTED}/tables.npz",
    log:
        f"{OUT}/logs/{{target}}/{{form}}/{{method}}_terms-{{key}}.log",
    wildcard_constraints:
        method="|".join(METHODS),
        key=keys_of(ON_REQUEST),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(5, base=2),
    params:
        settings=lambda wildcards: ON_REQUEST[wildcards.method].settings,
        target=target_entry,
    script:
        "../scripts/write_tables.py"


# A report shows the paths as they were typed, so its key has them. Other keys have only content.
REPORT = STAGES.add(
    "target_report", after=[DISCOVER, ENRICH, NULL_CALLS], **reported_settings(config)
)
COUNT_FILES = existing(config, ["counts.tsv", "cross_validation.tsv"])
TUNED = tuned_method(config["methods"])


rule target_report:
    input:
        unpack(null_control),
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        gene_sets=rules.prepare_gene_sets.output.gene_sets,
        modules=rules.form_modules.output.modules,
        second_cohorts=SECOND_COHORTS,
        checksums=[
            rules.parse_expression.output.checksums,
            rules.prepare_gene_sets.output.checksums,
            rules.prepare_validation.output.checksums if config["validation"] else [],
        ],
        tuning=tuning_for(METHODS[TUNED].scheme) if TUNED else [],
        answer=rules.discover.output.answer,
        tables=[rules.discover.output.tables, *CALLED_TABLES, rules.enrich.output.tables],
    output:
        results=in_folder(REPORT.target_folder, *COUNT_FILES),
        page=f"{REPORT.target_folder}/report.html",
        methods=f"{REPORT.target_folder}/methods.md",
        figures=directory(f"{REPORT.target_folder}/figures"),
        summary=f"{REPORT.target_folder}/summary.json",
        announcement=f"{REPORT.target_folder}/announcement.txt",
        tables=f"{REPORT.target_folder}/tables.npz",
    log:
        REPORT.log("{target}/{form}"),
    group:
        "target"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(5 + config["null_shuffles"]),
    params:
        settings=REPORT.settings,
        target=target_entry,
        command=typed_command,
    script:
        "../scripts/target_report.py"


INDEX = STAGES.add(
    "index_page",
    ["targets", "outcomes"],
    after=[REPORT],
    folders=list(TARGETS),
    earlier_folders=earlier_targets(Path(results_folder()), ENTRIES),
)


rule index_page:
    input:
        samples=f"{PARSE.folder}/samples.npz" if SAMPLES else [],
        summaries=for_targets(rules.target_report.output.summary),
        tables=for_targets(rules.target_report.output.tables),
    output:
        page=f"{INDEX.folder}/index.html",
        table=f"{INDEX.folder}/discoveries.tsv",
    log:
        INDEX.log(),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=INDEX.settings,
    script:
        "../scripts/index_page.py"
