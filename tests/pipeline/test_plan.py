"""Jobs in proportion to the work."""

import re
import shutil

from hdci.common.files import ROOT
from hdci.config.resolve import resolve
from hdci.config.sources import sources_of
from hdci.pipeline.plan import Plan
from tests.cohorts import GENES, SNAKEMAKE, computing_rules_in, execute, rules_in, run, table

RULES = "".join(path.read_text() for path in (ROOT / "workflow" / "rules").glob("*.smk"))
RULE = r"\nrule (\w+):(?:(?!\nrule ).)*?"  # its name, and some of its body


def test_a_hundred_targets_on_a_cluster(shared, tmp_path):
    source = shared / "data/seqc/genes.tsv.gz"
    targets = ",".join(table(source).iloc[:100, 0])
    flags = ["--dry-run", "--profile", "slurm"]
    output = run(
        tmp_path, *flags, expression=source, targets=targets, geo_mirror="http://127.0.0.1:9"
    )
    jobs = rules_in(output)
    assert jobs["target_report"] == 100 and computing_rules_in(output).total() <= 1500
    visible = {"discover", "bootstrap", "merge_intervals", "call_significant", "enrich"}
    assert visible <= jobs.keys()
    local = re.findall(RULE + "localrule: True", RULES, re.DOTALL)
    local += re.findall(r" as (\w+) with:(?:(?!\brule ).)*?localrule: True", RULES, re.DOTALL)
    alone = [
        rule for rule in re.findall(r"^rule (\w+):", output, re.MULTILINE) if rule not in local
    ]
    assert output.count("Group job") == 100  # all of a target's work after its discoveries
    assert len(alone) + 100 <= 300


def test_a_large_tables_merge_gets_four_threads_on_a_cluster(cohort):
    planned = execute(
        [*SNAKEMAKE, "-n", "--profile", ROOT / "workflow/profiles/slurm"], cohort
    ).output
    assert "threads: 4" in planned.partition("rule merge_intervals")[2]


def plan_for(settings):
    config = resolve(settings)
    return Plan.of(config, [sources_of(config, set())[config["expression"]]])


def test_shards_follow_the_size_unless_they_are_set(tmp_path):
    def plan(megabytes, **settings):
        with (tmp_path / "table.gz").open("wb") as handle:
            handle.truncate(megabytes * 10**6)
        return plan_for({"expression": str(tmp_path / "table.gz")} | settings)

    assert plan(10).is_small and not plan(20).is_small and not plan(1, shards=1).is_small
    assert [plan(size).bootstrap_shards for size in (1, 10, 54)] == [1, 1, 4]
    assert plan(10, replicates=10_000).bootstrap_shards == 7
    assert [plan(size).shuffle_shards for size in (1, 54)] == [1, 3]
    assert plan(54, methods=["mixed"]).shuffle_shards == 0
    assert plan(54, shards=9).bootstrap_shards == 9
    assert plan_for({}).ldpe_shards == plan(54).ldpe_shards == 32


def test_snakemakes_options_reach_a_rule_however_many_targets_it_has(cohort):
    settings = {"targets": ",".join(GENES[:6]), "methods": "mixed"}
    flags = ["--dry-run", "--until", "discover", "-R", "discover"]
    output = run(cohort, *flags, "--set-resources", "discover:mem_mb=1234", **settings)
    assert rules_in(output)["discover"] == len(re.findall("resources: .*mem_mb=1234", output)) == 6
    assert "enrich" not in rules_in(output)
    assert "discover" not in rules_in(run(cohort, "-n", "--omit-from", "discover", **settings))


def test_a_misspelt_input_stops_the_merge(finished):
    copy = finished / "checkout"
    for name in ("workflow", "envs", "profiles"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "Snakefile", copy)
    rules = copy / "workflow/rules/common.smk"
    rules.write_text(rules.read_text().replace('files["draws"]', 'files["drwas"]'))
    command = [*SNAKEMAKE, "-s", copy / "Snakefile", "-c1", "results/MYCN/pblpr/intervals.tsv"]
    output = execute([*command, "--config", "level=0.9"], finished, succeeds=False).output
    assert "Rule merge_intervals needs an input called 'draws'" in output
