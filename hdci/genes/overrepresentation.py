"""Over-representation of gene sets in a list: the one-sided hypergeometric test."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.stats import hypergeom

from hdci.formats.tsv import Columns
from hdci.genes.gene_sets import GeneSets
from hdci.inference.multiple_testing import benjamini_hochberg

COLUMNS = {
    "term": str,
    "name": str,
    "overlap": int,
    "term_size": int,
    "p_value": float,
    "q_value": float,
    "genes": str,
    "list_size": int,
    "background_size": int,
    "single_gene": bool,
}


class Enricher:
    """Tests lists against one background. Names must be spelled as in `gene_sets`."""

    def __init__(
        self, gene_sets: GeneSets, background: Iterable[str], aspects: Sequence[str]
    ) -> None:
        rows = np.flatnonzero(np.isin(gene_sets.aspects, ["", *aspects]))
        membership, wanted = gene_sets.membership()[rows], set(background)
        in_background = np.array([gene in wanted for gene in gene_sets.genes], dtype=bool)
        columns = np.flatnonzero(in_background & (membership.sum(axis=0) > 0))
        self.membership = membership[:, columns]
        self.terms, self.names = np.array(gene_sets.terms)[rows], np.array(gene_sets.names)[rows]
        self.genes = [gene_sets.genes[column] for column in columns]
        self.sizes = np.diff(self.membership.indptr)

    def test(self, genes: Iterable[str]) -> Columns:
        """The terms that overlap the list, by rising p-value."""
        wanted = set(genes)
        listed = np.flatnonzero([gene in wanted for gene in self.genes])
        if not listed.size:
            return {name: np.empty(0, dtype=kind) for name, kind in COLUMNS.items()}
        hits = self.membership[:, listed]
        overlaps = np.diff(hits.indptr)
        rows = np.flatnonzero(overlaps)
        # Terms with the same size and overlap have the same p-value, so one of each is tested.
        counts = np.column_stack([self.sizes[rows], overlaps[rows]])
        kinds, kind_of = np.unique(counts, axis=0, return_inverse=True)
        tails = hypergeom.sf(kinds[:, 1] - 1, len(self.genes), kinds[:, 0], listed.size)
        p_values = tails[kind_of.ravel()]
        order = np.lexsort([self.terms[rows], p_values])
        rows, p_values = rows[order], p_values[order]
        members = np.array(self.genes)[listed][hits.indices].tolist()
        starts = hits.indptr.tolist()
        return {
            "term": self.terms[rows],
            "name": self.names[rows],
            "overlap": overlaps[rows],
            "term_size": self.sizes[rows],
            "p_value": p_values,
            "q_value": benjamini_hochberg(p_values, tests=int(np.count_nonzero(self.sizes))),
            "genes": [";".join(sorted(members[starts[row] : starts[row + 1]])) for row in rows],
            "list_size": np.full(rows.size, listed.size),
            "background_size": np.full(rows.size, len(self.genes)),
            "single_gene": overlaps[rows] == 1,
        }
