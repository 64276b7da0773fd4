"""All that follows for a study's network: its targets and its edges."""

from dataclasses import dataclass, field
from functools import cached_property

from hdci.analysis.shared import SharedData
from hdci.common.arrays import Indices
from hdci.common.notices import Notice
from hdci.common.store import Store
from hdci.inference.network.edges import Edges
from hdci.inference.network.ranking import Ranking
from hdci.results.edge_tables import EdgeNames, summary_of
from hdci.study.network import Network, ranking_of, target_rows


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
        self.data.tell(notices)
        return rows, notices

    @property
    def ranking(self) -> Ranking:
        return self.store.get("ranking", lambda: ranking_of(self.data.dataset))

    def edges_in(self, blocks: range | None = None) -> Edges:
        """Return the edges of these blocks of targets, by default of all."""
        data, fdr, top = self.data, self.data.config["fdr"], self.data.config["network_top"]
        network = Network(data.dataset, self.targets, self.ranking, fdr, top)
        return Edges.join(list(network.edges(blocks, data.workers)))

    @property
    def edges(self) -> Edges:
        return self.store.get("edges", self.edges_in)

    @cached_property
    def names(self) -> EdgeNames:
        return EdgeNames(self.data.dataset.features)

    def tell_summary(self) -> None:
        summary = summary_of(self.edges, self.data.config["fdr"])
        self.data.tell(self.names.collapse_warning(self.edges) + summary)
