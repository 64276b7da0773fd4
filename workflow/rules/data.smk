# From the tables to the design that all targets share, and each target's place in it.

PARSED = table_files("parse_expression")
PARSED_ROWS = {"features": PARSED["features"]}
MATCHED = sample_files("match_samples")
STACKED = table_files("stack_cohorts") | sample_files("stack_cohorts")
COHORT = STACKED if len(listed(config, "expression")) > 1 else PARSED | MATCHED
FEATURES = {"features": COHORT["features"]}
STANDARDIZED = {
    "columns": work_file("build_design", "columns.npy"),
    "columns32": work_file("build_design", "columns32.npy"),
    "standardized": work_file("build_design", "standardized.npz"),
}
SPECTRUM = {
    "spectrum": work_file("build_design", "spectrum.npz"),
    "rotated": work_file("build_design", "rotated.npy"),
}
DESIGN = COHORT | STANDARDIZED
SCREEN = {"screen": work_file("screen", "screen.npz") if screened_field(config) else []}
TARGET = {"target": work_file("choose_target", "{target}/{form}/target.npz")}
IDENTIFIERS = {"identifiers": result("list_identifiers", "identifiers.tsv")}
SCREEN_TABLE = {"table": result("list_screen", "screen.tsv", "screen")}


rule parse_expression:
    input:
        needs(source_files("expression"), to_make=PARSED),
    output:
        **PARSED,
    log:
        log_file("parse_expression"),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(12, base=2000 + 12 * megabytes_of_own("expression")),
        runtime=minutes(30, base=5 + 0.03 * megabytes_of_own("expression")),
    params:
        step=step("data.parse_expression"),
    shell:
        "{params.step} {log:q}"


rule list_identifiers:
    input:
        needs(FEATURES, to_make=IDENTIFIERS),
    output:
        **IDENTIFIERS,
    log:
        log_file("list_identifiers"),
    priority: FIRST
    localrule: True
    conda:
        ENVIRONMENT
    params:
        step=step("data.list_identifiers"),
    shell:
        "{params.step} {log:q}"


rule match_samples:
    """The samples analysed, their covariates, and the rows that may predict."""
    input:
        needs(PARSED_ROWS, source_files("samples"), to_make=MATCHED),
    output:
        **MATCHED,
    log:
        log_file("match_samples"),
    priority: FIRST
    localrule: True
    conda:
        ENVIRONMENT
    params:
        step=step("data.match_samples"),
    shell:
        "{params.step} {log:q}"


rule stack_cohorts:
    """With several cohorts, in place of parse_expression and match_samples: all of them as one."""
    input:
        needs(source_files("expression", "samples"), to_make=STACKED),
    output:
        **STACKED,
    log:
        log_file("stack_cohorts"),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(16, base=2000 + 16 * megabytes_of_own("expression")),
        runtime=minutes(30, base=5 + 0.03 * megabytes_of_own("expression")),
    params:
        step=step("data.stack_cohorts"),
    shell:
        "{params.step} {log:q}"


rule screen:
    """Each row's correlation with the label, which chooses among a target's transcripts."""
    input:
        needs(COHORT, to_make=SCREEN),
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
        needs(FEATURES, SCREEN, to_make=SCREEN_TABLE),
    output:
        **SCREEN_TABLE,
    log:
        log_file("list_screen"),
    priority: FIRST
    localrule: True
    conda:
        ENVIRONMENT
    params:
        step=step("data.list_screen"),
    shell:
        "{params.step} {log:q}"


rule choose_target:
    """The response, and the rows of the shared design that may predict it."""
    input:
        needs(COHORT, SCREEN, to_make=TARGET),
    output:
        **TARGET,
    log:
        log_file("{target}/{form}/choose_target"),
    priority: FIRST + 1  # a misspelt target stops the run early
    localrule: True
    conda:
        ENVIRONMENT
    params:
        step=step("data.choose_target", entry=lambda wildcards: ENTRIES[wildcards.target]),
    shell:
        "{params.step} {log:q}"


rule build_design:
    """The standardised matrix, and its decomposition for the mixed model."""
    input:
        needs(COHORT, to_make=STANDARDIZED | SPECTRUM),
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
