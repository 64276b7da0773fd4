# The goal `calibration`: each procedure's error rates on the user's own design.

DATASETS_PER_JOB = 5
PLANTED = work_file("calibrate", "{target}/{form}")
DECOYS = work_file("try_decoys", "{target}/{form}")
CALIBRATION = {
    "table": result("summarize_calibration", "{target}/calibration.tsv", "calibration"),
    "decoys": result("summarize_calibration", "{target}/decoys.tsv"),
}


rule calibrate:
    """Plant known regulators in the target's own design, and see what each procedure finds."""
    input:
        **made(DESIGN, SPECTRUM, TARGET, scores_for(config["methods"])),
        kernels=KERNELS,
    output:
        outcomes=f"{PLANTED}/{{shard}}-of-{{shards}}.npz",
    log:
        log_file("{target}/{form}/calibrate-{shard}-of-{shards}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(200, base=30),
    params:
        step=step("calibration.calibrate"),
    shell:
        "{params.step} {log:q}"


rule try_decoys:
    input:
        **made(DESIGN, TARGET),
        kernels=KERNELS,
    output:
        tallies=f"{DECOYS}/{{shard}}-of-{{shards}}.npz",
    log:
        log_file("{target}/{form}/decoys-{shard}-of-{shards}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(200, base=10),
    params:
        step=step("calibration.try_decoys"),
    shell:
        "{params.step} {log:q}"


rule summarize_calibration:
    input:
        **made(
            outcomes=shard_files(
                PLANTED, math.ceil(config["calibration_datasets"] / DATASETS_PER_JOB)
            ),
            tallies=shard_files(DECOYS, config["calibration_decoy_draws"]),
        ),
        outdated=outdated(CALIBRATION),
    output:
        **CALIBRATION,
    log:
        log_file("{target}/summarize_calibration"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        key=keys_of(CALIBRATION),
        step=step("calibration.summarize_calibration"),
    shell:
        "{params.step} {log:q}"
