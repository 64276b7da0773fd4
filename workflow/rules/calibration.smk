# The goal `calibration`: each procedure's error rates on the user's own design.

DATASETS_PER_JOB = 5
PLANTED = STAGES.add(
    "calibrate",
    [*TEST_KEYS, *TUNING_KEYS, *BOOTSTRAP_KEYS, "ldpe_start", "methods"]
    + ["calibration_datasets", "calibration_regulators", "calibration_snr"],
    after=[DESIGN, SCREEN, *NODEWISE.values()],
    revision=2,
)


rule calibrate:
    input:
        **regressions_for(config["methods"]),
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        design=rules.build_design.output.design,
        spectrum=rules.build_design.output.spectrum,
        kernels=ancient(rules.compile_kernels.output[0]),
    output:
        shard=f"{PLANTED.target_folder}/{SHARD}.npz",
    log:
        PLANTED.log("{target}/{form}", f"-{SHARD}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(200, base=30),
    params:
        settings=PLANTED.settings,
        target=target_entry,
    script:
        "../scripts/calibrate.py"


DECOYS = STAGES.add(
    "try_decoys",
    [*TUNING_KEYS, "fdr", "discovery_test", "neighbours", "calibration_decoy_targets"],
    after=[DESIGN, SCREEN],
)


rule try_decoys:
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        design=rules.build_design.output.design,
        kernels=ancient(rules.compile_kernels.output[0]),
    output:
        shard=f"{DECOYS.target_folder}/{SHARD}.npz",
    log:
        DECOYS.log("{target}/{form}", f"-{SHARD}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(200, base=10),
    params:
        settings=DECOYS.settings,
        target=target_entry,
    script:
        "../scripts/try_decoys.py"


CALIBRATION = STAGES.add(
    "summarize_calibration", ["calibration_decoy_draws"], after=[PLANTED, DECOYS]
)
PLANTED_SHARDS = math.ceil(config["calibration_datasets"] / DATASETS_PER_JOB)


rule summarize_calibration:
    input:
        planted=all_shards(rules.calibrate.output.shard, PLANTED_SHARDS),
        decoys=all_shards(rules.try_decoys.output.shard, config["calibration_decoy_draws"]),
    output:
        calibration=f"{CALIBRATION.target_folder}/calibration.tsv",
        decoys=f"{CALIBRATION.target_folder}/decoys.tsv",
    log:
        CALIBRATION.log("{target}/{form}"),
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/summarize_calibration.py"
