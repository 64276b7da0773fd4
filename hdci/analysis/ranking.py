"""ranking.rnk and ranked_enrichment.tsv: all genes in order, and the terms at either end."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from hdci.analysis.target import TargetResults, cached_table
from hdci.common.arrays import Columns, Floats
from hdci.data.dataset import Dataset
from hdci.data.targets import Target
from hdci.formats import tsv
from hdci.genes.enrichment import ranked_terms
from hdci.genes.gene_sets import GeneSets
from hdci.mixed import GeneTests, fit_given
from hdci.mixed.term_tests import term_statistics
from hdci.stats.group_tests import GroupTests


@dataclass(frozen=True)
class GeneRanking:
    """Every gene's test before selection. A selected gene would absorb its pathway's signal."""

    genes: list[str]
    tests: GeneTests
    ranked: GroupTests

    @classmethod
    def of(cls, dataset: Dataset, target: Target, values: Floats | None = None) -> "GeneRanking":
        """Return the ranking for the target, or for another response if `values` is given."""
        tests = GeneTests(fit_given(dataset.spectrum, dataset.mixed_response(target, values), []))
        ranked = tests.of_all(0)
        return cls([dataset.features.genes[row] for row in ranked.rows.tolist()], tests, ranked)

    def terms(self, gene_sets: GeneSets, config: Mapping[str, Any]) -> Columns:
        return ranked_terms(
            gene_sets,
            self.genes,
            self.ranked.statistics,
            partial(term_statistics, self.tests, self.ranked),
            config["go_aspects"],
            (config["smallest_term"], config["largest_term"]),
        )


def _ranking_of(results: TargetResults) -> GeneRanking:
    return results.store.get(
        "gene_ranking", lambda: GeneRanking.of(results.dataset, results.target)
    )


def ranking_text(results: TargetResults) -> str:
    ranking = _ranking_of(results)
    return tsv.as_rnk(ranking.genes, ranking.ranked.statistics)


@cached_table
def ranked_enrichment_table(results: TargetResults) -> Columns:
    return _ranking_of(results).terms(results.data.gene_sets, results.config)
