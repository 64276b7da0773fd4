"""A study's network: its targets, and its edges as tables of genes."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hdci.advice import data_warnings
from hdci.analysis.shared import SharedData
from hdci.common.arrays import Columns, Floats, Indices, blocks
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, Severity, counted, warning
from hdci.common.parallel import SERIAL, Workers, map_in_processes
from hdci.common.store import Store
from hdci.data.dataset import Dataset
from hdci.data.features import Features
from hdci.data.gene_lists import GeneList, rows_listed
from hdci.data.targets import best_row
from hdci.mixed import GeneTests, Response, fit_each
from hdci.mixed.network import Edges, Ranking, edges_of
from hdci.stats.standardize import share_at_floor, standardize

# Targets are fitted in blocks. The Python call and `hdci network` run every block, and each of the
# workflow's shards runs some. The blocks are fixed, so results do not depend on cores or shards.
#

# Blocks do not depend on the cores or the shards, so neither changes even a last digit.
BLOCK = 128


def target_rows(
    dataset: Dataset, given: GeneList | None, encoding: str | None, notices: list[Notice]
) -> Indices:
    """Return the row that measures each target gene. By default every gene is a target."""
    features = dataset.features
    everything = list(dict.fromkeys(features.genes[: features.expressed]))
    found = rows_listed("targets", given or everything, features, encoding, notices)
    chosen: dict[str, int] = {}
    unusable = []
    for name, rows in found.items():
        candidates = features.unshared_among(rows)
        row, _ = best_row(candidates, dataset.values, dataset.cohort, dataset.label_correlations)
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
    notices += _remarks(dataset, targets) + data_warnings(dataset)
    return targets


def _remarks(dataset: Dataset, targets: Indices) -> list[Notice]:
    barely_expressed = incomplete = 0
    for block in blocks(targets.size, BLOCK):
        values = dataset.cohort.select(dataset.values[targets[block]])
        barely_expressed += int(np.sum(share_at_floor(values) > 0.5))
        incomplete += int(np.isnan(values).any(axis=1).sum())
    remarks = []
    if barely_expressed:
        remarks.append(
            warning(
                f"{barely_expressed:,} targets are barely expressed, and little can be learnt "
                "about them. `min_expression` leaves such rows out."
            )
        )
    if incomplete:
        remarks.append(
            Notice(
                f"{incomplete:,} targets lack some samples. Each needs a decomposition of its own, "
                "which is far slower."
            )
        )
    features = dataset.features
    if dataset.adjusts_for_neighbours:
        unplaced = [features.genes[row] for row in targets if not features.locus(row).is_known]
        if unplaced:
            remarks.append(
                Notice(
                    f"`neighbours` changes nothing for {counted(len(unplaced), 'target')} with no "
                    f"known position: {some_of(unplaced)}."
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

    def edges(self, numbers: range | None = None, workers: Workers = SERIAL) -> Iterator[Edges]:
        numbers = range(count_blocks(self.targets)) if numbers is None else numbers
        return map_in_processes(workers, "targets", self._block, numbers)

    def _block(self, number: int) -> Edges:
        dataset, rows = self.dataset, self.targets[number * BLOCK : (number + 1) * BLOCK]
        values = dataset.cohort.select(dataset.values[rows])
        own = [dataset.spectrum.predictors_in(dataset.features.own_rows(row)) for row in rows]
        scores = list(self.ranking.scores(values, own))
        by_samples: dict[bytes, list[int]] = {}
        for index, missing in enumerate(np.isnan(values)):
            by_samples.setdefault(missing.tobytes(), []).append(index)
        found: dict[int, Edges] = {}
        for positions in by_samples.values():
            subset = dataset.for_samples(np.flatnonzero(~np.isnan(values[positions[0]])))
            found |= self._fit(subset, {int(rows[index]): scores[index] for index in positions})
        return Edges.join([found[row] for row in rows.tolist() if row in found])

    def _fit(self, subset: Dataset, scores: dict[int, Floats]) -> dict[int, Edges]:
        """Fit the targets in `scores`, which all have the same samples, those of `subset`."""
        spectrum, values = subset.spectrum, subset.cohort.select(subset.values[list(scores)])
        varies = standardize(values, subset.cohort.covariates).column_of >= 0
        own = [spectrum.predictors_in(subset.features.own_rows(row)) for row in scores]
        responses = {}
        plain = Response.of_each(spectrum, values, own)
        for row, response, is_wanted in zip(scores, plain, varies, strict=True):
            response = response.given(spectrum, *subset.neighbours_of(row))
            if is_wanted and response.untested.size < spectrum.width:
                responses[row] = response
        rows, edges = list(responses), {}
        for index, fit in fit_each(spectrum, list(responses.values())):
            own_scores = scores[rows[index]]
            if subset is not self.dataset:  # other regulators may vary in these samples
                by_row = np.zeros(len(subset.values))
                by_row[self.dataset.spectrum.rows] = own_scores
                own_scores = by_row[spectrum.rows]
            edges[rows[index]] = edges_of(
                rows[index], GeneTests(fit), own_scores, self.fdr, self.top
            )
        return edges


_PART = 10_000
_USUAL_STRICT_SHARE = 0.15  # cohorts without imputed values stay below this


@dataclass(frozen=True)
class EdgeNames:
    """The genes' names in a network: the table's own, or else the symbol, or the id."""

    features: Features

    @cached_property
    def labels(self) -> np.ndarray:
        features = self.features
        own = features.own_names or features.genes
        rows = (features.rows_of_gene[gene] for gene in features.genes)
        names = [own[gene_rows[0]] if len(gene_rows) == 1 else "" for gene_rows in rows]
        return np.array([a or b for a, b in zip(names, features.genes, strict=True)], dtype=object)

    def alternatives(self, edges: Edges) -> dict[int, list[str]]:
        named = edges.alternatives.items()
        return {edge: list(dict.fromkeys(self.labels[rows])) for edge, rows in named}

    def table(self, edges: Edges) -> Iterator[Columns]:
        """Yield the table of edges, in parts."""
        ids, alternatives_by_edge = self._ids, np.full(edges.scores.size, "", dtype=object)
        for edge, names in self.alternatives(edges).items():
            alternatives_by_edge[edge] = ";".join(names)
        for part in _parts(edges):
            regulators, targets = edges.regulators[part], edges.targets[part]
            yield {
                "regulator": self.labels[regulators],
                "target": self.labels[targets],
                "score": edges.scores[part],
                "effect": edges.effects[part],
                "q_value": edges.q_values[part],
                "discovery": edges.discoveries[part],
                "look_alikes": alternatives_by_edge[part],
                "regulator_id": ids[regulators],
                "target_id": ids[targets],
                "pooled_q_value": edges.pooled_q_values[part],
            }

    def adjacencies(self, edges: Edges) -> Iterator[Columns]:
        """Yield the three columns that pySCENIC takes, in parts, with the matrix's own names."""
        for part in _parts(edges):
            yield {
                "TF": self._as_written[edges.regulators[part]],
                "target": self._as_written[edges.targets[part]],
                "importance": edges.scores[part],
            }

    def collapse_warning(self, edges: Edges) -> list[Notice]:
        strict = self.labels[edges.fitted[edges.is_strict]]
        if not strict.size:
            return []
        is_common = strict.size > _USUAL_STRICT_SHARE * edges.fitted.size
        text = (
            f"For {strict.size:,} of the {edges.fitted.size:,} targets, a group of genes follows "
            "the target more closely than chance allows, so the table may have imputed values. "
            f"A stricter test was used for: {some_of(strict)}."
        )
        return [Notice(text, Severity.WARNING if is_common else Severity.INFO)]

    @cached_property
    def _as_written(self) -> np.ndarray:
        return np.array([re.sub(r"~\d+$", "", name) for name in self.features.ids], dtype=object)

    @cached_property
    def _ids(self) -> np.ndarray:
        return np.array(self.features.ids, dtype=object)


def _parts(edges: Edges) -> list[slice]:
    return blocks(max(edges.scores.size, 1), _PART)  # an empty table still has its header


def summary_of(edges: Edges, fdr: float) -> list[Notice]:
    """Return notices that count the discoveries, by the per-target and by the pooled q-value."""
    rate, is_pooled = f"{100 * fdr:g}%", edges.pooled_q_values <= fdr
    reached = np.unique(edges.targets[edges.discoveries]).size
    lines = [
        f"The network has {edges.scores.size:,} edges. Of those, {edges.discoveries.sum():,} are "
        f"discoveries, for {reached:,} targets, at a false discovery rate of {rate} for each "
        "target. Use `q_value` to look up one target.",
        f"{is_pooled.sum():,} edges hold that rate over the whole network. Use `pooled_q_value` "
        "to count, draw or mine the network.",
    ]
    return list(map(Notice, lines))


@dataclass
class NetworkResults:
    """A network's results. Each is computed when first asked for, unless `store` has it."""

    data: SharedData
    store: Store = field(default_factory=Store)

    @property
    def targets(self) -> Indices:
        return self.store.get("targets", self._choose_targets)[0]

    @property
    def notices(self) -> list[Notice]:
        """The notices on the targets."""
        return self.store.get("targets", self._choose_targets)[1]

    def _choose_targets(self) -> tuple[Indices, list[Notice]]:
        config, dataset, notices = self.data.config, self.data.dataset, list[Notice]()
        rows = target_rows(dataset, config["network_targets"], config["encoding"], notices)
        self.data.notify(notices)
        return rows, notices

    @property
    def ranking(self) -> Ranking:
        return self.store.get("ranking", lambda: ranking_of(self.data.dataset))

    def edges_in(self, numbers: range | None = None) -> Edges:
        """Return the edges of the blocks with these numbers, by default of all."""
        data, fdr, top = self.data, self.data.config["fdr"], self.data.config["network_top"]
        network = Network(data.dataset, self.targets, self.ranking, fdr, top)
        return Edges.join(list(network.edges(numbers, data.workers)))

    @property
    def edges(self) -> Edges:
        return self.store.get("edges", self.edges_in)

    @cached_property
    def names(self) -> EdgeNames:
        return EdgeNames(self.data.dataset.features)

    def notify_summary(self) -> None:
        summary = summary_of(self.edges, self.data.config["fdr"])
        self.data.notify(self.names.collapse_warning(self.edges) + summary)
