# The recommended list, with its tests in any second cohort.

SECOND = {"second": work_file("prepare_validation", "cohort") if config["validation"] else []}
SECOND_SAMPLES = {"sample_table": fetched(config["validation_samples"])}
VALIDATION = [result("discover", f"{{target}}/validation{x}.tsv") for x in ("", "_scores")]
SYNOPSIS = {"synopsis": result("discover", "work/answers/{target}/synopsis.json")}
DISCOVERED = SYNOPSIS | {
    "discoveries": result("discover", "{target}/discoveries.tsv", "discoveries"),
    "tests": result("discover", "{target}/gene_tests.tsv"),
    "prediction": result("discover", "{target}/prediction.tsv"),
    "held_out": result("discover", "{target}/held_out.tsv"),
    "validation": VALIDATION if config["validation"] else [],
}


rule prepare_validation:
    """The second cohort, read and decomposed as the first is."""
    input:
        needs(COHORT, cohort_files("validation"), SECOND_SAMPLES, to_make=SECOND),
    output:
        folder=directory(work_file("prepare_validation", "cohort")),
    log:
        log_file("prepare_validation"),
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(12, base=800 + 12 * megabytes_of_own(config["validation"])),
        runtime=minutes(60, base=5 + 0.06 * megabytes_of_own(config["validation"])),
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
