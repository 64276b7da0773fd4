# The costly work: tuning, bootstrap shards, nodewise regressions and the null control.

from hdci.methods import SCHEMES

SCORE_KINDS = sorted({METHODS[method].scores for method in config["methods"]} - {None})
KERNELS = {"kernels": f"{OUT}/work/kernels.compiled"}
TUNING = {"tuning": work_file("tune", "{target}/{form}/tuning.npz")}
DRAWS = {"shard": f"{OUT}/work/{{scheme}}-{{key}}/{{target}}/{{form}}/{SHARD}"}
PENALTY = {"nodewise_penalty": work_file("tune_nodewise", "penalty.npz")}
SCORES = {"shard": f"{OUT}/work/{{kind}}-{{key}}/{SHARD}"}
NULL_CALLS = {"shard": work_file("count_null_calls", f"{{target}}/{{form}}/{SHARD}")}
FITTING_GROUP = target_group if PLAN.is_small else None


rule compile_kernels:
    """Fill numba's cache once, so that the jobs that follow do not all compile."""
    output:
        touch(KERNELS["kernels"]),
    log:
        log_file("compile_kernels"),
    priority: 3
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(),
        runtime=minutes(base=3),
    params:
        step=step("fitting.compile_kernels", kinds=SCORE_KINDS),
    shell:
        "{params.step} {log:q}"


rule tune:
    """The lasso's penalty, by cross-validation."""
    input:
        needs(DESIGN, KERNELS, to_make=TUNING),
    output:
        **TUNING,
    log:
        log_file("{target}/{form}/tune"),
    priority: 1
    group:
        FITTING_GROUP
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(3 * config["cv_repeats"]),
    params:
        step=step("fitting.tune"),
    shell:
        "{params.step} {log:q}"


rule bootstrap:
    """One shard of one scheme's replicates."""
    input:
        needs(DESIGN, TUNING, to_make=DRAWS),
    output:
        **DRAWS,
    log:
        log_file("{target}/{form}/{scheme}-{key}-{shard}-of-{shards}"),
    wildcard_constraints:
        scheme="|".join(SCHEMES),
    group:
        FITTING_GROUP
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(0.1 * config["replicates"] / PLAN.bootstrap_shards),
    params:
        step=step("fitting.bootstrap", stage=lambda wildcards: wildcards.scheme),
    shell:
        "{params.step} {log:q}"


rule tune_nodewise:
    input:
        needs(STANDARDIZED, KERNELS, to_make=PENALTY),
    output:
        **PENALTY,
    log:
        log_file("tune_nodewise"),
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(30, base=2),
    params:
        step=step("fitting.tune_nodewise"),
    shell:
        "{params.step} {log:q}"


rule nodewise:
    """One shard of LDPE's or JM's regressions on the whole matrix, which every target shares."""
    input:
        needs(STANDARDIZED, KERNELS, lambda w: PENALTY if w.kind == "ldpe" else {}, to_make=SCORES),
    output:
        **SCORES,
    log:
        log_file("nodewise/{kind}-{key}-{shard}-of-{shards}"),
    wildcard_constraints:
        kind="ldpe|jm",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1.5),
        runtime=minutes(300 / PLAN.ldpe_shards, base=3),
    params:
        step=step("fitting.nodewise", stage=lambda wildcards: wildcards.kind),
    shell:
        "{params.step} {log:q}"


rule count_null_calls:
    """The calls that each method makes on some of the target's shuffles."""
    input:
        needs(DESIGN, SPECTRUM, KERNELS, to_make=NULL_CALLS),
    output:
        **NULL_CALLS,
    log:
        log_file("{target}/{form}/null-{shard}-of-{shards}"),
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
        step=step("fitting.count_null_calls"),
    shell:
        "{params.step} {log:q}"
