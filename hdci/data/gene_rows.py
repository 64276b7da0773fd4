"""Rows that are not genes: clinical variables, controls, decoys and contaminants."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from hdci.common.arrays import Floats, Indices, Mask, every_nth, varies
from hdci.formats import vocabulary
from hdci.formats.cells import squashed
from hdci.genes.identifiers import HUMAN, MOUSE, human_genes
from hdci.genes.naming import Naming

_SERIAL = re.compile(r"\d{3}")  # a probe's or an accession's number
_WORDS = re.compile(r"[a-z]{3}\D*")
_LONGEST_TRAIT = 45  # a protein's title may hold any of those words
RELIABLE_MATCHES = ("symbol", "Ensembl id", "transcript", "Entrez id", "MGI id")
_MAX_DECIMALS = 3
_LONGEST_MARGIN = 100  # columns of traits before the first gene, or after the last


def flagged_rows(ids: Sequence[str], annotations: Mapping[str, Sequence[str]]) -> dict[int, str]:
    """Return the rows that MaxQuant or NanoString flags as not genes, with the reason."""
    reasons = {
        row: vocabulary.FLAG_PREFIXES[name[:5]]
        for row, name in enumerate(ids)
        if name[:5] in vocabulary.FLAG_PREFIXES
    }
    for heading, cells in annotations.items():
        if reason := vocabulary.FLAG_HEADINGS.get(squashed(heading)):
            reasons |= {row: reason for row, cell in enumerate(cells) if cell == "+"}
        elif squashed(heading) == "codeclass":
            reasons |= {
                row: "controls" for row, x in enumerate(cells) if vocabulary.CONTROL_CLASS.match(x)
            }
    return reasons


def _decimals(values: Floats) -> Indices:
    """Return how many decimals each row is written with, up to `_MAX_DECIMALS`."""
    finite = np.nan_to_num(values, posinf=0, neginf=0)
    return sum(np.any(finite != finite.round(count), axis=-1) for count in range(_MAX_DECIMALS))  # type: ignore[return-value]


def _is_trait(name: str) -> bool:
    spaced = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name)
    is_probe = name.endswith("_at")
    return (
        len(name) < _LONGEST_TRAIT and not is_probe and bool(vocabulary.TRAIT_NAME.search(spaced))
    )


def is_in_words(name: str) -> bool:
    """Whether a name consists of ordinary words, as a trait's does, and is not a human gene."""
    has_words = re.search(r"[a-z]{4}|[A-Za-z]{2}[ _][A-Za-z]{3}", name) and not _SERIAL.search(name)
    return bool(has_words) and not human_genes().find(name.upper()).symbol


def _in_the_margins(ids: Sequence[str], is_sure: Mask, named: set[int]) -> set[int]:
    """Return the unknown rows before the first gene and after the last, where traits are put.

    A row counts as a trait if its name is an ordinary word, or if a named trait is in the same
    margin.
    """
    genes = np.flatnonzero(is_sure | np.array([bool(_SERIAL.search(name)) for name in ids]))
    if genes.size < len(ids) / 2:
        return set()
    found = set()
    for margin in (range(genes[0]), range(genes[-1] + 1, len(ids))):
        if len(margin) <= _LONGEST_MARGIN:
            has_trait = not named.isdisjoint(margin)
            found |= {row for row in margin if has_trait or _WORDS.fullmatch(ids[row])}
    return found


def clinical_rows(
    values: Floats, ids: Sequence[str], naming: Naming
) -> tuple[list[int], list[int]]:
    """Return the rows whose values are unlike a gene's, and those only named like a trait."""
    is_sure = np.isin(naming.matched_by, RELIABLE_MATCHES)
    if naming.organism not in (HUMAN, MOUSE):  # some tables write human symbols in lower case
        symbols = human_genes().symbols
        is_sure |= [name.upper() in symbols for name in ids]
    doubtful = np.flatnonzero(~is_sure & (np.array(naming.own_names) == np.array(ids))).tolist()
    named = {row for row in doubtful if _is_trait(ids[row])}
    if len(named) > len(ids) / 2:
        return [], []  # then these are simply not genes' names, and the user knows it
    named |= _in_the_margins(ids, is_sure, named).intersection(doubtful)
    if is_sure.mean() < 0.5:  # most names are unknown, so an unknown name is no evidence
        is_sure, doubtful = ~np.isin(np.arange(len(ids)), list(named)), sorted(named)
    genes = values[np.flatnonzero(is_sure)[every_nth(int(is_sure.sum()), 1000)]]
    genes = genes[varies(genes)]
    if not genes.size:
        return [], sorted(named)
    largest = np.abs(genes[np.isfinite(genes)]).max()
    decimals = _decimals(genes)
    usual_decimals = np.quantile(decimals, 0.02)
    found = []
    for row in doubtful:
        own = values[row][np.isfinite(values[row])]
        if (row not in named and _SERIAL.search(ids[row])) or not own.size or not np.ptp(own):
            continue
        is_too_large = largest < 100 and np.median(own) > 2 * largest
        # A rarely expressed gene can have few decimals too, so the name must also be suspect.
        is_coarse = _decimals(own) < usual_decimals and (row in named or not naming.symbols[row])
        is_coded = row in named and np.unique(own).size == 2
        is_finer = row in named and _decimals(own) > decimals.max()
        if is_too_large or is_coarse or is_coded or is_finer:
            found.append(row)
    return found, sorted(named - set(found))
