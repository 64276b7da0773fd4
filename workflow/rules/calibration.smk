# The goal `calibration`: each procedure's error rates on the user's own design.

DATASETS_PER_JOB = 5
PLANTED = {"shard": work_file("calibrate", f"{{target}}/{{form}}/{SHARD}")}
DECOYS = {"shard": work_file("try_decoys", f"{{target}}/{{form}}/{SHARD}")}
CALIBRATION = {"results": results_of("summarize_calibration")}
PLANTED_SHARDS = all_shards(PLANTED, math.ceil(config["calibration_datasets"] / DATASETS_PER_JOB))
DECOY_SHARDS = all_shards(DECOYS, config["calibration_decoy_draws"])


rule calibrate:
    """Plant known regulators in the target's own design, and see what each procedure finds."""
    input:
        needs(DESIGN, SPECTRUM, KERNELS, regressions_for(config["methods"]), to_make=PLANTED),
    output:
        **PLANTED,
    log:
        log_file("{target}/{form}/calibrate-{shard}-of-{shards}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(200, base=30),
    params:
        step=step("trials.calibrate"),
    shell:
        "{params.step} {log:q}"


rule try_decoys:
    input:
        needs(DESIGN, KERNELS, to_make=DECOYS),
    output:
        **DECOYS,
    log:
        log_file("{target}/{form}/decoys-{shard}-of-{shards}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(200, base=10),
    params:
        step=step("trials.try_decoys"),
    shell:
        "{params.step} {log:q}"


rule summarize_calibration:
    input:
        needs(
            {"planted": PLANTED_SHARDS["shard"], "decoys": DECOY_SHARDS["shard"]},
            to_make=CALIBRATION,
        ),
    output:
        **CALIBRATION,
    log:
        log_file("{target}/summarize_calibration"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        step=step("trials.summarize_calibration"),
    shell:
        "{params.step} {log:q}"
