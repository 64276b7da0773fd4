"""A stage's key follows exactly what the stage can see."""

import lzma
import os
import shutil

import pytest

from hdci.common.files import RESOURCES
from hdci.config.resolve import resolve
from hdci.config.schema import defaults
from hdci.config.sources import sources_of
from hdci.pipeline import stages

COSTLY = {"parse_expression", "build_design", "tune", "paired", "desparsified", "ldpe", "jm"}


def stages_for(**settings):
    config = resolve({"geo_mirror": "http://127.0.0.1:9"} | settings)
    return stages.Stages(config, sources_of(config, set()))


def changed(before, after):
    return {name for name in before if before[name].key != after[name].key}


@pytest.mark.parametrize(
    ("change", "refitted"),
    [
        ({"level": 0.9}, set()),
        ({"fdr": 0.05}, set()),
        ({"methods": ["pblopr"]}, set()),
        ({"targets": ["ALK"], "outcomes": ["age"]}, set()),
        ({"validation": "geo:GSE5/a.gz"}, set()),
        ({"shards": 3, "outdir": "elsewhere"}, set()),
        ({"ldpe_start": "scaled_lasso"}, {"desparsified"}),
        ({"lambda_nodewise": 0.1}, {"ldpe"}),
        ({"lambda2": 1}, {"paired", "desparsified"}),
        ({"seed": 1}, {"tune", "paired", "desparsified"}),
        ({"label": None}, {"tune", "paired", "desparsified"}),
        ({"covariates": ["Sex"]}, COSTLY),
        ({"transform": "log2"}, COSTLY),
    ],
)
def test_a_change_reaches_only_what_depends_on_it(change, refitted):
    assert changed(stages_for(), stages_for(**change)) & COSTLY == refitted


def test_every_setting_is_in_some_key():
    seen = {key for stage in stages_for().values() for key in stage.settings}
    assert defaults().keys() - seen == {"outdir", "shards", "nodewise_shards"}


def test_a_file_counts_by_its_content(tmp_path, monkeypatch):
    path, moved = tmp_path / "table.tsv", tmp_path / "moved" / "table.tsv"
    path.write_bytes(bytes(10**6))
    moved.parent.mkdir()
    shutil.copy(path, moved)
    monkeypatch.chdir(tmp_path)
    before = stages_for(expression=str(path))
    assert changed(before, stages_for(expression=str(moved))) == {"target_report", "index_page"}
    state = path.stat()
    path.write_bytes(b"x" + bytes(10**6 - 1))
    os.utime(path, ns=(state.st_atime_ns, state.st_mtime_ns))
    assert changed(before, stages_for(expression=str(path))) >= COSTLY


@pytest.mark.parametrize(("name", "refitted"), [("go.tsv.xz", set()), ("genes.tsv.xz", COSTLY)])
def test_a_new_snapshot(tmp_path, monkeypatch, name, refitted):
    before, copy = stages_for(), shutil.copytree(RESOURCES, tmp_path / "resources")
    (copy / name).write_bytes(lzma.compress(b"another release"))
    monkeypatch.setattr(stages, "RESOURCES", copy)
    redone = changed(before, stages_for())
    assert "enrich" in redone and redone & COSTLY == refitted


def test_a_new_revision_redoes_what_follows(monkeypatch):
    before = stages_for()
    monkeypatch.setitem(stages._REVISIONS, "jm", 2)
    redone = changed(before, stages_for())
    assert redone & COSTLY == {"jm"} and {"jm_intervals", "index_page"} <= redone
    assert "pblpr_intervals" not in redone
