"""The one path from a data set to a network: choose the targets, and take them a block at a time.

The Python call and `hdci network` run all the blocks. The workflow's shards each run some.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, warning
from hdci.common.parallel import SERIAL, Workers, map_in_processes
from hdci.inference.mixed import GeneTests, Response, fit_each
from hdci.inference.network.edges import Edges, edges_of
from hdci.inference.network.ranking import Ranking
from hdci.inference.standardize import share_at_floor, standardize
from hdci.reading.gene_lists import GeneList, rows_listed
from hdci.study.dataset import Dataset
from hdci.study.suspect_fields import suspects_in
from hdci.study.targets import best_row

# Blocks do not depend on the cores or the shards, so neither changes even a last digit.
BLOCK = 128


def target_rows(
    dataset: Dataset, given: GeneList | None, encoding: str | None, notices: list[Notice]
) -> Indices:
    """The row that each gene gets as a target on its own. By default every gene is one."""
    features = dataset.features
    everything = list(dict.fromkeys(features.genes[: features.expressed]))
    found = rows_listed("targets", given or everything, features, encoding, notices)
    chosen: dict[str, int] = {}
    unusable = []
    for name, rows in found.items():
        row = best_row(
            features.unshared_among(rows), dataset.values, dataset.cohort, dataset.merits
        )[0]
        if row is None:
            unusable.append(name)
        else:
            chosen.setdefault(features.genes[row], row)
    if unusable:
        notices.append(
            Notice(
                f"{len(unusable):,} genes are constant or have too few values, and are no targets: "
                f"{some_of(unusable)}."
            )
        )
    if not chosen:
        raise InputError(
            f"Every target is constant or has too few values: {some_of(unusable)}. Choose others."
        )
    targets = np.array(list(chosen.values()))
    notices += _remarks(dataset, targets) + suspects_in(dataset).donor_warnings
    return targets


def _remarks(dataset: Dataset, targets: Indices) -> list[Notice]:
    barely = incomplete = 0
    for first in range(0, targets.size, BLOCK):
        values = dataset.cohort.select(dataset.values[targets[first : first + BLOCK]])
        barely += int(np.sum(share_at_floor(values) > 0.5))
        incomplete += int(np.isnan(values).any(axis=1).sum())
    remarks = []
    if barely:
        remarks.append(
            warning(
                f"{barely:,} targets are barely expressed, and little can be learnt about "
                "them. `min_expression` leaves such rows out."
            )
        )
    if incomplete:
        remarks.append(
            Notice(
                f"{incomplete:,} targets lack some samples. Each needs a decomposition of its own, "
                "which is far slower."
            )
        )
    return remarks


def count_blocks(targets: Indices) -> int:
    return math.ceil(targets.size / BLOCK)


def ranking_of(dataset: Dataset) -> Ranking:
    groups = dataset.groups[: dataset.features.expressed]
    return Ranking.of(dataset.cohort.select(dataset.values), groups, dataset.spectrum)


@dataclass(frozen=True)
class Network:
    dataset: Dataset
    targets: Indices
    ranking: Ranking
    fdr: float
    top: int

    def edges(self, blocks: range | None = None, workers: Workers = SERIAL) -> Iterator[Edges]:
        numbers = range(count_blocks(self.targets)) if blocks is None else blocks
        return map_in_processes(workers, "targets", self._block, numbers)

    def _block(self, number: int) -> Edges:
        dataset, rows = self.dataset, self.targets[number * BLOCK : (number + 1) * BLOCK]
        values = dataset.cohort.select(dataset.values[rows])
        own = [dataset.spectrum.predictors_in(dataset.features.own_rows(row)) for row in rows]
        scores = list(self.ranking.scores(values, own))
        by_samples: dict[bytes, list[int]] = {}
        for at, missing in enumerate(np.isnan(values)):
            by_samples.setdefault(missing.tobytes(), []).append(at)
        found: dict[int, Edges] = {}
        for some in by_samples.values():
            seen = dataset.on_samples(np.flatnonzero(~np.isnan(values[some[0]])))
            found |= self._fit(seen, {int(rows[at]): scores[at] for at in some})
        return Edges.join([found[row] for row in rows.tolist() if row in found])

    def _fit(self, seen: Dataset, scores: dict[int, Floats]) -> dict[int, Edges]:
        """Fit the targets that `scores` has, which all have the samples of `seen`."""
        spectrum, values = seen.spectrum, seen.cohort.select(seen.values[list(scores)])
        varies = standardize(values, seen.cohort.covariates).column_of >= 0
        own = [spectrum.predictors_in(seen.features.own_rows(row)) for row in scores]
        responses = {
            row: response
            for row, response, wanted in zip(
                scores, Response.of_each(spectrum, values, own), varies, strict=True
            )
            if wanted and response.own.size < spectrum.width
        }
        rows, edges = list(responses), {}
        for at, fit in fit_each(spectrum, list(responses.values())):
            own_scores = scores[rows[at]]
            if seen is not self.dataset:  # other regulators may vary in these samples
                by_row = np.zeros(len(seen.values))
                by_row[self.dataset.spectrum.rows] = own_scores
                own_scores = by_row[spectrum.rows]
            edges[rows[at]] = edges_of(rows[at], GeneTests(fit), own_scores, self.fdr, self.top)
        return edges
