"""The workflow's speed beside that of another checkout, with warm compile caches."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import require, show, timed
from hdci.common.files import ROOT

CASES = ("example", "one", "another", "forty", "study")
_PAPERS_METHODS = ["pblpr", "rblpr", "ldpe", "jm", "bldpe"]


def _seconds(
    checkout: Path, arguments: Sequence[object], config: dict[str, Any], kept: Path | None = None
) -> float:
    """Return the time of one hdci command, in a new folder or in one that is `kept`."""
    folder = kept or Path(tempfile.mkdtemp())
    (folder / "config.yaml").write_text(json.dumps(config))
    command = [sys.executable, "-m", "hdci", *map(str, arguments), "--cores", "2"]
    env = {name: value for name, value in os.environ.items() if "_NUM_THREADS" not in name}
    env["PYTHONPATH"] = str(checkout.absolute())
    seconds, done = timed(
        lambda: subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    )
    if not kept:
        shutil.rmtree(folder)
    require(done.returncode == 0, done.stderr[-2000:])
    return seconds


def _compare(
    name: str, other: Path, repeats: int, arguments: Sequence[str], config: dict[str, Any]
) -> float:
    """Run both checkouts in turns, and return the other's median time."""
    pairs = [[_seconds(x, arguments, config) for x in (ROOT, other)] for _ in range(repeats)]
    ours, theirs = map(median, zip(*pairs, strict=True))
    _show(name, ours, theirs)
    return theirs


def _one_more_target(checkout: Path, config: dict[str, Any]) -> float:
    """Return the median time to add a target to a folder that has others."""
    genes = ["EGFR", "PTEN", "CDK4", "MDM2", "TP53", "NF1"]
    with tempfile.TemporaryDirectory() as folder:
        times = [
            _seconds(checkout, ["run"], config | {"targets": genes[:count]}, Path(folder))
            for count in range(1, len(genes) + 1)
        ]
    return median(times[1:])


def _show(name: str, ours: float, theirs: float) -> None:
    show(name, f"{ours:.1f} s against {theirs:.1f} s: {theirs / ours:.2f}× as fast")


def compare(other: Path, folder: Path, study: dict[str, Any] | None, cases: Sequence[str]) -> None:
    """`folder` has gbm/expression.tsv.gz, and `study` is the settings for a whole study."""
    print(f"\nThis checkout beside {other}, 2 cores")
    for checkout in (ROOT, other):
        _seconds(checkout, ["run", "--example", "--config", "replicates=10"], {})
    table = (folder / "gbm/expression.tsv.gz").absolute()
    mixed = {"expression": str(table), "methods": ["mixed"]}
    if "example" in cases:
        _compare("the example", other, 3, ["run", "--example"], {})
    if "one" in cases:
        _compare("one mixed target", other, 3, ["run"], mixed | {"targets": ["EGFR"]})
    if "another" in cases:
        _show("one more mixed target", *(_one_more_target(x, mixed) for x in (ROOT, other)))
    if "forty" in cases:
        names = pd.read_table(table, usecols=[0]).iloc[:, 0]
        targets = np.random.default_rng(0).choice(names, 40, replace=False).tolist()
        theirs = _compare("40 mixed targets", other, 1, ["run"], mixed | {"targets": targets})
        command = ["discover", table, "--target", ",".join(targets), "--report", "reports"]
        _show("the same by discover --report", _seconds(ROOT, command, {}), theirs)
    if "study" in cases and study:
        _compare("five methods", other, 1, ["run"], study | {"methods": _PAPERS_METHODS})
