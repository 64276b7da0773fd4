import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hdci import InputError
from hdci.common.files import ROOT, atomic, write_text
from hdci.formats import tsv
from hdci.lpr.bootstrap import Draws
from hdci.pipeline import storage
from hdci.pipeline.storage import load_shards, save_shard

DRAWS = Draws(np.eye(2), np.array([1, 0]), np.array([7]), *np.array([[0.5], [0.75], [0.25]]))


@pytest.fixture
def shards(tmp_path):
    paths = [str(tmp_path / f"{index}.npz") for index in range(3)]
    for index, path in enumerate(paths):
        save_shard(path, DRAWS, "ours", range(2 * index, 2 * index + 2))
    return paths


def merge(paths):
    return Draws.join(list(load_shards(paths, Draws, "ours", 6)))


@pytest.mark.parametrize(
    ("chosen", "message"),
    [([0, 2], "2 to 3 missing"), ([0, 1], "4 items, not 6"), ([0, 1, 1], "repeats")],
)
def test_merge_refuses_missing_and_repeated_shards(shards, chosen, message):
    assert len(merge(shards)) == 6
    with pytest.raises(InputError, match=message):
        merge([shards[index] for index in chosen])


def test_merge_refuses_truncated_altered_and_foreign_shards(shards):
    path = Path(shards[1])
    whole = path.read_bytes()
    altered = whole.replace(np.float64(0.75).tobytes(), np.float64(0.7).tobytes())
    for content in (b"", whole[:100], whole[:-30], altered):
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"1\.npz is missing, truncated or damaged"):
            merge(shards)
    save_shard(shards[1], DRAWS, "theirs", range(2, 4))
    with pytest.raises(InputError, match=r"1\.npz is from other data or settings"):
        merge(shards)


def test_format_1_still_opens():
    (draws,) = load_shards([Path(__file__).with_name("format1_draws.npz")], Draws, "ours", 2)
    np.testing.assert_equal(storage.fields_of(draws), storage.fields_of(DRAWS))


def test_a_newer_format_is_refused(shards, monkeypatch):
    monkeypatch.setattr(storage, "FORMAT_VERSION", 0)
    with pytest.raises(InputError, match="newer hdci"):
        merge(shards)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    write_text(tmp_path / "a", "old")
    with pytest.raises(InputError, match="No space left"), atomic(tmp_path / "a") as handle:
        handle.write(b"new")
        raise OSError(28, os.strerror(28))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_tables_are_safe_in_spreadsheets(tmp_path):
    names = ["=SUM(A1)", "@x", "+1", "-2", "3'-UTR", '"a"', "#1", "NA", "a\tb"]
    tsv.write_table(
        tmp_path / "t.tsv", {"id": names, "x": np.full(9, -0.1), "ok": np.ones(9, bool)}
    )
    frame = pd.read_csv(tmp_path / "t.tsv", sep="\t", keep_default_na=False)
    assert frame.id.tolist() == [*(f"'{name}" for name in names[:4]), *names[4:8], "a b"]
    assert (frame.x == -0.1).all() and frame.ok.dtype == bool


@pytest.mark.slow
def test_kernels_cache_outside_the_install_for_many_jobs_at_once(tmp_path):
    """Several processes compile into an empty cache together; the next compiles nothing."""
    script = (
        "import numpy as np; from hdci.solvers.lasso import residual_of as f; a = np.ones(2);"
        "r = f(np.eye(2), np.empty((0, 2)), a, a, np.array([0]), a[:1]);"
        "print(r.tolist(), len(f.stats.cache_misses))"
    )
    (tmp_path / "blocked").touch()  # unlike a read-only folder, this stops root too
    env = os.environ | {
        "NUMBA_CACHE_DIR": str(tmp_path / "blocked"),
        "XDG_CACHE_HOME": str(tmp_path),
    }

    def start():
        return subprocess.Popen(
            [sys.executable, "-c", script], env=env, stdout=subprocess.PIPE, text=True
        )

    assert all(job.communicate()[0].startswith("[0.0, 1.0]") for job in [start() for _ in range(6)])
    assert start().communicate()[0] == "[0.0, 1.0] 0\n"
    assert list(tmp_path.rglob("*.nbi")) and not list((ROOT / "hdci").rglob("*.nbi"))
