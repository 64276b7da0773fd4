"""Enrichment over the ranking of all genes, as a table with near-duplicate terms folded."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from hdci.arrays import Floats, Indices
from hdci.genes.gene_sets import GeneSets
from hdci.inference.multiple_testing import benjamini_hochberg
from hdci.tsv import Columns

# A term is folded into a stronger one that shares this much of the smaller of the two.
SHARED_GENES = 0.7
_FOLDED_TERMS, _LEADING_GENES = 500, 8


def _folded_into(membership: sparse.csr_array, statistics: Floats) -> Indices:
    """For terms in order of strength, the earlier one that each repeats, or −1."""
    leading = membership[:_FOLDED_TERMS]
    shared = (leading @ leading.T).toarray()
    sizes, signs = shared.diagonal(), np.sign(statistics[:_FOLDED_TERMS])
    repeats = (shared >= SHARED_GENES * np.minimum.outer(sizes, sizes)) & (signs[:, None] == signs)
    heads = np.full(statistics.size, -1)
    for term in range(sizes.size):
        earlier = np.flatnonzero(repeats[term, :term] & (heads[:term] < 0))
        heads[term] = earlier[0] if earlier.size else -1
    return heads


def ranked_terms(
    gene_sets: GeneSets,
    genes: Sequence[str],
    gene_statistics: Floats,
    test: Callable[[sparse.csr_array], Floats],
    aspects: Sequence[str],
    sizes: tuple[int, int],
) -> Columns:
    """`test` gives each term's normal deviate, from a matrix of the terms by `genes`."""
    membership = gene_sets.membership_of(genes)
    counts = np.diff(membership.indptr)
    in_range = (counts >= sizes[0]) & (counts <= sizes[1]) & (counts < len(genes))
    rows = np.flatnonzero(in_range & np.isin(gene_sets.aspects, ["", *aspects]))
    statistics = test(membership[rows])
    order = np.argsort(-np.abs(statistics).astype(np.float32), kind="stable")
    rows, statistics = rows[order], statistics[order]
    membership, terms = membership[rows], np.array(gene_sets.terms)[rows]
    heads, p_values = _folded_into(membership, statistics), 2 * ndtr(-np.abs(statistics))

    def leading_genes(at: int) -> str:
        members = membership.indices[membership.indptr[at] : membership.indptr[at + 1]]
        leaders = members[np.argsort(-np.sign(statistics[at]) * gene_statistics[members])]
        return ";".join(genes[gene] for gene in leaders[:_LEADING_GENES])

    return {
        "term": terms,
        "name": np.array(gene_sets.names)[rows],
        "term_size": counts[rows],
        "statistic": statistics,
        "p_value": p_values,
        "q_value": benjamini_hochberg(p_values),
        "leading_genes": [leading_genes(at) for at in range(rows.size)],
        "folded_into": np.where(heads >= 0, terms[heads], ""),
    }
