"""Enrichment over the ranking of all genes, as a table with near-duplicate terms folded."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from hdci.common.arrays import Columns, Floats, Indices
from hdci.genes.gene_sets import GeneSets
from hdci.inference.multiple_testing import benjamini_hochberg

# A term is folded into a stronger one that shares this much of the smaller of the two.
SHARED_GENES = 0.7
_FOLDED_UP_TO = 0.5  # a q-value
_LEADING_GENES = 8


def _folded_into(membership: sparse.csr_array, statistics: Floats, count: int) -> Indices:
    """Return the stronger term that each of the first `count` repeats, or −1."""
    sizes, signs = np.diff(membership.indptr), np.sign(statistics)
    heads, leading = np.full(statistics.size, -1), membership[:count].T.tocsr()
    for term in range(count):
        if heads[term] < 0:
            later = slice(term + 1, count)
            genes = membership.indices[membership.indptr[term] : membership.indptr[term + 1]]
            shared = np.bincount(leading[genes].indices, minlength=count)[later]
            repeats = shared >= SHARED_GENES * np.minimum(sizes[later], sizes[term])
            heads[later][repeats & (signs[later] == signs[term]) & (heads[later] < 0)] = term
    return heads


def ranked_terms(
    gene_sets: GeneSets,
    genes: Sequence[str],
    gene_statistics: Floats,
    test: Callable[[sparse.csr_array], Floats],
    aspects: Sequence[str],
    sizes: tuple[int, int],
) -> Columns:
    """Return the table. `test` gives each term's normal deviate, from the terms by `genes`."""
    membership = gene_sets.membership_of(genes)
    counts = np.diff(membership.indptr)
    in_range = (counts >= sizes[0]) & (counts <= sizes[1]) & (counts < len(genes))
    rows = np.flatnonzero(in_range & np.isin(gene_sets.aspects, ["", *aspects]))
    statistics = test(membership[rows])
    order = np.argsort(-np.abs(statistics).astype(np.float32), kind="stable")
    rows, statistics = rows[order], statistics[order]
    membership, terms = membership[rows], np.array(gene_sets.terms, dtype=object)[rows]
    p_values = 2 * ndtr(-np.abs(statistics))
    q_values = benjamini_hochberg(p_values)
    heads = _folded_into(membership, statistics, int(np.sum(q_values <= _FOLDED_UP_TO)))

    # Within each term, the genes that lean its way most come first.
    owners = np.repeat(np.arange(rows.size), np.diff(membership.indptr))
    places = np.argsort(np.argsort(-gene_statistics))[membership.indices]
    keys = owners * 2 * len(genes) + np.where(statistics[owners] < 0, -places, places)
    leaders = np.array(genes, dtype=object)[membership.indices[np.argsort(keys)]].tolist()
    spans = pairwise(membership.indptr.tolist())
    leading = [
        ";".join(leaders[start : min(start + _LEADING_GENES, stop)]) for start, stop in spans
    ]

    return {
        "term": terms,
        "name": np.array(gene_sets.names, dtype=object)[rows],
        "term_size": counts[rows],
        "statistic": statistics,
        "p_value": p_values,
        "q_value": q_values,
        "leading_genes": leading,
        "folded_into": np.where(heads >= 0, terms[heads], ""),
        "library": gene_sets.library_of(rows),
    }
