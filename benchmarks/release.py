"""The workflow's speed beside that of another checkout, with warm compile caches."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.common import require, show, timed
from hdci.common.paths import ROOT

Run = Callable[..., float]
_PAPERS_METHODS = ["pblpr", "rblpr", "ldpe", "jm", "bldpe"]


def _seconds(checkout: Path, folder: Path, *arguments: str, **config: Any) -> float:
    folder.mkdir(exist_ok=True)
    (folder / "config.yaml").write_text(json.dumps(config))
    command = [sys.executable, "-m", "hdci", "run", "--cores", "2", *arguments]
    env = os.environ | {"PYTHONPATH": str(checkout.absolute())}
    seconds, done = timed(
        lambda: subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    )
    require(done.returncode == 0, done.stderr[-2000:])
    return seconds


def _example(run: Run) -> float:
    run("--example", "--config", "outdir=warm_up", "null_shuffles=0", "replicates=10")
    return run("--example")


def _one_more_target(counts: Path, run: Run) -> float:
    config = {"expression": str(counts.absolute()), "transform": "log2cpm", "methods": ["pblpr"]}
    run(**config, targets=["EGFR"])
    return run(**config, targets=["EGFR", "PDGFRA"])


def compare(other: Path, counts: Path | None, study: dict[str, Any] | None) -> None:
    """`counts` is a human table of raw counts, and `study` the settings for a whole study."""
    print(f"\nThis checkout beside {other}, 2 cores")
    cases: dict[str, Callable[[Run], float]] = {"the example": _example}
    if counts:
        cases[f"one more target on {counts.name}"] = partial(_one_more_target, counts)
    if study:
        cases["five methods"] = lambda run: run(**study, methods=_PAPERS_METHODS)
    for name, case in cases.items():
        with tempfile.TemporaryDirectory() as scratch:
            theirs = case(partial(_seconds, other, Path(scratch, "theirs")))
            ours = case(partial(_seconds, ROOT, Path(scratch, "ours")))
        show(name, f"{ours:.1f} s against {theirs:.1f} s: {theirs / ours:.1f}× as fast")
