"""Files of gene sets as people save them: GMT, GMX, or a table of term and gene."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path

from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, warning
from hdci.formats.cells import squashed, text_of
from hdci.formats.textfiles import read_lines
from hdci.genes.identifiers import human_genes

Rows = list[list[str]]
NamedSet = tuple[str, str, list[str]]  # its name, its description and its genes

_WEIGHT = re.compile(r"([,;] ?-?\d+(\.\d+)?|(^|[:| ])-?\d+\.\d+)(e-?\d+)?$", re.IGNORECASE)
_TERM_HEADING = re.compile(
    r"(gs|go|gene)?(term|set|pathway|category|source|signature|name|module)s?(name|id)?"
)
_GENE_HEADING = re.compile(
    r"(human|hgnc|entrez|ensembl)?(gene|symbol|member|target)s?(symbol|name|id)?"
)
_LOOKED_AT = 300  # cells of a column


def read_sets(path: Path, notices: list[Notice]) -> dict[str, tuple[str, list[str]]]:
    """Return each set's description and genes, under its name."""
    rows = _rows(path)
    if _are_pairs(rows):
        named_sets = _from_pairs(rows)
    elif _are_in_columns(rows):
        columns = [list(column) for column in zip_longest(*rows, fillvalue="")]
        named_sets = _from_lines(path, columns, notices)
    else:
        named_sets = _from_lines(path, rows, notices)
    sets: dict[str, tuple[str, list[str]]] = {}
    joined = []
    for name, description, genes in named_sets:
        if name in sets and set(genes) != set(sets[name][1]):
            joined.append(name)
        description, earlier = sets.get(name, (description, []))
        sets[name] = description, list(dict.fromkeys(earlier + genes))
    if joined:
        notices.append(
            warning(
                f"{path} lists {some_of(dict.fromkeys(joined))} twice, with different genes. The "
                "lists were joined. If they are different sets, rename one."
            )
        )
    if not any(genes for _, genes in sets.values()):
        raise InputError(
            f"{path} lists no genes. Give a GMT file, in which each line has a set's name, a "
            "description and then its genes, with tabs between; or a table of term and gene."
        )
    return sets


def _rows(path: Path) -> Rows:
    lines = [x.rstrip("\n") for x in read_lines(path, None, []) if x.strip() and x[0] != "#"]
    if any("\t" in line for line in lines):
        rows = [line.split("\t") for line in lines]
    elif separator := next((x for x in ",;" if all(x in line for line in lines)), None):
        rows = list(csv.reader(lines, delimiter=separator))
    else:
        rows = [line.split() for line in lines]
    return [[text_of(cell).strip('"') for cell in row] for row in rows]


def _genes_in(cells: Sequence[str]) -> list[str]:
    """Return the genes, without weights as in ALK,1.0. A cell may list several."""
    unweighted = (_WEIGHT.sub("", cell) for cell in cells)
    return [gene for cell in unweighted for gene in re.split(r" *[,;] *", cell) if gene]


def _gene_share(cells: Sequence[str]) -> float:
    """Return the share of the cells that begin with a known gene."""
    some = [cell for cell in cells[:: len(cells) // _LOOKED_AT + 1] if cell]
    firsts = [[*_genes_in([cell]), ""][0] for cell in some]
    return sum(bool(x and human_genes().find(x.upper()).symbol) for x in firsts) / max(len(some), 1)


def _are_pairs(rows: Rows) -> bool:
    """Whether each line has one gene of a set, so that the sets' names repeat."""
    if len(rows) < 2 or len({len(row) for row in rows[1:]}) > 1 or len(rows[1]) < 2:
        return False
    headings = list(map(squashed, rows[0]))
    if any(map(_TERM_HEADING.fullmatch, headings)) and any(map(_GENE_HEADING.fullmatch, headings)):
        return True
    # In GMT the second column is a description, which may well repeat.
    places = (0, 1) if len(rows[1]) == 2 else (0,)
    return any(len({row[at] for row in rows}) <= len(rows) / 2 for at in places)


def _from_pairs(rows: Rows) -> Iterator[NamedSet]:
    headings = list(map(squashed, ["", *rows[0]][-len(rows[1]) :]))  # R leaves out the corner
    columns = [list(column) for column in zip(*rows[1:], strict=True)]

    def as_genes(at: int) -> tuple[bool, bool, int]:
        is_named_so = bool(_GENE_HEADING.fullmatch(headings[at]))
        return is_named_so, _gene_share(columns[at]) > 0.5, len(set(columns[at]))

    def as_terms(at: int) -> tuple[bool, bool]:
        return bool(_TERM_HEADING.fullmatch(headings[at])), len(set(columns[at])) > 1

    of_genes = max(range(len(columns)), key=as_genes)
    of_terms = max((at for at in range(len(columns)) if at != of_genes), key=as_terms)
    has_heading = len(rows[0]) < len(columns) or as_genes(of_genes)[0] or as_terms(of_terms)[0]
    cells_of: dict[str, list[str]] = {}
    for row in rows[1:] if has_heading else rows:
        cells_of.setdefault(row[of_terms], []).append(row[of_genes])
    return ((name, "", _genes_in(cells)) for name, cells in cells_of.items())


def _are_in_columns(rows: Rows) -> bool:
    """Whether the first line names the sets, as in GMX, with each one's genes below."""
    below = [row[0] for row in rows[2:]]
    return bool(below) and _gene_share(rows[0][1:]) < 0.2 and _gene_share(below) > 0.5


def _from_lines(path: Path, rows: Rows, notices: list[Notice]) -> Iterator[NamedSet]:
    # A regulator's set may be described by the regulator's own symbol.
    seconds = [row[1] if len(row) > 1 and row[1] not in row[0] else "" for row in rows]
    members = {gene for row in rows for gene in _genes_in(row[2:])}
    filled = [cell for cell in seconds if cell and cell.lower() != "na"]
    are_members = sum(cell in members for cell in filled) > len(rows) / 2
    are_genes = len(filled) > len(rows) / 2 and _gene_share(filled) > 0.5
    is_one_word = len(rows) > 2 and len(set(filled)) == 1  # such as a source's name
    lacks_descriptions = (are_genes or are_members) and not is_one_word
    if lacks_descriptions:
        notices.append(Notice(f"{path} has no descriptions, so its second column is genes."))
    for name, *cells in rows:
        description = "" if lacks_descriptions or not cells else cells.pop(0)
        is_a_title = description.lower() != "na" and "://" not in description
        yield name, description if is_a_title else "", _genes_in(cells)
