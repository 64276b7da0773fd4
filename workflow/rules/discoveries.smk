# The recommended list, with its tests in any second cohort.

from hdci.config.cohorts import has_table_by_cohort, leaves_each_out

SECOND = {"second": work_file("prepare_validation", "cohort") if config["validation"] else []}
BY_COHORT = result("discover", "{target}/by_cohort.tsv")
LEFT_OUT = result("discover", "{target}/left_out.tsv")
VALIDATION = [result("discover", f"{{target}}/validation{x}.tsv") for x in ("", "_scores")]
SYNOPSIS = {"synopsis": result("discover", "work/answers/{target}/synopsis.json")}
DISCOVERED = SYNOPSIS | {
    "discoveries": result("discover", "{target}/discoveries.tsv", "discoveries"),
    "tests": result("discover", "{target}/gene_tests.tsv"),
    "prediction": result("discover", "{target}/prediction.tsv"),
    "held_out": result("discover", "{target}/held_out.tsv"),
    "validation": VALIDATION if config["validation"] else [],
    "by_cohort": BY_COHORT if has_table_by_cohort(config) else [],
    "left_out": LEFT_OUT if leaves_each_out(config) else [],
}


rule prepare_validation:
    """Each second cohort, read and decomposed as the first is."""
    input:
        needs(COHORT, source_files("validation", "validation_samples"), to_make=SECOND),
    output:
        folder=directory(work_file("prepare_validation", "cohort")),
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


rule discover:
    input:
        needs(DESIGN, SPECTRUM, TARGET, SECOND, to_make=DISCOVERED),
    output:
        **DISCOVERED,
    log:
        log_file("{target}/discover"),
    priority: FIRST
    group:
        "answer"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(10, base=2),
    params:
        step=step("results.discover"),
    shell:
        "{params.step} {log:q}"
