"""The terms that are enriched among the calls, the stable genes or the discoveries."""

from collections.abc import Sequence

from hdci.analysis.intervals import stable_genes_in
from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns
from hdci.data.features import gene_names
from hdci.genes.enrichment import Enricher


def enricher_for(results: TargetResults, aspects: Sequence[str], by_gseapy: bool) -> Enricher:
    """Return the test against the genes that may predict this target."""

    def prepare() -> Enricher:
        genes = results.data.dataset.features.genes
        background = [genes[row] for row in results.target.predictors.tolist()]
        return Enricher(results.data.gene_sets, background, aspects, by_gseapy)

    return results.store.get(f"enricher {list(aspects)} {by_gseapy}", prepare)


def called_genes(results: TargetResults, method: str) -> set[str]:
    table = results.table("significant", method)
    return set(gene_names(table["id"], table["symbol"]))


def enrichment_table(results: TargetResults, method: str) -> Columns:
    enricher = enricher_for(results, results.config["go_aspects"], by_gseapy=method != "mixed")
    return enricher.test(called_genes(results, method))


def stable_enrichment_table(results: TargetResults) -> Columns:
    enricher = enricher_for(results, results.config["go_aspects"], by_gseapy=True)
    return enricher.test(stable_genes_in(results.table("genes")))


def discoveries_enrichment_table(results: TargetResults) -> Columns:
    table = results.table("discoveries")
    genes = gene_names(table["id"], table["symbol"])
    return enricher_for(results, results.config["go_aspects"], by_gseapy=False).test(genes)
