"""Enrichment of gene sets: in a list of genes, or in the ranking of all genes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

import numpy as np
import scipy

from hdci.common.arrays import Columns, Floats, Indices, Mask
from hdci.genes.gene_sets import GeneSets
from hdci.stats.multiple_testing import benjamini_hochberg, two_sided

# Over-representation of gene sets in a list: the one-sided hypergeometric test.

_NAMING_Q_VALUE = 0.05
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
    "odds_ratio": float,
    "library": str,
}


class Enricher:
    """Tests gene lists against one background. Names must be spelled as in `gene_sets`.

    The paper's methods use gseapy. Importing it takes longer than the mixed model's whole fit, so
    the mixed model's lists get the same numbers from `hypergeometric_tests`.
    """

    def __init__(
        self,
        gene_sets: GeneSets,
        background: Iterable[str],
        aspects: Sequence[str],
        by_gseapy: bool = False,
    ) -> None:
        self._tests = gseapy_tests if by_gseapy else hypergeometric_tests
        wanted, self.gene_sets = set(background), gene_sets
        self.genes = np.array([gene for gene in gene_sets.genes if gene in wanted], dtype=object)
        self.membership = gene_sets.membership()[:, [gene in wanted for gene in gene_sets.genes]]
        self.libraries: dict[str, list[int]] = {}
        rows = np.flatnonzero([aspect in ("", *aspects) for aspect in gene_sets.aspects])
        for row, library in zip(rows.tolist(), gene_sets.library_of(rows), strict=True):
            self.libraries.setdefault(library, []).append(row)

    def test(self, genes: Iterable[str], leaders_up_to: int | None = None) -> Columns:
        """Return the terms that overlap the list, by rising p-value.

        With `leaders_up_to`, only the terms that could be the strongest of at most that size are
        tested, which is far faster.
        """
        wanted = set(genes)
        is_listed = np.array([gene in wanted for gene in self.genes], dtype=bool)
        libraries = map(np.array, self.libraries.values())
        parts = [self._test(rows, is_listed, leaders_up_to) for rows in libraries]
        if not (parts := [part for part in parts if part]):
            return {name: np.empty(0, dtype=kind) for name, kind in COLUMNS.items()}
        table = {name: np.concatenate([part[name] for part in parts]) for name in COLUMNS}
        order = np.lexsort([table["term"].astype(str), table["p_value"]])
        return {name: column[order] for name, column in table.items()}

    def best_term(self, genes: Iterable[str], largest: int) -> str:
        """Return the name of the list's strongest term, or "" if none is significant.

        A term of more than `largest` genes says too little to be a name.
        """
        table = self.test(genes, leaders_up_to=largest)
        is_sure = (table["q_value"] <= _NAMING_Q_VALUE) & ~table["single_gene"]
        return next(iter(table["name"][is_sure]), "")

    def _test(self, rows: Indices, is_listed: Mask, leaders_up_to: int | None) -> Columns:
        """Test one library, with q-values of its own."""
        sets, membership = self.gene_sets, self.membership[rows]
        # GO's background has only annotated genes. A user's own sets are tested against all genes.
        is_known = membership.sum(axis=0) > 0 if sets.aspects[rows[0]] else np.ones_like(is_listed)
        listed, sizes = np.flatnonzero(is_listed & is_known), np.diff(membership.indptr)
        hits = membership[:, listed]
        overlaps = np.diff(hits.indptr)
        tested = np.flatnonzero(overlaps)
        if leaders_up_to:  # skip a term if another is no larger and overlaps as much
            tested = tested[sizes[tested] <= leaders_up_to]
            tested = tested[np.lexsort([-overlaps[tested], sizes[tested]])]
            most_so_far = np.maximum.accumulate(overlaps[tested])
            tested = tested[np.unique(most_so_far, return_index=True)[1]]
        if not tested.size:
            return {}
        # Terms with the same size and overlap have the same result, so one of each is tested.
        counts = np.column_stack([sizes[tested], overlaps[tested]])
        kinds, kind_of = np.unique(counts, axis=0, return_inverse=True)
        results = self._tests(kinds, listed.size, int(is_known.sum()))
        p_values, odds_ratios = results[kind_of.ravel()].T
        members, starts = self.genes[listed][hits.indices].tolist(), hits.indptr.tolist()
        texts = {
            "term": [sets.terms[row] for row in rows[tested]],
            "name": [sets.names[row] for row in rows[tested]],
            "genes": [
                ";".join(sorted(members[starts[index] : starts[index + 1]])) for index in tested
            ],
            "library": sets.library_of(rows[tested]),
        }
        return {name: np.array(column, dtype=object) for name, column in texts.items()} | {
            "overlap": overlaps[tested],
            "term_size": sizes[tested],
            "p_value": p_values,
            "q_value": benjamini_hochberg(p_values, tests=int(np.count_nonzero(sizes))),
            "list_size": np.full(tested.size, listed.size),
            "background_size": np.full(tested.size, is_known.sum()),
            "single_gene": overlaps[tested] == 1,
            "odds_ratio": odds_ratios,
        }


def hypergeometric_tests(counts: Indices, listed: int, background: int) -> Floats:
    """Return the p-value and odds ratio for each term's size and overlap with a list."""
    log_factorials = scipy.special.gammaln(np.arange(background + 1) + 1)

    def log_choose(total: int, chosen: Indices | int) -> Floats:
        return log_factorials[total] - log_factorials[chosen] - log_factorials[total - chosen]

    p_values = []
    for size, overlap in counts.tolist():
        as_large = np.arange(overlap, min(size, listed) + 1)
        ways = log_choose(size, as_large) + log_choose(background - size, listed - as_large)
        p_values.append(min(np.exp(ways - log_choose(background, listed)).sum(), 1))
    sizes, overlaps = counts.T
    in_neither = background - sizes - listed + overlaps
    # The Haldane–Anscombe correction keeps the ratio finite.
    agreeing = (overlaps + 0.5) * (in_neither + 0.5)
    differing = (sizes - overlaps + 0.5) * (listed - overlaps + 0.5)
    return np.column_stack([p_values, agreeing / differing])


def gseapy_tests(counts: Indices, listed: int, background: int) -> Floats:
    """Return what `hypergeometric_tests` does, computed by gseapy."""
    from gseapy.stats import calc_pvalues  # it takes seconds to import

    # Only the counts matter, so the genes are numbered, with the list's first.
    sets = {
        term: range(listed - overlap, listed - overlap + size)
        for term, (size, overlap) in enumerate(counts.tolist())
    }
    terms, p_values, odds_ratios, *_ = calc_pvalues(range(listed), sets, background)
    return np.column_stack([p_values, odds_ratios])[np.argsort(terms)]


# Enrichment over the ranking of all genes, as a table with near-duplicate terms folded.

# A term is redundant with a stronger term if their overlap coefficient is at least this.
SHARED_GENES = 0.7
_FOLDED_UP_TO = 0.5  # a q-value
_LEADING_GENES = 8


def _folded_into(membership: scipy.sparse.csr_array, statistics: Floats, count: int) -> Indices:
    """For each of the first `count` terms, return the stronger term that covers it, or −1."""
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
    test: Callable[[scipy.sparse.csr_array], Floats],
    aspects: Sequence[str],
    sizes: tuple[int, int],
) -> Columns:
    """Return the table of terms. `test` maps a (terms, genes) membership matrix to z-scores."""
    membership = gene_sets.membership_of(genes)
    counts = np.diff(membership.indptr)
    in_range = (counts >= sizes[0]) & (counts <= sizes[1]) & (counts < len(genes))
    rows = np.flatnonzero(in_range & np.isin(gene_sets.aspects, ["", *aspects]))
    statistics = test(membership[rows])
    order = np.argsort(-np.abs(statistics).astype(np.float32), kind="stable")
    rows, statistics = rows[order], statistics[order]
    membership, terms = membership[rows], np.array(gene_sets.terms, dtype=object)[rows]
    p_values = two_sided(statistics)
    q_values = benjamini_hochberg(p_values)
    heads = _folded_into(membership, statistics, int(np.sum(q_values <= _FOLDED_UP_TO)))

    # Within each term, order the genes by their statistic in the term's direction.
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
