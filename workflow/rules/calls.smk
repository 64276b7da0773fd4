rule merge_intervals:
    input:
        unpack(merge_inputs),
        **DESIGN,
    output:
        intervals=by_method("intervals", JOB_METHODS),
    log:
        log_file(f"{{target}}/{METHODS_LOG}/merge"),
    priority: 2
    group:
        "target"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(0.01 * config["replicates"]),
    params:
        step="fitting.merge_intervals",
        methods=methods_of,
    script:
        RUN_STEP


rule call_significant:
    input:
        intervals=by_method("intervals", JOB_METHODS),
    output:
        significant=[
            report(
                f"{OUT}/{{target}}/{method}/significant.tsv",
                category="{target}",
                subcategory=method,
                labels={"table": "significant genes"},
            )
            for method in JOB_METHODS
        ],
    log:
        log_file(f"{{target}}/{METHODS_LOG}/call"),
    group:
        "target"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(base=2),
    params:
        step="calls.call_significant",
    script:
        RUN_STEP


rule compare_methods:
    """Each method's calls beside chance and the paper's, and the terms that only one finds."""
    input:
        **BACKGROUND,
        **settings("expression", "methods", "level", "null", "themes"),
        intervals=by_method("intervals"),
        discoveries=f"{OUT}/{{target}}/discoveries.tsv",
        shuffles=[f"{WORK}/{{target}}/{shuffle}/calls.npz" for shuffle in SHUFFLES],
    output:
        counts=report(
            f"{OUT}/{{target}}/counts.tsv",
            category="{target}",
            labels={"table": "calls and null control"},
        ),
        case_study=[
            report(path, category="{target}", labels={"table": Path(path).stem})
            for path in case_study_files()
        ],
    log:
        log_file("{target}/compare_methods"),
    group:
        "target"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(10),
        runtime=minutes(base=2),
    params:
        step="comparison.compare_methods",
    script:
        RUN_STEP
