"""Networks: accuracy on known edges and time, beside GRNBoost2 and correlation; and growth."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

import hdci
from benchmarks.common import run_hdci, show, timed

CORES = 2
GRNBOOST_PYTHON = Path(".venv-grnboost/bin/python")


def _precision(pairs: pd.DataFrame, edges: pd.DataFrame) -> str:
    """Pairs that are not listed tie for last."""
    scores = pairs.merge(edges, how="left", on=["regulator", "target"]).score.fillna(-1)
    return f"average precision {average_precision_score(pairs.edge, scores):.3f}"


def _correlations(X: pd.DataFrame, regulators: list[str]) -> pd.DataFrame:
    standard = (X - X.mean()) / X.std()
    products = (standard[regulators].T @ standard).abs()
    products = products.rename_axis(index="regulator", columns="target")
    return products.stack().rename("score").reset_index()


def _grnboost(folder: Path, targets: list[str]) -> tuple[float, pd.DataFrame]:
    with tempfile.TemporaryDirectory() as scratch:
        listed, out = Path(scratch, "targets.txt"), Path(scratch, "edges.tsv")
        listed.write_text("\n".join(targets))
        script = Path(__file__).with_name("grnboost.py")
        command = list(map(str, [GRNBOOST_PYTHON, "-P", script, folder, listed, out, CORES]))
        seconds = float(subprocess.check_output(command, text=True).split()[-1])
        return seconds, pd.read_table(out).set_axis(["regulator", "target", "score"], axis=1)


def known_network(folder: Path) -> None:
    """`folder` has expression.tsv.gz, regulators.txt, and pairs.tsv.gz with a column `edge`."""
    X, pairs = (
        hdci.read_expression(folder / "expression.tsv.gz"),
        pd.read_table(folder / "pairs.tsv.gz"),
    )
    regulators = (folder / "regulators.txt").read_text().split()
    print(f"\n{folder.name}: {X.shape[1]:,} genes × {len(X)} samples, {CORES} cores")
    seconds, edges = timed(lambda: hdci.network(X, regulators, n_jobs=CORES))
    show("hdci", f"{_precision(pairs, edges)}; {seconds:.1f} s")
    found = pairs.merge(edges[edges.discovery], on=["regulator", "target"]).edge
    recall = found.sum() / pairs.edge.sum()
    show("its discoveries", f"{found.mean():.0%} are known edges; {recall:.0%} of those are found")
    show("absolute correlation", _precision(pairs, _correlations(X, regulators)))
    if not GRNBOOST_PYTHON.exists():
        show("GRNBoost2", "left out: make .venv-grnboost")
        return
    scored = list(pairs.target.unique())
    theirs, edges = _grnboost(folder, scored)
    theirs *= X.shape[1] / len(scored)
    timing = f"{theirs:.0f} s, scaled from {len(scored):,} targets: {theirs / seconds:.0f}× ours"
    show("GRNBoost2", f"{_precision(pairs, edges)}; {timing}")


def all_against_all(path: Path) -> None:
    print(f"\nhdci network on {path.name}, {CORES} cores; memory is that of the largest process")
    genes = np.unique(hdci.read_expression(path, names="gene").columns)
    with tempfile.TemporaryDirectory() as scratch:
        listed, out = Path(scratch, "targets.txt"), Path(scratch, "edges.tsv")
        for count in (genes.size // 10, genes.size):
            listed.write_text("\n".join(np.random.default_rng(0).permutation(genes)[:count]))
            seconds, megabytes = run_hdci(
                "network", path, "--targets", listed, "--cores", CORES, "--out", out
            )
            show(f"{count:,} targets", f"{seconds:.0f} s, {megabytes:.0f} MB")
