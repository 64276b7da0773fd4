"""A stage's key follows exactly what the stage can see."""

import contextlib
import lzma
import os
import re
import shutil
import sys

import pytest
from snakemake import api
from snakemake.settings.types import ConfigSettings, ResourceSettings

from hdci.common.files import RESOURCES, ROOT
from hdci.config.schema import defaults
from hdci.pipeline import stages
from tests.cohorts import run

COSTLY = {"parse_expression", "build_design", "tune", "paired", "desparsified", "ldpe", "jm"}


@pytest.fixture(scope="module")
def workflow_for(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stages")

    def workflow_for(**settings):
        config = ConfigSettings(config={"geo_mirror": "http://127.0.0.1:9"} | settings)
        with (
            contextlib.chdir(folder),
            pytest.MonkeyPatch.context() as patch,
            api.SnakemakeApi() as snakemake,
        ):
            # Reading the rules changes both of these, which later tests need as they were.
            patch.setattr(os, "environ", dict(os.environ))
            patch.setattr(sys, "executable", sys.executable)
            given = {"config_settings": config, "snakefile": ROOT / "Snakefile"}
            return snakemake.workflow(ResourceSettings(cores=1), **given)._workflow

    return workflow_for


@pytest.fixture(scope="module")
def stages_for(workflow_for):
    return lambda **settings: workflow_for(**settings).globals["STAGES"]


@pytest.fixture(scope="module")
def usual(stages_for):
    return stages_for()


def changed(before, after):
    return {name for name in before if before[name].key != after[name].key}


@pytest.mark.parametrize(
    ("change", "refitted"),
    [
        ({"level": 0.9, "fdr": 0.05, "methods": ["pblopr"], "validation": "geo:GSE5/a.gz"}, set()),
        ({"targets": ["ALK"], "outcomes": ["age"], "shards": 3, "outdir": "elsewhere"}, set()),
        ({"ldpe_start": "scaled_lasso"}, {"desparsified"}),
        ({"lambda_nodewise": 0.1}, {"ldpe"}),
        ({"lambda2": 1}, {"paired", "desparsified"}),
        ({"seed": 1}, {"tune", "paired", "desparsified"}),
        ({"label": None}, {"tune", "paired", "desparsified"}),
        ({"covariates": ["Sex"]}, COSTLY),
        ({"transform": "log2"}, COSTLY),
    ],
)
def test_a_change_reaches_only_what_depends_on_it(usual, stages_for, change, refitted):
    assert changed(usual, stages_for(**change)) & COSTLY == refitted


def test_every_setting_is_in_some_key(usual):
    seen = {key for stage in usual.values() for key in stage.settings}
    assert defaults().keys() - seen == {"outdir", "shards", "nodewise_shards"}


def test_each_rules_key_covers_the_work_that_it_reads(tmp_path, stages_for):
    """Otherwise a change could reach a file and leave its key as it was."""
    settings = {"expression": "geo:GSE1", "validation": "geo:GSE2"}
    goals = ["all", "network", "calibration", "--dry-run"]
    planned = run(tmp_path, *goals, geo_mirror="http://127.0.0.1:9", **settings)
    made_from, checked = stages_for(**settings).made_from(), 0
    for inputs, outputs in re.findall(r"input: (.*)\n +output: (.*)", planned):
        read, written = (set(re.findall(r"work/(\w+-\w{12})", x)) for x in (inputs, outputs))
        for stage in written:
            assert read <= set(made_from[stage]), stage
            checked += len(read)
    assert checked > 100


def test_a_file_counts_by_its_content(tmp_path, stages_for):
    path, moved = tmp_path / "table.tsv", tmp_path / "moved" / "table.tsv"
    path.write_bytes(bytes(10**6))
    moved.parent.mkdir()
    shutil.copy(path, moved)
    before = stages_for(expression=str(path))
    assert changed(before, stages_for(expression=str(moved))) == {"target_report", "index_page"}
    state = path.stat()
    path.write_bytes(b"x" + bytes(10**6 - 1))
    os.utime(path, ns=(state.st_atime_ns, state.st_mtime_ns))
    assert changed(before, stages_for(expression=str(path))) >= COSTLY


@pytest.mark.parametrize(("name", "refitted"), [("go.tsv.xz", set()), ("genes.tsv.xz", COSTLY)])
def test_a_new_snapshot(tmp_path, monkeypatch, usual, stages_for, name, refitted):
    copy = shutil.copytree(RESOURCES, tmp_path / "resources")
    (copy / name).write_bytes(lzma.compress(b"another release"))
    monkeypatch.setattr(stages, "RESOURCES", copy)
    redone = changed(usual, stages_for())
    assert "enrich" in redone and redone & COSTLY == refitted


def test_a_new_revision_redoes_what_follows():
    def later_key(revision):
        run_stages = stages.Stages({"outdir": "results"}, {})
        return run_stages.add("later", after=[run_stages.add("first", revision=revision)]).key

    assert later_key(1) == later_key(1) != later_key(2)
