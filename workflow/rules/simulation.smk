# The goal `simulation`: the intervals' coverage where the truth is known.

from hdci.pipeline.stages import design_stage
from hdci.simulation.scenarios import scenarios_for

REPETITIONS_PER_JOB = 25
SCENARIOS = scenarios_for(config)
SCENARIO_OF_DESIGN = {scenario.design_name: scenario for scenario in SCENARIOS.values()}
SIMULATED_DESIGN = {"design": f"{OUT}/work/{{origin}}-{{key}}/{{design}}.design.npz"}
TALLY = {"shard": f"{OUT}/work/{{origin}}-{{key}}/{{scenario}}/{SHARD}"}
FIGURES = result("summarize_simulation", OUTPUTS["simulation_figures"].path)
SIMULATED_TABLES = [path for path in results_of("summarize_simulation") if path != FIGURES]
SIMULATION = {"results": [*SIMULATED_TABLES, FIGURES]}


rule simulation_design:
    """One design matrix and its nodewise regressions, for all the scenarios that use it."""
    input:
        needs(users_matrix, KERNELS, to_make=SIMULATED_DESIGN),
    output:
        **SIMULATED_DESIGN,
    log:
        log_file("simulation/{origin}-{key}/{design}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(base=10),
    params:
        step=step(
            "trials.simulation_design",
            stage=lambda wildcards: wildcards.origin,
            setting=lambda wildcards: SCENARIO_OF_DESIGN[wildcards.design]._asdict(),
        ),
    shell:
        "{params.step} {log:q}"


rule simulate:
    input:
        needs(design_of, to_make=TALLY),
    output:
        **TALLY,
    log:
        log_file("simulation/{origin}-{key}/{scenario}-{shard}-of-{shards}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(base=10 + config["simulation_replicates"] / 50),
    params:
        step=step(
            "trials.simulate",
            stage=lambda wildcards: wildcards.origin,
            setting=lambda wildcards: SCENARIOS[wildcards.scenario]._asdict(),
        ),
    shell:
        "{params.step} {log:q}"


rule summarize_simulation:
    input:
        needs(simulation_shards(), to_make=SIMULATION, check=None),
    output:
        results=SIMULATED_TABLES,
        figures=report(directory(FIGURES), patterns=["{name}.png"], category="Study"),
    log:
        log_file("simulation/summarize"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(10),
        runtime=minutes(base=5),
    params:
        step=step("trials.summarize_simulation"),
    shell:
        "{params.step} {log:q}"
