"""Edges as tables of genes, the same from the workflow and from the command."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdci.formats.tsv import Columns
from hdci.inference.network.edges import Edges
from hdci.study.features import Features


@dataclass(frozen=True)
class EdgeNames:
    """A gene goes by the name that the table gives it, or else by its symbol, or its id."""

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

    def table(self, edges: Edges) -> Columns:
        ids, alikes = self._ids, [""] * edges.scores.size
        for edge, names in self.look_alikes(edges).items():
            alikes[edge] = ";".join(names)
        return {
            "regulator": self.labels[edges.regulators],
            "target": self.labels[edges.targets],
            "score": edges.scores,
            "effect": edges.effects,
            "q_value": edges.q_values,
            "discovery": edges.discoveries,
            "look_alikes": alikes,
            "regulator_id": ids[edges.regulators],
            "target_id": ids[edges.targets],
        }

    def adjacencies(self, edges: Edges) -> Columns:
        """The three columns that pySCENIC takes."""
        regulators, targets = self.labels[edges.regulators], self.labels[edges.targets]
        return {"TF": regulators, "target": targets, "importance": edges.scores}

    @cached_property
    def _ids(self) -> np.ndarray:
        return np.array(self.features.ids, dtype=object)


def summary_of(blocks: Sequence[Edges], fdr: float) -> str:
    edges = sum(each.scores.size for each in blocks)
    found = sum(int(each.discoveries.sum()) for each in blocks)
    reached = sum(np.unique(each.targets[each.discoveries]).size for each in blocks)
    return (
        f"The network has {edges:,} edges. Of those, {found:,} are discoveries, for {reached:,} "
        f"targets, at a false discovery rate of {100 * fdr:g}% for each target."
    )
