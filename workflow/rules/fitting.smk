# The costly work: tuning, bootstrap shards, nodewise regressions and the null control.

from hdci.methods import SCHEMES, bootstrap_methods

TUNING_KEYS = ["seed", "lambda1", "cv_folds", "cv_repeats"]
BOOTSTRAP_KEYS = ["replicates", "lambda2"]
TEST_KEYS = ["fdr", "level", "discovery_test", "seed"]
TEST_KEYS += TUNING_KEYS if config["discovery_test"] == "residual" else []
FITTING_GROUP = "target" if PLAN.is_small else None


rule compile_kernels:
    output:
        touch(f"{OUT}/work/kernels.compiled"),
    log:
        f"{OUT}/logs/compile_kernels.log",
    priority: 3
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(),
        runtime=minutes(base=3),
    params:
        # A function of `output` never triggers a rerun, which would mask the later jobs' own
        # reruns.
        kinds=lambda wildcards, output: [METHODS[method].scores for method in config["methods"]],
    script:
        "../scripts/compile_kernels.py"


TUNE = STAGES.add("tune", TUNING_KEYS, after=[DESIGN, SCREEN])


rule tune:
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        design=rules.build_design.output.design,
        kernels=ancient(rules.compile_kernels.output[0]),
    output:
        tuning=f"{TUNE.target_folder}/tuning.npz",
    log:
        TUNE.log("{target}/{form}"),
    priority: 1
    group:
        FITTING_GROUP
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(3 * config["cv_repeats"]),
    params:
        settings=TUNE.settings,
        target=target_entry,
    script:
        "../scripts/tune.py"


# LDPE, JM and BLDPE do not adjust for neighbours, so the lasso's bootstraps need their own tuning.
LASSO_TUNE = TUNE
if config["neighbours"] == "adjust":
    LASSO_TUNE = STAGES.add("tune_adjusted", ["neighbours"], after=[TUNE])

    use rule tune as tune_adjusted with:
        output:
            tuning=f"{LASSO_TUNE.target_folder}/tuning.npz",
        log:
            LASSO_TUNE.log("{target}/{form}"),
        params:
            settings=LASSO_TUNE.settings,
            target=target_entry,


BOOTSTRAP = {}
for scheme in SCHEMES:
    start = ["ldpe_start"] if scheme == "desparsified" else []
    BOOTSTRAP[scheme] = STAGES.add(scheme, BOOTSTRAP_KEYS + start, after=[tune_stage(scheme)])


rule bootstrap:
    """One shard of one scheme's replicates. pBLPR's scheme is `paired`."""
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        design=rules.build_design.output.design,
        tuning=lambda wildcards: tuning_for(wildcards.scheme).format(**wildcards),
    output:
        shard=f"{OUT}/work/{{scheme}}-{{key}}/{{target}}/{{form}}/{SHARD}.npz",
    log:
        f"{OUT}/logs/{{target}}/{{form}}/{{scheme}}-{{key}}-{SHARD}.log",
    wildcard_constraints:
        scheme="|".join(SCHEMES),
        key=keys_of(BOOTSTRAP),
    group:
        FITTING_GROUP
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(0.1 * config["replicates"] / PLAN.bootstrap_shards),
    params:
        settings=lambda wildcards: BOOTSTRAP[wildcards.scheme].settings,
        target=target_entry,
        folder=results_folder,
    script:
        "../scripts/bootstrap.py"


TUNE_NODEWISE = STAGES.add("tune_nodewise", ["lambda_nodewise"], after=[DESIGN])


rule tune_nodewise:
    input:
        design=rules.build_design.output.design,
        kernels=ancient(rules.compile_kernels.output[0]),
    output:
        nodewise_penalty=f"{TUNE_NODEWISE.folder}/penalty.npz",
    log:
        TUNE_NODEWISE.log(),
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(30, base=2),
    params:
        settings=TUNE_NODEWISE.settings,
    script:
        "../scripts/tune_nodewise.py"


NODEWISE = {
    "ldpe": STAGES.add("ldpe", after=[TUNE_NODEWISE]),
    "jm": STAGES.add("jm", after=[DESIGN]),
}


rule nodewise:
    """One shard of LDPE's or JM's regressions on the whole matrix, which every target shares."""
    input:
        design=rules.build_design.output.design,
        kernels=ancient(rules.compile_kernels.output[0]),
        nodewise_penalty=lambda wildcards: (
            rules.tune_nodewise.output if wildcards.kind == "ldpe" else []
        ),
    output:
        shard=f"{OUT}/work/{{kind}}-{{key}}/{SHARD}.npz",
    log:
        f"{OUT}/logs/nodewise/{{kind}}-{{key}}-{SHARD}.log",
    wildcard_constraints:
        kind="ldpe|jm",
        key=keys_of(NODEWISE),
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(300 / PLAN.ldpe_shards, base=3),
    params:
        folder=results_folder,
    script:
        "../scripts/nodewise.py"


SHUFFLED = bootstrap_methods(config["methods"])
SHUFFLED_KEYS = (
    TUNING_KEYS + BOOTSTRAP_KEYS if any(METHODS[x].needs_lasso for x in SHUFFLED) else []
)
NULL_CALLS = STAGES.add(
    "count_null_calls",
    ["null_shuffles", "neighbours", *TEST_KEYS, *SHUFFLED_KEYS],
    after=[DESIGN, SCREEN],
    revision=2,
    methods=SHUFFLED,
)


rule count_null_calls:
    input:
        cohorts=rules.parse_expression.output.cohorts,
        screen=SCREENED,
        design=rules.build_design.output.design,
        spectrum=rules.build_design.output.spectrum,
        kernels=ancient(rules.compile_kernels.output[0]),
    output:
        shard=f"{NULL_CALLS.target_folder}/{SHARD}.npz",
    log:
        NULL_CALLS.log("{target}/{form}", f"-{SHARD}"),
    priority: 2
    group:
        FITTING_GROUP
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(
            PLAN.shuffles_per_job * (3 * config["cv_repeats"] + 0.2 * config["replicates"])
        ),
    params:
        settings=NULL_CALLS.settings,
        target=target_entry,
    script:
        "../scripts/count_null_calls.py"
