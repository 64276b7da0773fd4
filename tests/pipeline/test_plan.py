"""Jobs in proportion to the work."""

import re

import pytest

from hdci import InputError
from hdci.common.files import ROOT
from hdci.config.resolve import resolve
from hdci.config.sources import sources_of
from hdci.manifest import Manifest
from hdci.pipeline.display import STAGE_OF
from hdci.pipeline.job import Job, step_named
from hdci.pipeline.stages import Plan, Stages
from tests.cohorts import GENES, rules_in, run, table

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
    assert jobs["target_report"] == 100 and jobs.total() <= 1500
    visible = {"discover", "bootstrap", "merge_intervals", "call_significant", "enrich"}
    assert visible <= jobs.keys()
    local = re.findall(RULE + "localrule: True", RULES, re.DOTALL)
    alone = [
        rule for rule in re.findall(r"^rule (\w+):", output, re.MULTILINE) if rule not in local
    ]
    assert output.count("Group job") == 100  # all of a target's work after its discoveries
    assert len(alone) + 100 <= 300


def test_a_targets_first_and_last_jobs_can_run_without_those_between(finished):
    """A dry run forms the groups that a cluster would get."""
    results = finished / "results"
    (results / "work/answers/MYCN/pblpr.npz").touch()
    for name in ("pblpr/intervals.tsv", "report.html"):
        (results / "MYCN" / name).unlink()
    jobs = rules_in(run(finished, "--dry-run"))
    assert jobs["merge_intervals"] == jobs["target_report"] == 1 and "enrich" not in jobs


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


def test_each_rules_key_covers_the_rules_that_it_reads_from(tmp_path):
    """Otherwise a change could reach a file and leave its key as it was."""
    settings = {"geo_mirror": "http://127.0.0.1:9", "expression": "geo:GSE1"}
    settings |= {"validation": "geo:GSE2"}
    goals = ["all", "network", "calibration"]
    graph = run(tmp_path, *goals, "--rulegraph", **settings)
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    config = resolve(settings)
    stages = Stages(config, sources_of(config, set()))
    by_wildcard = {
        "bootstrap": {"paired", "residual", "desparsified"},
        "nodewise": {"ldpe", "jm"},
        "merge_intervals": {f"{method}_intervals" for method in config["methods"]},
        "download_companions": {"expression_companions", "validation_companions"},
    }
    edges = [(names[one], names[other]) for one, other in re.findall(r"(\d+) -> (\d+)", graph)]
    assert len(edges) > 100
    for source, reader in edges:
        # Nothing is read from these rules' files, and `check_run` stores nothing.
        if source in ("download", "compile_kernels", "check_run") or reader in goals:
            continue
        own = by_wildcard.get(reader, {reader})
        covered = own | {name for x in own for name in stages[x].before}
        assert covered & by_wildcard.get(source, {source}), (source, reader)


def test_every_step_exists_and_has_a_stage():
    steps = re.findall(RULE + r'step\(\s*"([\w.]+)"', RULES, re.DOTALL)
    assert len(steps) == RULES.count("\nrule ") > 30
    for rule, step in steps:
        assert callable(step_named(step)) and rule in STAGE_OF, rule


def test_a_rule_that_lacks_an_input_is_named(tmp_path):
    job = Job({}, {}, {}, {}, {}, Manifest(tmp_path), 1, tmp_path / "log")
    with pytest.raises(InputError, match="needs an input called 'tables'"):
        step_named("summaries.call_significant")(job)
