"""hdci inside other people's workflows, and on Snakemake's storage."""

import gzip
import shutil
import sys

import pytest
import yaml

from hdci.common.files import ROOT
from tests.cohorts import QUICK, SNAKEMAKE, execute, rules_in, table

PARENT = [sys.executable, "-m", "snakemake", "--cores", 2, "--scheduler", "greedy"]
FOUND = {"ALK", "TP53", "HLA-A"}


def test_the_example_of_a_module(cohort):
    shutil.copytree(ROOT / "examples" / "module", cohort, dirs_exist_ok=True)
    config = yaml.safe_load((cohort / "config.yaml").read_text())
    config["hdci_snakefile"] = str(ROOT / "Snakefile")
    config["hdci"] |= {key: QUICK[key] for key in ("geo_mirror", "replicates", "null_shuffles")}
    (cohort / "config.yaml").write_text(yaml.safe_dump(config))
    (cohort / config["archive"]).write_bytes(
        gzip.compress((cohort / "expression.tsv").read_bytes())
    )
    ran = rules_in(execute(PARENT, cohort).output)
    assert ran["unpack_table"] == ran["hdci_bootstrap"] == 1
    assert set(table(cohort / "hdci_results/MYCN/discoveries.tsv").symbol[:3]) == FOUND
    assert not rules_in(execute(PARENT, cohort).output)
    assert not (cohort / "hdci_results/network").exists()

    changed = (cohort / "expression.tsv").read_bytes().replace(b"ALK", b"MYC")
    (cohort / config["archive"]).write_bytes(gzip.compress(changed))
    execute([*PARENT, goal := "hdci_results/MYCN/discoveries.tsv"], cohort)
    assert "MYC" in set(table(cohort / goal).symbol)
    assert rules_in(execute([*PARENT, "--dry-run"], cohort).output)["hdci_bootstrap"] == 1


def test_the_parents_first_rule_stays_its_default_goal(cohort):
    (cohort / "Snakefile").write_text(
        "rule mine:\n    output: touch('mine.txt')\n\n"
        f"module hdci:\n    snakefile: '{ROOT}/Snakefile'\n    config: {QUICK!r}\n\n"
        "use rule * from hdci as hdci_*\n"
    )
    assert rules_in(execute([*PARENT, "--dry-run"], cohort).output) == {"mine": 1}


def test_a_module_at_a_url_with_a_prefix(cohort, serve):
    settings = QUICK | {"shards": None, "targets": ["MYCN"]}
    (cohort / "config.yaml").write_text("samples: [the, parents, own]\nreference: hg38\n")
    (cohort / "Snakefile").write_text(
        f"module hdci:\n    snakefile: '{serve(ROOT)}/Snakefile'\n    config: {settings!r}\n"
        "    prefix: 'one'\n\nuse rule * from hdci as one_*\n"
    )
    output = execute([*PARENT, "one/results/MYCN/discoveries.tsv"], cohort).output
    assert "genes predict MYCN" in output
    assert set(table(cohort / "one/results/MYCN/discoveries.tsv").symbol[:3]) == FOUND
    planned = rules_in(execute([*PARENT, "--dry-run"], cohort).output)
    assert planned["one_target_report"] == 1 and not planned["one_discover"]


@pytest.mark.skipif(not shutil.which("rsync"), reason="Snakemake's fs storage needs rsync")
def test_a_default_storage_provider(cohort):
    flags = ["--default-storage-provider", "fs", "--default-storage-prefix", cohort / "store"]
    execute([*SNAKEMAKE, "--cores", 2, *flags], cohort)
    assert set(table(cohort / "store/results/MYCN/discoveries.tsv").symbol[:3]) == FOUND
    for name in ("report.html", "settings.yaml", "figures/intervals.svg"):
        assert (cohort / "store/results/MYCN" / name).exists()
    assert not rules_in(execute([*SNAKEMAKE, *flags, "--dry-run"], cohort).output)
    flags += ["--dry-run", "--config", "level=0.9"]
    goal = "results/MYCN/pblpr/intervals.tsv"
    planned = rules_in(execute([*SNAKEMAKE, goal, *flags], cohort).output)
    assert planned == {"merge_intervals": 1, "publish_intervals": 1}
