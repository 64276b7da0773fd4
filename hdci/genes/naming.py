"""Give each row of a table its gene, from the row's id and the columns beside it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from hdci.common.errors import some_of
from hdci.common.notices import Notice
from hdci.genes.identifiers import GeneIndex, Match, human_genes
from hdci.genes.organism import HUMAN, MOUSE, OTHER, UNKNOWN, genes_of, recognise
from hdci.genes.spelling import split_id, symbols_in, without_decoration, without_repeat_marks
from hdci.genes.symbol_columns import Columns, accession_column, symbol_column

_NOT_KNOWN = Match((), "unknown")
_REMARKS = {
    "ambiguous": "ids that could mean several genes, left without a symbol",
    "date": "ids that a spreadsheet seems to have made into dates (1-Mar was MARCH1 or MARC1); "
    "restore them from the original file",
}
# Why an id of each form is unknown. The first form that fits is taken.
_WHY_UNKNOWN = {
    "predicted transcripts, which NCBI often retires or replaces": re.compile(r"X[MR]_\d"),
    "RefSeq transcripts that are retired, or too new for hdci": re.compile(r"N[MR]_\d"),
    "Ensembl ids that hdci's annotation does not link to a gene": re.compile(r"ENS(G|T|MUSG)\d"),
    "ids that hdci does not know": re.compile(""),
}


@dataclass
class Naming:
    """The gene of each row, and how it was found.

    Attributes
    ----------
    own_names
        The symbol that the table itself gives the row, or "".
    shared_with
        The further genes that the row measures, or could be, with ";" between them.
    """

    organism: str
    symbols: list[str] = field(default_factory=list)
    matched_by: list[str] = field(default_factory=list)
    own_names: list[str] = field(default_factory=list)
    shared_with: list[str] = field(default_factory=list)

    def add(self, match: Match, own_name: str, others: Sequence[str]) -> None:
        self.symbols.append(match.symbol)
        self.matched_by.append(match.matched_by)
        self.own_names.append(own_name)
        shared = others if match.symbol else (*match.candidates, *others)
        self.shared_with.append(";".join(name for name in shared if name != match.symbol))

    def taken(self, rows: Sequence[int]) -> "Naming":
        lists = (self.symbols, self.matched_by, self.own_names, self.shared_with)
        return Naming(self.organism, *([each[row] for row in rows] for each in lists))


def is_renaming(own_name: str, symbol: str) -> bool:
    return bool(own_name and symbol) and own_name.upper() != symbol.upper()


def renamings(own_names: Sequence[str], symbols: Sequence[str]) -> list[str]:
    pairs = dict.fromkeys(zip(own_names, symbols, strict=True))
    return [f"{old} → {new}" for old, new in pairs if is_renaming(old, new)]


def _are_entrez_ids(numbers: list[str], rows: int) -> bool:
    """Numeric probe ids hit Entrez ids by chance, but only now and then."""
    if not numbers or len(numbers) < rows / 2:
        return False
    return sum(number in human_genes().symbols_by("Entrez id") for number in numbers) >= 0.7 * len(
        numbers
    )


def _known_match(
    index: GeneIndex, accession: str, own: str, is_stated: bool, in_use: set[str]
) -> Match:
    """Return a row's gene: by its current symbol, its accession, or an alias that is free.

    `is_stated` says that `own` is meant as a symbol, and is not merely the row's id.
    """
    by_name = index.find(own) if own else _NOT_KNOWN
    if by_name.matched_by == "symbol":
        return by_name
    by_accession = index.find(accession) if accession else _NOT_KNOWN
    if by_accession.symbol:
        return by_accession
    if by_name.matched_by == "alias" and by_name.symbol in in_use:
        return Match((own,), "own name")
    if by_name.symbol or by_name.matched_by == "date":
        return by_name
    if is_stated and own:
        return Match((own,), "symbol column")
    return by_name if own else by_accession


def _other_match(own: str, is_symbol: bool) -> Match:
    is_symbol = is_symbol or own.upper() in human_genes().symbols
    return Match((own,), "own name") if own and is_symbol else _NOT_KNOWN


def _why_unknown(name: str, organism: str) -> str:
    reasons = list(_WHY_UNKNOWN)
    is_annotated = organism == HUMAN or (organism == MOUSE and name.startswith("ENSMUSG"))
    if not is_annotated:
        return reasons[-1]
    return next(reason for reason in reasons if _WHY_UNKNOWN[reason].match(name))


def _on_unknown(naming: Naming, ids: Sequence[str]) -> list[Notice]:
    """Return the one notice that counts the unknown ids, by the reason for each."""
    by_reason: dict[str, list[str]] = {reason: [] for reason in _WHY_UNKNOWN}
    for name, way in zip(ids, naming.matched_by, strict=True):
        if way == "unknown":
            by_reason[_why_unknown(name, naming.organism)].append(name)
    counts = [
        f"{reason}: {len(names):,}, such as {', '.join(names[:3])}"
        for reason, names in by_reason.items()
        if names
    ]
    if not counts:
        return []
    unknown = naming.matched_by.count("unknown")
    return [
        Notice(
            f"No gene symbol was found for {unknown:,} of the {len(ids):,} rows "
            f"({'; '.join(counts)}). Each is fitted under its id, as a gene of its own. To name "
            "them, set `id_table` to a table of every row's id and symbol."
        )
    ]


def remarks_on(naming: Naming, ids: Sequence[str]) -> list[Notice]:
    notices = []
    if renamed := renamings(naming.own_names, naming.symbols):
        rest = " `hdci check` and identifiers.tsv list all." if len(renamed) > 10 else ""
        notices.append(
            Notice(
                f"{len(renamed):,} old symbols or aliases, given their current symbol: "
                f"{some_of(renamed, 10)}.{rest}"
            )
        )
    if naming.organism in (MOUSE, OTHER):
        whose = (
            "a mouse's, and get MGI's symbols"
            if naming.organism == MOUSE
            else "not human, and keep their own names"
        )
        notices.append(Notice(f"The genes are {whose}. If that is wrong, set `organism`."))
    for kind, remark in _REMARKS.items():
        if names := [name for name, way in zip(ids, naming.matched_by, strict=True) if way == kind]:
            notices.append(Notice(f"{len(names):,} {remark}: {some_of(names)}."))
    return notices + _on_unknown(naming, ids)


def name_rows(
    ids: Sequence[str],
    columns: Columns,
    notices: list[Notice],
    entrez: bool | None = None,
    organism: str = "auto",
) -> Naming:
    """Return each row's gene. `entrez` says if numbers are Entrez ids; by default, if most are."""
    accessions, id_names = map(list, zip(*map(split_id, ids), strict=True)) if ids else ([], [])
    if entrez is None:
        entrez = _are_entrez_ids([name for name in ids if name.isdigit()], len(ids))
    if not entrez:
        accessions = ["" if name.isdigit() else x for name, x in zip(ids, accessions, strict=True)]
    if (heading := accession_column(columns)) is not None:
        beside = ([*symbols_in(cell), ""][0] for cell in columns[heading])
        accessions = [ours or theirs for ours, theirs in zip(accessions, beside, strict=True)]

    # Each row's names, and whether the table states that they are symbols.
    names, stated = [], []
    heading, symbols = symbol_column(columns), human_genes().symbols
    for row, name in enumerate(without_decoration(id_names)):
        in_id = symbols_in(name) if "///" in name else list(filter(None, [name]))
        in_column = [] if heading is None else symbols_in(columns[heading][row])
        use_column = bool(in_column) and name.upper() not in symbols
        names.append(in_column if use_column else in_id)
        stated.append(use_column or in_id != [ids[row]])
    if heading is not None and any(stated):
        notices.append(Notice(f"Gene symbols were taken from the column {heading!r}."))

    own_names = [each[0] if each else "" for each in names]
    if organism == "auto":
        step = max(len(ids) // 2000, 1)
        organism = recognise([*accessions[::step], *own_names[::step]])
    naming, index = Naming(organism), genes_of(organism)
    in_use = {name.upper() for name in own_names}
    bases = without_repeat_marks(own_names, index or human_genes())
    rows = zip(accessions, own_names, bases, names, stated, strict=True)
    for accession, own, base, others, is_stated in rows:
        match = _known_match(index, accession, base, is_stated, in_use) if index else _NOT_KNOWN
        if organism != HUMAN and not match.symbol:
            match = _other_match(base, is_stated or (organism != UNKNOWN and heading is None))
        naming.add(match, own, others[1:])
    return naming
