"""Over-representation of gene sets in a list: the one-sided hypergeometric test, through gseapy."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hdci.errors import InputError, some_of
from hdci.formats.rows import text_of
from hdci.genes.gene_sets import ASPECTS, GeneSets, builtin_go, from_mapping, named_as, read_gmt
from hdci.genes.naming import name_rows
from hdci.genes.organism import HUMAN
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


def enrich(
    genes: Iterable[str],
    background: Iterable[str],
    aspects: str | Sequence[str] = "BP",
    gene_sets: str | Path | Mapping[str, Iterable[str]] | None = None,
) -> pd.DataFrame:
    """Test which GO terms are over-represented among `genes`.

    Parameters
    ----------
    genes, background
        Human symbols, aliases, or RefSeq, Ensembl or Entrez ids. Transcripts of one gene count
        once. Only genes that are in the background and have a term count. Another organism's
        symbols are matched to the terms' by spelling.
    aspects
        Any of "BP", "MF" and "CC".
    gene_sets
        A GMT file, or a dict of lists of genes, to use in place of GO.

    Returns
    -------
    DataFrame
        The terms that overlap the list, by rising p-value. `q_value` is Benjamini–Hochberg over
        every term with a gene in the background. `single_gene` marks a term that rests on one
        gene of the list, which is no evidence whatever its p-value.
    """
    aspects = _names("aspects", [aspects] if isinstance(aspects, str) else aspects)
    if unknown := set(aspects) - set(ASPECTS.values()):
        raise InputError(f"Unknown GO aspect {some_of(unknown)}. Choose from BP, MF and CC.")
    listed, others = _names("genes", genes), _names("background", background)
    source = _gene_sets(gene_sets)
    names = list(dict.fromkeys([*others, *listed]))
    naming = name_rows(names, {}, [], entrez=True)
    gene_of = {name: symbol or name for name, symbol in zip(names, naming.symbols, strict=True)}
    universe = [gene_of[name] for name in others]
    sets = named_as(source, universe, human=naming.organism == HUMAN)
    return Enricher(sets, universe, aspects).test(gene_of[name] for name in listed)


def _names(argument: str, names: Any) -> list[str]:
    if isinstance(names, pd.DataFrame | np.ndarray) and names.ndim == 2:
        if names.shape[1] != 1:
            raise InputError(
                f"{argument} has {names.shape[1]} columns. Pass the one with the names."
            )
        names = np.asarray(names)[:, 0]
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        raise InputError(f"{argument} must be a list of names, not one {type(names).__name__}.")
    return [text_of(name) for name in names]


def _gene_sets(given: Any) -> GeneSets:
    if given is None:
        return builtin_go()
    if isinstance(given, Mapping):
        return from_mapping({k: _names(f"gene_sets[{k!r}]", genes) for k, genes in given.items()})
    if not isinstance(given, str | os.PathLike):
        raise InputError("gene_sets must be a GMT file's path, or a dict of lists of genes.")
    return read_gmt(Path(given))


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

    def test(self, genes: Iterable[str]) -> pd.DataFrame:
        wanted = set(genes)
        listed = np.flatnonzero([gene in wanted for gene in self.genes])
        if not listed.size:
            return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
        hits = self.membership[:, listed]
        overlaps = np.diff(hits.indptr)
        rows = np.flatnonzero(overlaps)
        p_values = self._p_values(rows, overlaps[rows], listed)
        names = np.array(self.genes)[listed]
        members = np.split(names[hits.indices], hits.indptr[1:-1])
        table = {
            "term": self.terms[rows],
            "name": self.names[rows],
            "overlap": overlaps[rows],
            "term_size": self.sizes[rows],
            "p_value": p_values,
            # gseapy's own adjustment leaves out the terms with no overlap.
            "q_value": benjamini_hochberg(p_values, tests=int(np.count_nonzero(self.sizes))),
            "genes": [";".join(sorted(members[row])) for row in rows],
            "list_size": listed.size,
            "background_size": len(self.genes),
            "single_gene": overlaps[rows] == 1,
        }
        return (
            pd.DataFrame(table).astype(COLUMNS).sort_values(["p_value", "term"], ignore_index=True)
        )

    def _p_values(self, rows: np.ndarray, overlaps: np.ndarray, listed: np.ndarray) -> np.ndarray:
        import gseapy

        # Terms with the same size and overlap have the same p-value, so one of each is tested.
        counts = np.column_stack([self.sizes[rows], overlaps])
        _, first, kind_of = np.unique(counts, axis=0, return_index=True, return_inverse=True)
        # Codes keep gseapy from guessing at the case or the type of the identifiers.
        codes = np.array([f"G{column}" for column in range(len(self.genes))], dtype=object)
        tested = self.membership[rows[first]]
        members = np.split(codes[tested.indices], tested.indptr[1:-1])
        sets = {str(kind): genes.tolist() for kind, genes in enumerate(members)}
        result = gseapy.enrich(
            codes[listed].tolist(),
            sets,
            background=codes.tolist(),
            outdir=None,
            cutoff=1,
            no_plot=True,
        )
        by_kind = result.results.set_index("Term")["P-value"]
        return by_kind.loc[list(sets)].to_numpy()[kind_of.ravel()]
