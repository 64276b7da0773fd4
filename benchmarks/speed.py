"""Whole commands on every core, beside another checkout and beside Arrow's own reader.

The folder of data has cohorts/blood_cells.tsv.gz, gbm/expression.tsv.gz and drugs/.
"""

import logging
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from pyarrow import csv

import hdci
from benchmarks.common import generate, run_hdci, show, timed

CASES = ("reading", "discover", "reports", "cells", "network", "large", "drugs")


@dataclass(frozen=True)
class Speed:
    """`release` is the other checkout, and `matrix` a large table with `target` in it."""

    release: Path
    folder: Path
    matrix: Path
    target: str
    scratch: Path

    def _beside(self, name: str, repeats: int, *arguments: object) -> None:
        def cost(checkout: Path | None) -> tuple[float, float]:
            shutil.rmtree(self.scratch / "reports", ignore_errors=True)
            return run_hdci(*arguments, checkout=checkout)

        costs = [[cost(None), cost(self.release)] for _ in range(repeats)]
        (seconds, megabytes), (their_seconds, their_megabytes) = np.median(costs, axis=0)
        show(
            name,
            f"{seconds:.1f} s and {megabytes:.0f} MB, against {their_seconds:.1f} s and "
            f"{their_megabytes:.0f} MB: {their_seconds / seconds:.2f}× as fast",
        )

    def reading(self) -> None:
        options = csv.ParseOptions(delimiter="\t")
        theirs = timed(lambda: csv.read_csv(self.matrix, parse_options=options), 5)[0]
        ours = timed(lambda: hdci.read_expression(self.matrix), 5)[0]
        show("read_expression", f"{ours:.2f} s, {ours / theirs:.1f}× pyarrow's {theirs:.2f} s")

    def discover(self) -> None:
        self._beside("hdci discover", 3, "discover", self.matrix, "--target", self.target)

    def reports(self) -> None:
        table = self.folder / "gbm/expression.tsv.gz"
        options = ["--samples", table.with_name("samples.tsv")]
        for asked in (["--target", "EGFR"], ["--outcome", "survival(time,event)"]):
            command = ["discover", table, *options, *asked]
            self._beside(f"glioblastoma, {asked[1]}", 3, *command)
            self._beside("  with --report", 3, *command, "--report", self.scratch / "reports")

    def cells(self) -> None:
        table = self.folder / "cohorts/blood_cells.tsv.gz"
        options = ["--target", "CD3E", "--transform", "log2cpm"]
        self._beside("hdci discover on blood cells", 1, "discover", table, *options)

    def network(self) -> None:
        table, listed = self.folder / "gbm/expression.tsv.gz", self.scratch / "targets.txt"
        listed.write_text("\n".join(hdci.read_expression(table).columns[::6]))
        options = ["--targets", listed, "--cores", 2, "--out", self.scratch / "edges.tsv"]
        self._beside("hdci network, a sixth of glioblastoma", 3, "network", table, *options)

    def drugs(self) -> None:
        table = self.folder / "drugs/gdsc.tsv.gz"
        drugs = pd.read_table(table.with_name("biomarkers.tsv"))["drug"].unique()
        options = ["--samples", table.with_name("gdsc.samples.tsv"), "--covariates", "tissue"]
        for count, cores, repeats in ((1, 2, 3), (8, 2, 1), (8, 1, 1)):
            asked = ["--outcome", ",".join(drugs[:count]), "--cores", cores]
            name = f"hdci discover, drugs: {count}, cores: {cores}"
            self._beside(name, repeats, "discover", table, *options, *asked)

    def large(self) -> None:
        problem, path = generate(5000, 19_999), self.scratch / "large.tsv"
        frame = pd.DataFrame(np.vstack([problem.y, problem.X.T]), ["target", *problem.names])
        frame.add_prefix("S").rename_axis("gene").round(3).to_csv(path, sep="\t")
        seconds, megabytes = run_hdci("discover", path, "--target", "target")
        show("5,000 samples × 20,000 genes, simulated", f"{seconds:.0f} s, {megabytes:.0f} MB")


def report(release: Path, folder: Path, matrix: Path, target: str, cases: Sequence[str]) -> None:
    print(f"\nThis checkout beside {release}")
    logging.getLogger("hdci").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        speed = Speed(release, folder.absolute(), matrix.absolute(), target, Path(scratch))
        for case in cases:
            getattr(speed, case)()
