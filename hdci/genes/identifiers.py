"""From any common human identifier to the gene's current symbol."""

import functools
import re
from typing import NamedTuple

from hdci.genes.snapshot import snapshot_rows

_VERSION = re.compile(r"\.\d+(_PAR_Y)?$")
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
    def __init__(self, rows: list[list[str]]) -> None:
        self.rows = rows
        self.symbols = {row[1].upper(): row[1] for row in rows}

    def _by_column(self, column: int) -> dict[str, tuple[str, ...]]:
        found: dict[str, tuple[str, ...]] = {}
        for row in self.rows:
            for name in row[column].upper().split():
                if row[1] not in (known := found.get(name, ())):
                    found[name] = (*known, row[1])
        return found

    @functools.cached_property
    def entrez(self) -> dict[str, tuple[str, ...]]:
        return self._by_column(0)

    @functools.cached_property
    def aliases(self) -> dict[str, tuple[str, ...]]:
        return self._by_column(2)

    @functools.cached_property
    def ensembl(self) -> dict[str, tuple[str, ...]]:
        return self._by_column(3)

    @functools.cached_property
    def transcripts(self) -> dict[str, tuple[str, ...]]:
        return self._by_column(4)

    def find(self, name: str) -> Match:
        """A current symbol beats an alias. An alias of several genes matches none of them."""
        key = name.strip().upper()
        bare = _VERSION.sub("", key)
        if key in self.symbols:
            return Match((self.symbols[key],), "symbol")
        if key.isdigit():
            found, kind = self.entrez.get(key), "Entrez id"
        elif key.startswith("ENSG"):
            found, kind = self.ensembl.get(bare), "Ensembl id"
        elif re.match(r"[NX][MR]_|ENST", key):
            found, kind = self.transcripts.get(bare), "transcript"
        else:
            found, kind = self.aliases.get(key), "alias"
        if found:
            return Match(found, kind if len(found) == 1 else "ambiguous")
        if _DATE.fullmatch(key):
            return Match((), "date")
        # R writes HLA-A as HLA.A, and a repeat as EIF4E.1.
        for variant in (key.replace(".", "-"), bare):
            if variant != key and (match := self.find(variant)).symbol:
                return match
        return Match((), "unknown")


@functools.cache
def human_genes() -> GeneIndex:
    return GeneIndex(snapshot_rows("genes"))
