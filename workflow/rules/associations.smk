# The two levels below the discoveries: gene modules, and each gene alone.

MODULES = {"modules": work_file("form_modules", "modules.npz")}
ANSWER = {"answer": result("associate", "work/answers/{target}/answer.json")}
ASSOCIATED = ANSWER | {
    "module_tests": result("associate", "{target}/modules.tsv", "modules"),
    "associations": result("associate", "{target}/associations.tsv"),
}


rule form_modules:
    """The groups of genes that move together, which all targets share."""
    input:
        needs(DESIGN, GENE_SETS, to_make=MODULES),
    output:
        **MODULES,
    log:
        log_file("form_modules"),
    priority: FIRST - 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(10, base=2),
    params:
        step=step("data.form_modules"),
    shell:
        "{params.step} {log:q}"


rule associate:
    """The test of each module, and of each gene alone."""
    input:
        needs(DESIGN, TARGET, SECOND, MODULES, SYNOPSIS, to_make=ASSOCIATED),
    output:
        **ASSOCIATED,
    log:
        log_file("{target}/associate"),
    priority: FIRST - 1
    group:
        "answer"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(10),
    params:
        step=step("results.associate"),
    shell:
        "{params.step} {log:q}"
