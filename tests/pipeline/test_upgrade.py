"""Results of formats 1 to 5 open, and only what has changed is redone.

format1_results.tar.xz is a folder that commit 33fa2ed left, without its logs and pages: simulated
data, downloaded from a server that is gone. `results` holds a study of six methods, and `misread`
one whose table has a column of p-values, which that reader took for a sample.

format2_results.tar.xz is the same from commit 1e172c8. `results` holds a study and a network on a
logged table, `counts` a study on raw counts with no option, and `filtered` one on logged counts.

format3_results.tar.xz is from commit acae5ce: a study of four methods, and a network.

format4_results.tar.xz is from commit f7a0a78: two targets by five methods, a network, and in
`quick` a folder that `hdci discover --report` wrote.

format5_results.tar.xz is the same from commit 382a1b4.
"""

import io
import tarfile
import zipfile
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from hdci.pipeline import storage
from hdci.pipeline.storage import scores_fingerprint
from tests.cohorts import HDCI, assert_same_intervals, execute, results_in, rules_in, run, table


def unpacked(number, folder):
    with tarfile.open(Path(__file__).with_name(f"format{number}_results.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def folder(tmp_path):
    return unpacked(1, tmp_path)


def kept_shards(results, but_for=()):
    """Count the shards of each kind that a run took over, by the mark that `mark_shards` left."""
    kept = Counter()
    for folder in set(results.glob("work/*-????????????")).difference(but_for):
        for path in folder.rglob("*-of-*.npz"):
            if "mark" in storage.load(path):
                kept[folder.name.partition("-")[0]] += 1
    return kept


def mark_shards(results, *patterns):
    for pattern in patterns or ("work/scores-*/*.npz", "work/*/observed/*/*.npz"):
        for path in results.glob(pattern):
            with zipfile.ZipFile(path, "a") as archive, archive.open("mark.npy", "w") as mark:
                np.save(mark, 1)
    return results


def test_format_1_keeps_its_download_and_its_shards_but_not_corrected_methods(folder):
    results = mark_shards(folder / "results")
    methods = ("pblpr", "rblpr", "ldpe", "bldpe", "jm", "rblasso")
    old = {method: table(results / f"MYCN/{method}/intervals.tsv") for method in methods}
    assert "download" not in rules_in(run(folder))
    assert kept_shards(results) == {"paired": 2, "residual": 2, "desparsified": 2, "ldpe": 2}
    assert "r2_model" in table(results / "MYCN/discoveries.tsv")
    (source,) = results.glob("downloads/*/expression.tsv")
    for method, before in old.items():
        after = table(results / f"MYCN/{method}/intervals.tsv")
        if method not in ("jm", "rblasso"):
            assert_same_intervals(after, before)
            continue
        options = f"--target MYCN --method {method} --replicates 20 --out fit.tsv"
        execute([*HDCI, "fit", source, *options.split(), "--samples", "samples.tsv"], folder)
        assert_same_intervals(after, table(folder / "fit.tsv"))
        assert not np.allclose(after.upper, before.upper)
    assert not rules_in(run(folder, "--dry-run"))


def test_a_table_that_was_misread_is_fitted_again(folder):
    results = mark_shards(folder / "misread")
    assert len(storage.load(results / "work/features.npz")["samples"]) == 31
    settings = {"expression": "padj.tsv", "samples": "null", "methods": "pblpr", "null_shuffles": 0}
    output = run(folder, "misread/MYCN/pblpr/intervals.tsv", outdir="misread", **settings)
    assert len(storage.load(*results.glob("work/parse_expression-*/features.npz"))["samples"]) == 30
    assert rules_in(output)["bootstrap"] == 2 and not kept_shards(results)


def test_a_logged_table_of_format_2_is_not_fitted_again(tmp_path):
    results = mark_shards(unpacked(2, tmp_path) / "results")
    before = {
        name: table(results / name)
        for name in ("MYCN/discoveries.tsv", "MYCN/jm/intervals.tsv", "network/edges.tsv")
    }
    run(tmp_path, "all", "network")
    assert kept_shards(results) == dict.fromkeys(
        ["paired", "residual", "desparsified", "ldpe", "jm"], 1
    )
    for name, old in before.items():
        new = table(results / name)[old.columns]
        if "r2_model" in old:  # prediction now keeps a floor under the faint effects
            np.testing.assert_allclose(new.pop("r2_model"), old.pop("r2_model"), atol=1e-3)
        pd.testing.assert_frame_equal(new, old)
    assert "pooled_q_value" in table(results / "network/edges.tsv")


def save_as_format_3(path, kind, content):
    with mock.patch.object(storage, "FORMAT_VERSION", 3):
        storage.save(path, kind, **content)


def test_format_3_keeps_its_shards_through_cleaning_and_on_another_machine(tmp_path):
    results = mark_shards(unpacked(3, tmp_path) / "results")
    before = results_in(results)
    # Another machine rounds the design otherwise, and so gives it another digest.
    design = storage.load(results / "work/standardized.npz")
    save_as_format_3(
        results / "work/standardized.npz", "standardized", design | {"digest": "other"}
    )
    for path in results.glob("work/scores-jm/*.npz"):
        content = storage.load(path) | {"whole": scores_fingerprint("other", "jm", np.nan)}
        save_as_format_3(path, "Scores", content)
    run(tmp_path, "results/identifiers.tsv")
    execute([*HDCI, "clean"], tmp_path)
    assert results_in(results) == before

    run(tmp_path, "results/MYCN/jm/intervals.tsv", methods="jm")
    assert kept_shards(results) == {"jm": 2}
    save_as_format_3(results / "work/standardized.npz", "standardized", design)
    run(tmp_path)
    assert kept_shards(results) == dict.fromkeys(["paired", "desparsified", "ldpe", "jm"], 2)
    for name in before.keys() - {"MYCN/ranking.rnk", "network/report.html"}:
        old = table(io.BytesIO(before[name]))
        pd.testing.assert_frame_equal(table(results / name)[old.columns], old)
    run(tmp_path, "network")
    execute([*HDCI, "clean"], tmp_path)
    assert not list(results.glob("work/*.np?")) and kept_shards(results).total() == 8


def assert_jm_is_todays(folder):
    """Format 4's cohort has few predictors, so its JM intervals were wrong and are not kept."""
    fit = "fit expression.tsv --target MYCN --method jm --out fit.tsv"
    execute([*HDCI, *fit.split()], folder)
    assert_same_intervals(
        table(folder / "results/MYCN/jm/intervals.tsv"), table(folder / "fit.tsv")
    )


def test_format_4_keeps_its_shards_and_its_results(tmp_path):
    results = unpacked(4, tmp_path) / "results"
    earlier_work = set(results.glob("work/*"))
    mark_shards(results, "work/*/*/drop/*-of-2.npz", "work/ldpe-*/*.npz", "work/jm-*/*.npz")
    names = [f"MYCN/{method}/intervals.tsv" for method in ("pblpr", "ldpe", "jm", "bldpe")]
    before = {name: table(results / name) for name in names}
    run(tmp_path, targets="MYCN")
    del before["MYCN/jm/intervals.tsv"]
    for name, old in before.items():
        assert_same_intervals(table(results / name), old)
    assert_jm_is_todays(tmp_path)
    kept = kept_shards(results, but_for=earlier_work)
    assert kept == dict.fromkeys(["paired", "desparsified", "ldpe", "jm"], 2)
    assert (results / "ALK/pblpr/intervals.tsv").exists()

    page = tmp_path / "quick/MYCN/report.html"
    old_page = page.read_text()
    execute(
        [*HDCI, "discover", "expression.tsv", "--target", "MYCN", "--report", "quick"], tmp_path
    )
    assert page.read_text() != old_page == page.with_name("report.kept-1.html").read_text()


def test_format_5_keeps_its_shards_and_its_results_are_known_as_ours(tmp_path):
    results = unpacked(5, tmp_path) / "results"
    before = {name: table(results / name) for name in results_in(results) if "intervals.t" in name}
    (results / "ALK/modules.tsv").write_text("my notes")
    earlier_work = set(results.glob("work/*"))
    mark_shards(results, "work/*/*/drop/*-of-2.npz", "work/ldpe-*/*.npz")
    refusal = execute([*HDCI, "clean"], tmp_path, succeeds=False).stderr
    assert "nothing was removed" in refusal
    run(tmp_path, "results/identifiers.tsv")
    execute([*HDCI, "clean"], tmp_path)
    run(tmp_path)
    kept = kept_shards(results, but_for=earlier_work)
    assert kept == {"paired": 4, "desparsified": 4, "ldpe": 2}
    for name, old in before.items():
        if "/jm/" not in name and "/mixed/" not in name:  # these have few predictors here
            pd.testing.assert_frame_equal(table(results / name)[old.columns], old)
    assert (results / "MYCN/pblpr/genes.tsv").exists()
    execute(
        [*HDCI, "discover", "expression.tsv", "--target", "MYCN", "--report", "quick"], tmp_path
    )
    set_aside = [path.name for path in tmp_path.rglob("*.*-1.*")]
    assert set_aside == ["modules.edited-1.tsv"]


@pytest.mark.parametrize(
    ("settings", "refitted"),
    [
        ({"outdir": "counts"}, 1),
        ({"outdir": "filtered", "transform": "log2cpm", "min_expression": 1}, 0),
    ],
)
def test_counts_of_format_2_are_fitted_again_only_if_they_were_unlogged(
    tmp_path, settings, refitted
):
    common = {"expression": "counts.tsv", "methods": "pblpr", "null_shuffles": 0}
    goal = f"{settings['outdir']}/MYCN/pblpr/intervals.tsv"
    results = mark_shards(unpacked(2, tmp_path) / settings["outdir"])
    run(tmp_path, goal, **common, **settings)
    assert kept_shards(results)["paired"] == 1 - refitted
    assert len(table(tmp_path / goal)) == 19


def test_stored_regressions_are_cut_anew_for_another_number_of_shards(tmp_path):
    results = unpacked(4, tmp_path) / "results"
    before = table(results / "MYCN/ldpe/intervals.tsv")
    run(tmp_path, "results/MYCN/ldpe/intervals.tsv", nodewise_shards=3)
    logs = [path.read_text() for path in results.glob("logs/nodewise/ldpe-*-of-3.log")]
    assert len(logs) == 3 and all("an earlier release's" in log for log in logs)
    assert_same_intervals(table(results / "MYCN/ldpe/intervals.tsv"), before)
