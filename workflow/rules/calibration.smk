rule calibrate:
    """Plant known regulators in the target's own design, and see what each procedure finds."""
    input:
        **DESIGN,
        **SPECTRUM,
        **scores_for(SCORE_KINDS),
        **settings(
            "tuning", "bootstrap", "ldpe", "level", "fdr", "discovery", "methods", "calibration"
        ),
        checked=after_check(f"{WORK}/{{target}}/calibration/{{shard}}-of-{{shards}}.npz"),
    output:
        outcomes=f"{WORK}/{{target}}/calibration/{{shard}}-of-{{shards}}.npz",
    log:
        log_file("{target}/calibrate-{shard}-of-{shards}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2),
        runtime=minutes(200, base=30),
    params:
        step=step("calibration.calibrate"),
    shell:
        "{params.step} {log:q}"


rule try_decoys:
    input:
        **DESIGN,
        **settings("tuning", "fdr", "discovery", "decoys"),
        checked=after_check(f"{WORK}/{{target}}/decoys/{{shard}}-of-{{shards}}.npz"),
    output:
        tallies=f"{WORK}/{{target}}/decoys/{{shard}}-of-{{shards}}.npz",
    log:
        log_file("{target}/decoys-{shard}-of-{shards}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(3),
        runtime=minutes(200, base=30),
    params:
        step=step("calibration.try_decoys"),
    shell:
        "{params.step} {log:q}"


rule summarize_calibration:
    input:
        **settings("decoy_draws"),
        outcomes=shard_files(
            f"{WORK}/{{target}}/calibration",
            math.ceil(config["calibration_datasets"] / DATASETS_PER_JOB),
        ),
        tallies=shard_files(f"{WORK}/{{target}}/decoys", config["calibration_decoy_draws"]),
    output:
        decoys=f"{OUT}/{{target}}/decoys.tsv",
        table=report(
            f"{OUT}/{{target}}/calibration.tsv",
            category="{target}",
            labels={"table": "calibration"},
        ),
    log:
        log_file("{target}/summarize_calibration"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=step("calibration.summarize_calibration"),
    shell:
        "{params.step} {log:q}"
