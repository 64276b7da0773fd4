# The goal `simulation`: the intervals' coverage where the truth is known.

from hdci.simulation.scenarios import scenarios_for

REPETITIONS_PER_JOB = 25
FROM_OWN_MATRIX = {"matrix", "misspecified", "pseudo_truth"}
SCENARIOS = scenarios_for(config)
SCENARIO_OF_DESIGN = {scenario.design_name: scenario for scenario in SCENARIOS.values()}
SIZE_KEYS = ["seed", "simulation_repetitions", "simulation_replicates"]
MADE_UP_DESIGNS = STAGES.add("made_up_designs", SIZE_KEYS)
OWN_DESIGNS = STAGES.add(
    "own_designs", SIZE_KEYS, after=[SCREEN], revision=2, first_target=config["targets"][:1]
)


rule simulation_design:
    """One design matrix and its nodewise regressions, for all the scenarios that use it."""
    input:
        unpack(own_matrix),
        kernels=ancient(rules.compile_kernels.output[0]),
    output:
        design=f"{OUT}/work/{{origin}}-{{key}}/{{design}}.design.npz",
    log:
        f"{OUT}/logs/simulation/{{origin}}-{{key}}/{{design}}.log",
    wildcard_constraints:
        origin="made_up_designs|own_designs",
        key=f"{MADE_UP_DESIGNS.key}|{OWN_DESIGNS.key}",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(base=10),
    params:
        settings=lambda wildcards: STAGES[wildcards.origin].settings,
        scenario=lambda wildcards: SCENARIO_OF_DESIGN[wildcards.design]._asdict(),
    script:
        "../scripts/simulation_design.py"


rule simulate:
    input:
        design=design_of_scenario,
    output:
        shard=f"{OUT}/work/{{origin}}-{{key}}/{{scenario}}/{SHARD}.npz",
    log:
        f"{OUT}/logs/simulation/{{origin}}-{{key}}/{{scenario}}-{SHARD}.log",
    wildcard_constraints:
        origin="made_up_designs|own_designs",
        key=f"{MADE_UP_DESIGNS.key}|{OWN_DESIGNS.key}",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(base=10 + config["simulation_replicates"] / 50),
    params:
        settings=lambda wildcards: STAGES[wildcards.origin].settings,
        scenario=lambda wildcards: SCENARIOS[wildcards.scenario]._asdict(),
    script:
        "../scripts/simulate.py"


SIMULATION = STAGES.add(
    "summarize_simulation",
    [key for key in config if key.startswith("simulation_")],
    after=(
        [OWN_DESIGNS, MADE_UP_DESIGNS]
        if FROM_OWN_MATRIX & set(config["simulation_designs"])
        else [MADE_UP_DESIGNS]
    ),
)


rule summarize_simulation:
    input:
        tallies=simulation_shards,
    output:
        summary=f"{SIMULATION.folder}/simulation/summary.tsv",
        by_draw=f"{SIMULATION.folder}/simulation/by_draw.tsv",
        coefficients=f"{SIMULATION.folder}/simulation/coefficients.tsv",
        figures=report(
            directory(f"{SIMULATION.folder}/simulation/figures"),
            patterns=["{name}.png"],
            category="Study",
        ),
    log:
        SIMULATION.log("simulation"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(10),
        runtime=minutes(base=5),
    script:
        "../scripts/summarize_simulation.py"
