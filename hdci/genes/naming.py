"""Give each row of a table its gene, from the row's id and the columns beside it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from hdci.common.errors import some_of
from hdci.common.notices import Notice
from hdci.formats import vocabulary
from hdci.formats.cells import squashed
from hdci.genes.identifiers import (
    HUMAN,
    MOUSE,
    OTHER,
    UNKNOWN,
    GeneIndex,
    Match,
    genes_of,
    human_genes,
    recognise,
)

# Parse the cells that name genes: lists of symbols, and symbols joined to accessions.

ACCESSION = re.compile(
    r"(?<![A-Z\d])(ENS[A-Z]{0,4}[GT]R?\d{10,11}|[NX][MR]_\d{6,9}|FBgn\d{7}|WBGene\d{8}"
    r"|MGI:\d{5,8})"
    r"(\.\d+(_PAR_Y)?)?(?![A-Za-z\d])"
)
_SEPARATORS = " _-.:;,|/()[]=+~#"
_WITH_NUMBER = re.compile(r"(?P<name>[^|()=]*?) ?[|(](?P<id>\d+)\)?|(?P<id2>\d+)\|(?P<name2>[^|]+)")
_REPEAT_MARK = re.compile(r"([-_]|\.+)\d{1,5}$")
_BOUNDARY = re.compile(r"[ _.:;,|/(\[-]")


def symbols_in(cell: str) -> list[str]:
    """Return the names in a cell such as "A /// B", "A;B" or Affymetrix's "NM_1 // A // title"."""
    names = []
    for entry in cell.split("///"):
        fields = entry.split("//")
        # After a bar come aliases, as HOMER writes them.
        listed = fields[1] if len(fields) > 2 else fields[0].partition("|")[0]
        names += [name.strip() for name in re.split("[;,]", listed)]
    return [name for name in dict.fromkeys(names) if not vocabulary.NO_GENE_NAME.fullmatch(name)]


def split_id(name: str) -> tuple[str, str]:
    """Return the accession and the symbol in a row's id. Either may be ""."""
    if name.isdigit():
        return name, ""
    if match := ACCESSION.search(name):
        rest = ACCESSION.sub("", name).strip(_SEPARATORS)
        if rest.count("|") > 2:  # GENCODE's whole header: the symbol precedes the length
            words = rest.split("|")
            rest = next((a for a, b in pairwise(words) if b.isdigit()), "")
        return match[0], "" if rest.isdigit() else rest
    if match := _WITH_NUMBER.fullmatch(name):
        symbol = match["name"] or match["name2"] or ""
        is_placeholder = vocabulary.NO_GENE_NAME.fullmatch(symbol)
        return match["id"] or match["id2"], "" if is_placeholder else symbol
    return "", name


def _symbol_inside(name: str) -> str:
    """Return the longest prefix of a name, or else the longest suffix, that is a human symbol."""
    cuts, symbols = [match.start() for match in _BOUNDARY.finditer(name)], human_genes().symbols
    pieces = [name[:cut] for cut in reversed(cuts)] + [name[cut + 1 :].strip(")]") for cut in cuts]
    return next((piece for piece in pieces if piece.upper() in symbols), "")


def without_decoration(names: Sequence[str]) -> Sequence[str]:
    """Reduce MYCN.aAug10, MYCN-201 or 4613_MYCN to MYCN, if most of the names have such a form."""
    symbols, sample = human_genes().symbols, names[:: max(len(names) // 300, 1)]
    inside = [_symbol_inside(name) for name in sample if name.upper() not in symbols]
    # One symbol in every name, as in SET_1 and SET_2, is a coincidence.
    if sum(map(bool, inside)) <= len(sample) / 2 or len(set(inside)) <= len(sample) / 10 + 1:
        return names
    return [name if name.upper() in symbols else _symbol_inside(name) or name for name in names]


def without_repeat_marks(names: Sequence[str], index: GeneIndex) -> list[str]:
    """Reduce MYCN-1 or MYCN_2 to MYCN, if MYCN is also present. A symbol such as NKX2-1 is kept."""
    present, symbols = set(names), index.symbols
    bases = (_REPEAT_MARK.sub("", name) for name in names)
    return [
        base
        if base in present and base.upper() in symbols and name.upper() not in symbols
        else name
        for name, base in zip(names, bases, strict=True)
    ]


# Find the column of a table that names its genes.

TextColumns = Mapping[str, Sequence[str]]

_MIN_SHARE = 0.15
_SAMPLE = 500


def _share(cells: Sequence[str], holds: Callable[[str], object]) -> float:
    """Return the share of the cells that pass `holds`. A constant column scores about 0."""
    sample = cells[:: max(len(cells) // _SAMPLE, 1)]
    good = [names[0] for cell in sample if (names := symbols_in(cell)) and holds(names[0])]
    return min(len(good), 10 * len(set(good)) - 9) / max(len(sample), 1)


def _best(
    columns: TextColumns, holds: Callable[[str], object]
) -> tuple[str | None, dict[str, float]]:
    shares = {heading: _share(cells, holds) for heading, cells in columns.items()}
    best = max(shares, key=shares.__getitem__, default=None)
    return best if best is not None and shares[best] >= _MIN_SHARE else None, shares


def symbol_column(columns: TextColumns) -> str | None:
    """Return the column of symbols, by its contents. A heading decides only close cases."""
    best, shares = _best(columns, lambda name: name.upper() in human_genes().symbols)
    for heading, cells in columns.items():
        is_as_good = best is None or shares[heading] >= shares[best] / 2
        if vocabulary.SYMBOL_HEADING.fullmatch(squashed(heading)) and is_as_good:
            holds_names = _share(cells, lambda name: not (name.isdigit() or ACCESSION.match(name)))
            if holds_names > 0:
                return heading
    return best


def accession_column(columns: TextColumns) -> str | None:
    """Return the column of RefSeq or Ensembl ids by its looks, or of Entrez ids by its heading."""
    by_heading = (name for name in columns if vocabulary.ENTREZ_HEADING.fullmatch(squashed(name)))
    return _best(columns, ACCESSION.fullmatch)[0] or next(by_heading, None)


# Each row's gene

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
    """Whether most rows have known Entrez ids. Numeric probe ids match only a few, by chance."""
    if not numbers or len(numbers) < rows / 2:
        return False
    known = human_genes().symbols_by("Entrez id")
    return sum(number in known for number in numbers) >= 0.7 * len(numbers)


def _known_match(
    index: GeneIndex, accession: str, own: str, is_stated: bool, in_use: set[str]
) -> Match:
    """Return a row's gene: by its symbol, its accession, or an alias of a gene not in the table.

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


def _unknown_ids_notice(naming: Naming, ids: Sequence[str]) -> list[Notice]:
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
    return notices + _unknown_ids_notice(naming, ids)


def name_rows(
    ids: Sequence[str],
    columns: TextColumns,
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
