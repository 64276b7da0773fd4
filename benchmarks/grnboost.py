"""Run GRNBoost2 on some targets, in its own environment, and print the seconds that it took.

This calls the function that GRNBoost2 runs for each target, so Dask's overhead is not counted.
"""

import sys
import time
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import pandas as pd
from signifikante.core import SGBM_KWARGS, infer_partial_network


def _edges(regulators: pd.DataFrame, target: tuple[str, Any]) -> pd.DataFrame:
    name, values = target
    names = list(regulators.index)
    return infer_partial_network(
        "GBM", SGBM_KWARGS, regulators.to_numpy().T, names, name, values.to_numpy()
    )


def main(folder: Path, targets: Path, out: Path, cores: int) -> None:
    table = pd.read_table(folder / "expression.tsv.gz", index_col=0)
    regulators = table.loc[(folder / "regulators.txt").read_text().split()]
    rows = list(table.loc[targets.read_text().split()].iterrows())
    start = time.perf_counter()
    with Pool(cores) as pool:
        parts = pool.map(partial(_edges, regulators), rows, chunksize=4)
    print(time.perf_counter() - start)
    pd.concat(parts).to_csv(out, sep="\t", index=False)


if __name__ == "__main__":
    folder, targets, out = map(Path, sys.argv[1:4])
    main(folder, targets, out, cores=int(sys.argv[4]))
