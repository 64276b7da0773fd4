rule simulation_design:
    """One design matrix and its nodewise regressions, for all the scenarios that use it."""
    input:
        unpack(simulation_source),
        ready=ancient(f"{WORK}/kernels.compiled"),
        settings=stamps("simulation"),
    output:
        design=f"{WORK}/simulation/{{design}}.design.npz",
    log:
        log_file("simulation/{design}"),
    wildcard_constraints:
        design="[^/]+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(3),
        runtime=minutes(),
    params:
        scenario=lambda wildcards: next(
            s for s in SCENARIOS.values() if s.design_name == wildcards.design
        )._asdict(),
    script:
        STEP


rule simulate:
    input:
        design=lambda wildcards: f"{WORK}/simulation/{SCENARIOS[wildcards.scenario].design_name}.design.npz",
        settings=stamps("simulation"),
    output:
        tally=f"{WORK}/simulation/{{scenario}}/{{shard}}-of-{{shards}}.npz",
    log:
        log_file("simulation/{scenario}-{shard}-of-{shards}"),
    wildcard_constraints:
        scenario="[^/]+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(3),
        runtime=minutes(base=10 + config["simulation_replicates"] / 50),
    params:
        scenario=lambda wildcards: SCENARIOS[wildcards.scenario]._asdict(),
    script:
        STEP


rule summarize_simulation:
    input:
        tallies=simulation_shards(),
        settings=stamps("scenarios"),
    output:
        summary=report(
            f"{OUT}/simulation/summary.tsv",
            category="Simulation",
            labels={"table": "coverage and length"},
        ),
        by_draw=f"{OUT}/simulation/by_draw.tsv",
        coefficients=f"{OUT}/simulation/coefficients.tsv",
    log:
        log_file("simulation/summarize"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(10),
        runtime=minutes(),
    script:
        STEP


rule draw_simulation:
    input:
        summary=f"{OUT}/simulation/summary.tsv",
        coefficients=f"{OUT}/simulation/coefficients.tsv",
    output:
        figures=report(
            directory(f"{OUT}/simulation/figures"), patterns=["{name}.png"], category="Simulation"
        ),
    log:
        log_file("simulation/draw"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(10),
        runtime=minutes(),
    script:
        STEP
