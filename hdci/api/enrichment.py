"""`enrich`: names in, a data frame of over-represented terms out."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hdci.common.errors import InputError, some_of
from hdci.data.geo import cached
from hdci.formats.cells import text_of
from hdci.genes.enrichment import COLUMNS, Enricher
from hdci.genes.gene_sets import ASPECTS, GO, GeneSets, builtin_go, from_mapping, named_as, read_gmt
from hdci.genes.naming import name_rows


def enrich(
    genes: Iterable[str],
    background: Iterable[str],
    aspects: str | Sequence[str] = "BP",
    gene_sets: str | Path | Mapping[str, Iterable[str]] | Sequence[Any] | None = None,
) -> pd.DataFrame:
    """Test which GO terms are over-represented among `genes`.

    Parameters
    ----------
    genes, background
        Human symbols, aliases, or RefSeq, Ensembl or Entrez ids. Transcripts of one gene count
        once. Only genes in the background count, and for GO only those that have a term. Mouse
        genes go by their orthologue, and other organisms' by spelling.
    aspects
        Any of "BP", "MF" and "CC".
    gene_sets
        A GMT file, or a dict of lists of genes, to use in place of GO. Or a list of those, in
        which "go" is GO.

    Returns
    -------
    DataFrame
        The terms that overlap the list, by rising p-value. `q_value` is Benjamini–Hochberg over
        the library's terms with a gene in the background. `single_gene` marks a term that rests
        on one gene of the list, which is no evidence whatever its p-value.
    """
    aspects = _names("aspects", [aspects] if isinstance(aspects, str) else aspects)
    if unknown := set(aspects) - set(ASPECTS.values()):
        raise InputError(f"Unknown GO aspect {some_of(unknown)}. Choose from BP, MF and CC.")
    listed, others = _names("genes", genes), _names("background", background)
    libraries = gene_sets if isinstance(gene_sets, list | tuple) and gene_sets else [gene_sets]
    sources = list(map(_gene_sets, libraries))
    names = list(dict.fromkeys([*others, *listed]))
    naming = name_rows(names, {}, [], entrez=True)
    gene_of = {name: symbol or name for name, symbol in zip(names, naming.symbols, strict=True)}
    universe = [gene_of[name] for name in others]
    sets = GeneSets.join([named_as(source, universe, naming.organism) for source in sources])
    table = Enricher(sets, universe, aspects).test(gene_of[name] for name in listed)
    return pd.DataFrame(table).astype(COLUMNS)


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
    if given is None or (isinstance(given, str) and given.lower() == GO):
        return builtin_go()
    if isinstance(given, Mapping):
        return from_mapping({k: _names(f"gene_sets[{k!r}]", genes) for k, genes in given.items()})
    if not isinstance(given, str | os.PathLike):
        raise InputError("gene_sets must be a GMT file's path, or a dict of lists of genes.")
    return read_gmt(cached(os.fspath(given)))
