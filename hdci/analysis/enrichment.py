"""The terms that are enriched among the calls, the stable genes or the discoveries."""

from collections.abc import Sequence

from hdci.analysis.discoveries import discoveries_table
from hdci.analysis.intervals import genes_table, significant_table, stable_genes_in
from hdci.analysis.target import TargetResults, cached_table
from hdci.common.arrays import Columns
from hdci.data.features import gene_names
from hdci.genes.enrichment import Enricher


def enricher_for(results: TargetResults, aspects: Sequence[str], by_gseapy: bool) -> Enricher:
    """Return the enrichment test whose background is this target's predictors."""

    def prepare() -> Enricher:
        genes = results.data.dataset.features.genes
        background = [genes[row] for row in results.target.predictors.tolist()]
        return Enricher(results.data.gene_sets, background, aspects, by_gseapy)

    return results.store.get(f"enricher {list(aspects)} {by_gseapy}", prepare)


def called_genes(results: TargetResults, method: str) -> set[str]:
    table = significant_table(results, method)
    return set(gene_names(table["id"], table["symbol"]))


@cached_table
def enrichment_table(results: TargetResults, method: str) -> Columns:
    enricher = enricher_for(results, results.config["go_aspects"], by_gseapy=method != "mixed")
    return enricher.test(called_genes(results, method))


@cached_table
def stable_enrichment_table(results: TargetResults, method: str) -> Columns:
    enricher = enricher_for(results, results.config["go_aspects"], by_gseapy=True)
    return enricher.test(stable_genes_in(genes_table(results, method)))


@cached_table
def discoveries_enrichment_table(results: TargetResults) -> Columns:
    table = discoveries_table(results)
    genes = gene_names(table["id"], table["symbol"])
    return enricher_for(results, results.config["go_aspects"], by_gseapy=False).test(genes)
