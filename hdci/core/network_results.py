"""All that follows for a study's network: its targets, its edges and its page."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hdci.common.arrays import Indices
from hdci.common.notices import Notice
from hdci.config.cohorts import listed
from hdci.core.data import StudyData
from hdci.inference.network.edges import Edges
from hdci.inference.network.ranking import Ranking
from hdci.results.edge_tables import EdgeNames, summary_of
from hdci.study.network import Network, ranking_of, target_rows


@dataclass
class NetworkResults:
    """A network's results. `notices` are those on its targets."""

    data: StudyData
    notices: list[Notice] = field(default_factory=list)

    @cached_property
    def targets(self) -> Indices:
        config, dataset = self.data.config, self.data.dataset
        rows = target_rows(dataset, config["network_targets"], config["encoding"], self.notices)
        self.data.tell(self.notices)
        return rows

    @cached_property
    def ranking(self) -> Ranking:
        return ranking_of(self.data.dataset)

    def edges_in(self, blocks: range | None = None) -> Edges:
        """Return the edges of these blocks of targets, by default of all."""
        data, fdr, top = self.data, self.data.config["fdr"], self.data.config["network_top"]
        network = Network(data.dataset, self.targets, self.ranking, fdr, top)
        return Edges.join(list(network.edges(blocks, data.workers)))

    @cached_property
    def edges(self) -> Edges:
        return self.edges_in()

    @cached_property
    def names(self) -> EdgeNames:
        return EdgeNames(self.data.dataset.features)

    def tell_summary(self) -> None:
        summary = summary_of(self.edges, self.data.config["fdr"])
        self.data.tell(self.names.collapse_warning(self.edges) + summary)

    def page(self, decoys: Mapping[str, float] | None = None) -> str:
        from hdci.report.network_page import network_page  # it loads SciPy

        data, edges, sets = self.data, self.edges, self.data.gene_sets
        title = data.title or ", ".join(Path(x).name for x in listed(data.config, "expression"))
        notices = [*data.dataset.notices, *data.gene_set_notices, *self.notices]
        return network_page(edges, data.dataset.features, sets, data.config, title, notices, decoys)
