"""Human and mouse genes: their identifiers, symbols, full names and genomic locations."""

import functools
import json
import lzma
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hdci.common.arrays import Mask
from hdci.common.files import RESOURCES

# The human gene and GO snapshot that ships in resources/.


def snapshot_lines(name: str) -> list[str]:
    text = lzma.decompress((RESOURCES / f"{name}.tsv.xz").read_bytes()).decode()
    return text.splitlines()[1:]


def snapshot_rows(name: str) -> list[list[str]]:
    """Return a snapshot table without its header. A cell holds a list as space-separated words."""
    return [line.split("\t") for line in snapshot_lines(name)]


def snapshot_versions() -> dict[str, str]:
    return json.loads((RESOURCES / "snapshot.json").read_text(encoding="utf-8"))


# From any common human or mouse identifier to the gene's current symbol.

_VERSION = re.compile(r"\.\d+(_PAR_Y)?$")
# The kinds of name, other than symbols: how each begins, and its column in a snapshot.
_KINDS = {
    "Entrez id": (re.compile(r"\d+$"), 0),
    "MGI id": (re.compile(r"MGI:\d"), 0),
    "Ensembl id": (re.compile("ENS(MUS)?G"), 3),
    "transcript": (re.compile("[NX][MR]_|ENST"), 4),
    "alias": (re.compile(""), 2),
}
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(
    rf"\d\d?[-. /]+({_MONTHS})[a-z]*([-. /]\d+)?|({_MONTHS})[a-z]*[-. /]\d+"
    r"|\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{2,4}",
    re.IGNORECASE,
)


class Match(NamedTuple):
    candidates: tuple[str, ...]
    matched_by: str

    @property
    def symbol(self) -> str:
        return self.candidates[0] if len(self.candidates) == 1 else ""


class GeneIndex:
    """One organism's genes. A row has an id, the symbol, aliases, Ensembl ids and transcripts."""

    def __init__(self, rows: list[list[str]]) -> None:
        self.rows = rows
        self.symbols = {row[1].upper(): row[1] for row in rows}
        self._indexes: dict[str, dict[str, tuple[str, ...]]] = {}

    def symbols_by(self, kind: str) -> dict[str, tuple[str, ...]]:
        """Return the symbols for each name of this kind. The index is built on first use."""
        if kind not in self._indexes:
            found: dict[str, tuple[str, ...]] = {}
            for row in self.rows:
                for name in row[_KINDS[kind][1]].upper().split():
                    if row[1] not in (known := found.get(name, ())):
                        found[name] = (*known, row[1])
            self._indexes[kind] = found
        return self._indexes[kind]

    def find(self, name: str) -> Match:
        """Return the genes that a name can mean. A current symbol beats an alias."""
        key = name.strip().upper()
        bare = _VERSION.sub("", key)
        if key in self.symbols:
            return Match((self.symbols[key],), "symbol")
        kind = next(kind for kind, (pattern, _) in _KINDS.items() if pattern.match(key))
        is_versioned = kind in ("Ensembl id", "transcript")
        if found := self.symbols_by(kind).get(bare if is_versioned else key):
            return Match(found, kind if len(found) == 1 else "ambiguous")
        if _DATE.fullmatch(key):
            return Match((), "date")
        # R writes HLA-A as HLA.A, and a repeat as EIF4E.1.
        for variant in (key.replace(".", "-"), bare):
            if variant != key and (match := self.find(variant)).symbol:
                return match
        return Match((), "unknown")


class MouseIndex(GeneIndex):
    """The mouse's genes. A row ends in the gene's human orthologues."""

    @functools.cached_property
    def _orthologues(self) -> dict[str, list[str]]:
        return {row[1]: row[5].split() for row in self.rows}

    def orthologues(self, name: str) -> list[str]:
        return self._orthologues.get(self.find(name).symbol, [])


@functools.cache
def mouse_genes() -> MouseIndex:
    return MouseIndex(snapshot_rows("mouse"))


@functools.cache
def human_genes() -> GeneIndex:
    return GeneIndex(snapshot_rows("genes"))


# Organisms. Aliases are resolved only for human and mouse genes.

HUMAN, MOUSE, OTHER, UNKNOWN = "human", "mouse", "other", "unknown"
_ACCESSIONS = (
    (re.compile(r"ENS[GT]R?\d"), HUMAN),
    (re.compile(r"ENSMUS[GT]\d|MGI:\d"), MOUSE),
    (re.compile(r"ENS[A-Z]+\d|FBgn\d|WBGene\d|AT[1-5]G\d{5}|Y[A-P][LR]\d{3}[CW]"), OTHER),
)


def genes_of(organism: str) -> GeneIndex | None:
    if organism == HUMAN:
        return human_genes()
    return mouse_genes() if organism == MOUSE else None


def _vote(name: str) -> str | None:
    for pattern, organism in _ACCESSIONS:
        if pattern.match(name):
            return organism
    match = human_genes().find(name)
    if match.matched_by == "symbol":
        if name in (match.symbol, name.upper()):
            return HUMAN
        return MOUSE if name == name.capitalize() else OTHER
    if match.matched_by in ("transcript", "Entrez id"):
        return HUMAN
    # Names such as G1 and p53 are aliases of something, whatever they mean here.
    return UNKNOWN if match.candidates else None


def recognise(names: Iterable[str]) -> str:
    """Return the organism, from the accessions' prefixes and the symbols' case (MYC or Myc)."""
    votes = Counter(filter(None, map(_vote, filter(None, names))))
    aliases = votes.pop(UNKNOWN, 0)
    if votes.total() <= aliases / 2:
        return UNKNOWN
    return votes.most_common(1)[0][0]


# Full names and genomic locations of human genes

NEAR_BASES = 10_000_000
_ARM = re.compile(r"(\d+|X|Y)[pq]")
_PLAIN_SHARE, _ONE_ARM_SHARE, _MIN_IN_A_PLACE = 0.6, 0.85, 4
_MAJOR_BAND = re.compile(r"(\d+|X|Y)[pq]\d+")


class Locus(NamedTuple):
    """A gene's full name, and its location on GRCh38. `chromosome` is "" if that is unknown."""

    name: str = ""
    band: str = ""
    chromosome: str = ""
    start: int = 0
    end: int = 0

    @property
    def is_known(self) -> bool:
        return bool(self.chromosome or _major_band(self.band))


class Loci:
    """The locations of many genes, as arrays."""

    def __init__(self, loci: Sequence[Locus]) -> None:
        self._numbers: dict[str, int] = {}
        self._bands = np.array([self._number(_major_band(x.band)) for x in loci], dtype=np.int32)
        self._chromosomes = np.array([self._number(x.chromosome) for x in loci], dtype=np.int32)
        self._starts = np.array([locus.start for locus in loci], dtype=np.int32)
        self._ends = np.array([locus.end for locus in loci], dtype=np.int32)

    def _number(self, name: str) -> int:
        return self._numbers.setdefault(name, len(self._numbers))

    def are_near(self, home: Locus) -> Mask:
        """Return which genes lie in `home`'s major band, such as 1p36, or within `NEAR_BASES`."""
        is_near = np.zeros(self._bands.size, dtype=bool)
        if band := _major_band(home.band):
            is_near |= self._bands == self._number(band)
        if home.chromosome:
            is_close = self._starts <= home.end + NEAR_BASES
            is_close &= self._ends >= home.start - NEAR_BASES
            is_near |= is_close & (self._chromosomes == self._number(home.chromosome))
        return is_near


@functools.cache
def _major_band(band: str) -> str:
    match = _MAJOR_BAND.match(band)
    return match[0] if match else ""


@functools.cache
def _lines() -> dict[str, str]:
    return {line[: line.index("\t")]: line for line in snapshot_lines("loci")}


@functools.cache
def locus_of(symbol: str) -> Locus:
    if symbol and symbol not in _lines():
        symbol = human_genes().find(symbol).symbol  # an id table's symbols may be old ones
    if symbol not in _lines():
        return Locus()
    _, name, band, chromosome, start, end = _lines()[symbol].split("\t")
    return Locus(name, band, chromosome, int(start or 0), int(end or 0))


def shared_location(symbols: Iterable[str]) -> str:
    """Return "Y genes", "chromosome 7p" or "chromosome 7" if most of the genes lie there, or ""."""
    bands = [band for symbol in symbols if (band := _ARM.match(locus_of(symbol).band))]
    for places in ([band[0] for band in bands], [band[1] for band in bands]):
        for place, count in Counter(places).most_common(1):
            is_plain = count >= max(_PLAIN_SHARE * len(bands), _MIN_IN_A_PLACE)
            # An arm is named only if the chromosome's other arm has few of the genes.
            on_chromosome = sum(band[1] == place.rstrip("pq") for band in bands)
            if is_plain and count >= _ONE_ARM_SHARE * on_chromosome:
                return "Y genes" if place.startswith("Y") else f"chromosome {place}"
    return ""
