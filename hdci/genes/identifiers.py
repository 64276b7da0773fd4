"""From any common human identifier to the gene's current symbol."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from hdci.errors import some_of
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
        # R writes HLA-A as HLA.A and a repeat as EIF4E.1; TCGA writes TP53|7157.
        for variant in (key.replace(".", "-"), bare, *key.split("|")[:2]):
            if variant != key and (match := self.find(variant)).symbol:
                return match
        return Match((), "unknown")


@functools.cache
def human_genes() -> GeneIndex:
    return GeneIndex(snapshot_rows("genes"))


def identify(
    ids: Sequence[str], beside: Sequence[str] | None, notices: list[str], numbered: bool = False
) -> tuple[list[str], list[str]]:
    """Return each id's symbol ("" if none) and how it was matched.

    `beside` is the table's own symbol column. With `numbered`, the ids are only row numbers.
    """
    index, unknown = human_genes(), Match((), "unknown")
    matches = [index.find(name) for name in ids]
    # Numeric probe ids hit Entrez ids by chance, but only now and then.
    numeric = [
        bool(match.symbol) for name, match in zip(ids, matches, strict=True) if name.isdigit()
    ]
    if numeric and (numbered or sum(numeric) < 0.7 * len(numeric) or len(numeric) < len(ids) / 2):
        matches = [unknown if name.isdigit() else m for name, m in zip(ids, matches, strict=True)]
    for row, own in enumerate(beside or ()):
        if not matches[row].symbol and own not in ("", "NA", "-", "---"):
            match = index.find(own)
            matches[row] = (
                match
                if match.matched_by == "date"
                else Match((match.symbol or own,), "symbol column")
            )

    remarks = {
        "alias": "old symbols or aliases, given their current symbol",
        "ambiguous": "ids that could mean several genes, left without a symbol",
        "date": "ids that a spreadsheet seems to have made into dates (1-Mar was MARCH1 or MARC1); "
        "restore them from the original file",
        "unknown": "ids not known as human genes, still fitted (see `id_table`)",
    }
    for kind, remark in remarks.items():
        if names := [name for name, m in zip(ids, matches, strict=True) if m.matched_by == kind]:
            notices.append(f"{len(names):,} {remark}: {some_of(names)}.")
    return [match.symbol for match in matches], [match.matched_by for match in matches]
