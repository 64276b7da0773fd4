# From the tables to what all targets share.

from hdci.config.keys import may_name_gene_sets
from hdci.config.sources import file_names

SAMPLES = work_files("parse_expression", "samples.npz") if config["samples"] else []
TABLE_FILES = work_files("parse_expression", "expression.npy", "features.npz", "cohort.npz")
COHORTS = {"cohorts": TABLE_FILES + SAMPLES}
SCREEN = {"screen": work_file("screen", "screen.npz") if screened_field(config) else []}
STANDARDIZED = {
    "design": work_files("build_design", "standardized.npz", "columns.npy", "columns32.npy")
}
SPECTRUM = {"spectrum": work_files("build_design", "spectrum.npz", "rotated.npy")}
DESIGN = COHORTS | SCREEN | STANDARDIZED
SECOND_FOLDER = work_file("prepare_validation", "cohort")
SECOND = {"second_cohorts": SECOND_FOLDER if config["validation"] else []}
LIBRARIES = {"libraries": [fetched(name) for name in file_names(config, "gene_sets")]}
REGULATOR_SETS = LIBRARIES if may_name_gene_sets(config) else {}
GENE_SETS = {"gene_sets": work_file("prepare_gene_sets", "gene_sets.npz")}
MODULES = {"modules": work_file("form_modules", "modules.npz")}
IDENTIFIERS = {"results": results_of("list_identifiers")}
MODULE_SCORES = {"results": results_of("list_module_scores")}
SCREEN_TABLE = {"results": result_of(OUTPUTS["screen"], "list_screen")}
# These may be asked for with no valid target.
ROWS_CHECK = (
    None if SESSION.is_goal("identifiers.tsv", "screen.tsv", "module_scores.tsv") else "targets"
)


rule parse_expression:
    """Read each cohort, match its samples, and join several cohorts into one."""
    input:
        needs(source_files("expression", "samples"), REGULATOR_SETS, to_make=COHORTS),
    output:
        **COHORTS,
        **checksums_of("parse_expression"),
    log:
        log_file("parse_expression"),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(16, base=2000 + 16 * megabytes_of_own("expression")),
        runtime=minutes(30, base=5 + 0.03 * megabytes_of_own("expression")),
    params:
        step=step("data.parse_expression", first_target=config["targets"][:1]),
    shell:
        "{params.step} {log:q}"


rule list_identifiers:
    input:
        needs(COHORTS, to_make=IDENTIFIERS, check=ROWS_CHECK),
    output:
        **IDENTIFIERS,
    log:
        log_file("list_identifiers"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        step=step("data.list_rows", stage="list_identifiers"),
    shell:
        "{params.step} {log:q}"


rule screen:
    """Each row's correlation with the label, which chooses among a target's transcripts."""
    input:
        needs(COHORTS, to_make=SCREEN),
    output:
        **SCREEN,
    log:
        log_file("screen"),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(5, base=2),
    params:
        step=step("data.screen"),
    shell:
        "{params.step} {log:q}"


rule list_screen:
    input:
        needs(COHORTS, SCREEN, to_make=SCREEN_TABLE, check=ROWS_CHECK),
    output:
        **SCREEN_TABLE,
    log:
        log_file("list_screen"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        step=step("data.list_rows", stage="list_screen"),
    shell:
        "{params.step} {log:q}"


rule build_design:
    """The standardised matrix, and its decomposition for the mixed model."""
    input:
        needs(COHORTS, to_make=STANDARDIZED | SPECTRUM),
    output:
        **STANDARDIZED,
        **SPECTRUM,
    log:
        log_file("build_design"),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(6),
        runtime=minutes(30, base=2),
    params:
        step=step("data.build_design"),
    shell:
        "{params.step} {log:q}"


rule prepare_validation:
    """Each second cohort, read and decomposed as the first is."""
    input:
        needs(COHORTS, source_files("validation", "validation_samples"), to_make=SECOND),
    output:
        **checksums_of("prepare_validation"),
        folder=directory(SECOND_FOLDER),
    log:
        log_file("prepare_validation"),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(12, base=800 + 12 * megabytes_of_own("validation")),
        runtime=minutes(60, base=5 + 0.06 * megabytes_of_own("validation")),
    params:
        step=step("data.prepare_validation"),
    shell:
        "{params.step} {log:q}"


rule prepare_gene_sets:
    input:
        needs(COHORTS, LIBRARIES, to_make=GENE_SETS),
    output:
        **GENE_SETS,
        **checksums_of("prepare_gene_sets"),
    log:
        log_file("prepare_gene_sets"),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(base=1500),
        runtime=minutes(base=3),
    params:
        step=step("data.prepare_gene_sets"),
    shell:
        "{params.step} {log:q}"


rule form_modules:
    """The groups of co-expressed genes, which all targets share."""
    input:
        needs(COHORTS, STANDARDIZED, GENE_SETS, to_make=MODULES),
    output:
        **MODULES,
    log:
        log_file("form_modules"),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(10, base=2),
    params:
        step=step("data.form_modules"),
    shell:
        "{params.step} {log:q}"


rule list_module_scores:
    input:
        needs(COHORTS, STANDARDIZED, MODULES, to_make=MODULE_SCORES, check=ROWS_CHECK),
    output:
        **MODULE_SCORES,
    log:
        log_file("list_module_scores"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        step=step("data.list_rows", stage="list_module_scores"),
    shell:
        "{params.step} {log:q}"


rule check_run:
    """Stop if the run cannot start. Only then remove the results of other settings."""
    input:
        needs(
            DESIGN,
            GENE_SETS,
            lambda w: SECOND if w.goal == "targets" else PREPARED,
            to_make={"checked": CHECKED},
        ),
    output:
        temp(touch(CHECKED)),
    log:
        log_file("check_{goal}"),
    wildcard_constraints:
        goal="targets|network",
    priority: FIRST + 1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        step=step(
            "data.check_run",
            entries=lambda w: list(TARGETS.values()) if w.goal == "targets" else [],
            outdated=lambda w: SESSION.removable(),
        ),
    shell:
        "{params.step} {log:q}"
