"""`neighbours: adjust` beside the default, on real tumours: the same targets both ways."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.common import show, study_data, timed
from hdci.analysis.discoveries import discoveries_table
from hdci.analysis.shared import SharedData
from hdci.analysis.target import search
from hdci.simulation.decoys import decoy_check, random_genes, summarize_decoys

CASES = ("gbm", "glioma", "colon")
# Each first cohort, and the cohort that tests its discoveries
_COHORTS = {
    "gbm": ("gbm/expression", "laboratories/glioma_ducray"),
    "glioma": ("laboratories/glioma_phillips", "laboratories/glioma_freije"),
    "colon": ("laboratories/colon_sveen1", "laboratories/colon_sveen2"),
}
_DECOY_DRAWS = 3


def _targets(data: SharedData, count: int, rng: np.random.Generator) -> list[int]:
    """Return the rows of random genes with a known position, which both cohorts have."""
    dataset, (pair,) = data.dataset, data.second_cohorts
    rows = random_genes(dataset, len(dataset.values), rng).tolist()
    is_shared = (pair.rows >= 0) & (pair.second.matrix.column_of[pair.rows] >= 0)
    return [row for row in rows if is_shared[row] and dataset.features.locus(row).is_known][:count]


def _measure(data: SharedData, rows: list[int], seed: int) -> str:
    features, tally = data.dataset.features, Counter[str]()
    entries = [{"gene": features.ids[row]} for row in rows]
    search(data, entries[:1])  # the decomposition, which both ways share
    seconds, results = timed(lambda: search(data, entries))
    for each in results:
        found, home = discoveries_table(each), features.locus(each.target.row).chromosome
        for index, row in enumerate(each.findings.listed.found.rows):
            if found["near_target"][index]:
                tally["near"] += 1
                continue
            tally["distant"] += 1
            tally["same chromosome"] += features.locus(row).chromosome == home
            tally["tested"] += found["replicated"][index] is not None
            tally["replicated"] += bool(found["replicated"][index])
    rng = np.random.default_rng(seed)
    draws = [decoy_check(data.dataset, np.array(rows), 0.1, rng) for _ in range(_DECOY_DRAWS)]
    decoys = summarize_decoys([each for draw in draws for each in draw])
    return (
        f"{tally['near']} near, {tally['distant']} distant ({tally['same chromosome']} on the "
        f"target's chromosome); {tally['replicated']} of {tally['tested']} distant ones replicate; "
        f"decoy FDR {decoys['fdr']:.3f} ({decoys['fdr_se']:.3f}); {seconds / len(rows):.3f} s each"
    )


def report(folder: Path, cases: Sequence[str], runs: int, seed: int) -> None:
    print(f"\nNeighbours: {runs} targets each, seed {seed}")
    for case in cases:
        first, second = (folder / f"{name}.tsv.gz" for name in _COHORTS[case])
        rows: list[int] = []
        for setting in ("keep", "adjust"):
            data = study_data(first, validation=second, neighbours=setting)
            rows = rows or _targets(data, runs, np.random.default_rng(seed))
            show(f"{case}, {setting}", _measure(data, rows, seed))
