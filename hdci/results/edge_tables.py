"""Edges as tables of genes, the same from the workflow and from the command."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdci.common.arrays import Columns
from hdci.common.errors import some_of
from hdci.common.notices import Level, Notice
from hdci.inference.network.edges import Edges
from hdci.reading.features import Features

_PART = 10_000
_USUAL_STRICT_SHARE = 0.15  # clean cohorts stay below this


@dataclass(frozen=True)
class EdgeNames:
    """The genes' names in a network: the table's own, or else the symbol, or the id."""

    features: Features

    @cached_property
    def labels(self) -> np.ndarray:
        features = self.features
        own = features.own_names or features.genes
        rows = (features.rows_of_gene[gene] for gene in features.genes)
        names = [own[some[0]] if len(some) == 1 else "" for some in rows]
        return np.array([a or b for a, b in zip(names, features.genes, strict=True)], dtype=object)

    def look_alikes(self, edges: Edges) -> dict[int, list[str]]:
        named = edges.look_alikes.items()
        return {edge: list(dict.fromkeys(self.labels[rows])) for edge, rows in named}

    def table(self, edges: Edges) -> Iterator[Columns]:
        """Yield the table of edges, in parts."""
        ids, alikes = self._ids, np.full(edges.scores.size, "", dtype=object)
        for edge, names in self.look_alikes(edges).items():
            alikes[edge] = ";".join(names)
        for some in _parts(edges):
            regulators, targets = edges.regulators[some], edges.targets[some]
            yield {
                "regulator": self.labels[regulators],
                "target": self.labels[targets],
                "score": edges.scores[some],
                "effect": edges.effects[some],
                "q_value": edges.q_values[some],
                "discovery": edges.discoveries[some],
                "look_alikes": alikes[some],
                "regulator_id": ids[regulators],
                "target_id": ids[targets],
                "pooled_q_value": edges.pooled_q_values[some],
            }

    def adjacencies(self, edges: Edges) -> Iterator[Columns]:
        """Yield the three columns that pySCENIC takes, in parts, with the matrix's own names."""
        for some in _parts(edges):
            yield {
                "TF": self._as_written[edges.regulators[some]],
                "target": self._as_written[edges.targets[some]],
                "importance": edges.scores[some],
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
        return [Notice(text, Level.WARNING if is_common else Level.INFO)]

    @cached_property
    def _as_written(self) -> np.ndarray:
        return np.array([re.sub(r"~\d+$", "", name) for name in self.features.ids], dtype=object)

    @cached_property
    def _ids(self) -> np.ndarray:
        return np.array(self.features.ids, dtype=object)


def _parts(edges: Edges) -> Iterator[slice]:
    return (slice(first, first + _PART) for first in range(0, max(edges.scores.size, 1), _PART))


def summary_of(edges: Edges, fdr: float) -> list[Notice]:
    """Return the two counts of discoveries, in words."""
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
