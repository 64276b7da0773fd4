"""The gene sets that a study uses, in terms of its own genes."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from hdci.common.notices import Notice, warning
from hdci.genes.gene_sets import GeneSets, builtin_go, marks, read_gmt, read_go
from hdci.genes.identifiers import mouse_genes
from hdci.genes.organism import HUMAN, MOUSE, genes_of

GO = "go"  # among `gene_sets`, it stands for the Gene Ontology


def named_as(gene_sets: GeneSets, genes: Iterable[str], organism: str = HUMAN) -> GeneSets:
    """Return the sets restricted to `genes`, with their members spelled as `genes` does.

    Names match exactly, or through their current symbol. A mouse gene is in a human set through
    its orthologue, and any other organism's by its spelling in any case.
    """
    wanted, columns_of = list(dict.fromkeys(genes)), dict[str, list[int]]()
    is_human_set = sum(gene.isupper() for gene in gene_sets.genes) > len(gene_sets.genes) / 2
    by_orthologue = organism == MOUSE and is_human_set
    index = genes_of(HUMAN if by_orthologue else organism)
    for column, gene in enumerate(gene_sets.genes):
        for key in {gene.upper(), index.find(gene).symbol.upper() if index else ""} - {""}:
            columns_of.setdefault(key, []).append(column)
    pairs = []
    for at, gene in enumerate(wanted):
        if by_orthologue:
            keys = set(mouse_genes().orthologues(gene))
        else:
            keys = {gene, index.find(gene).symbol if index else ""}
        pairs += [(column, at) for key in keys for column in columns_of.get(key.upper(), [])]
    full = (gene_sets.membership() @ marks(pairs, (len(gene_sets.genes), len(wanted)))).astype(bool)
    labels = (gene_sets.terms, gene_sets.names, gene_sets.aspects)
    return GeneSets(gene_sets.release, *labels, wanted, full.indptr, full.indices)


def sets_for(
    libraries: Sequence[str],
    config: Mapping[str, Any],
    genes: Sequence[str],
    organism: str,
    notices: list[Notice],
) -> GeneSets:
    """Return the libraries as one. Each is `GO` or a local GMT file."""
    parts = []
    for library in libraries:
        if library != GO:
            source = read_gmt(Path(library))
        elif config["go_obo"]:
            source = read_go(Path(config["go_obo"]), Path(config["go_gaf"]))
        else:
            source = builtin_go()
            notices += _on_human_terms(organism)
        parts.append(named_as(source, genes, organism))
        if not parts[-1].members.size:
            notices.append(
                Notice(
                    f"No gene is in {source.release}, so its enrichment will be empty. "
                    "See `id_table` and `gene_sets`."
                )
            )
    return GeneSets.join(parts)


def _on_human_terms(organism: str) -> list[Notice]:
    if organism == HUMAN:
        return []
    stand_in = (
        "its human orthologue" if organism == MOUSE else "the human gene that is spelled alike"
    )
    return [
        warning(
            "the genes are not known to be human, and the built-in GO is. Enrichment assumes that "
            f"each has the terms of {stand_in}. For the organism's own terms, "
            "set `go_obo` and `go_gaf`."
        )
    ]
