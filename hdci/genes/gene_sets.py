"""Gene sets: GO from the snapshot or from OBO and GAF files, or a user's own."""

from __future__ import annotations

import csv
import functools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hdci.common.arrays import Indices
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, warning
from hdci.formats import vocabulary
from hdci.formats.cells import squashed, text_of
from hdci.formats.textfiles import read_lines
from hdci.genes.identifiers import (
    HUMAN,
    MOUSE,
    genes_of,
    human_genes,
    mouse_genes,
    snapshot_rows,
    snapshot_versions,
)

ASPECTS = {"biological_process": "BP", "molecular_function": "MF", "cellular_component": "CC"}
# The relations of go-basic, all of which Bioconductor propagates along.
_RELATIONS = ("part_of", "regulates", "positively_regulates", "negatively_regulates")


class GoTerm(NamedTuple):
    name: str
    aspect: str
    parents: list[str]


@dataclass(frozen=True)
class GeneSets:
    """A sparse (terms, genes) membership matrix in CSR form. The aspects of a GMT file are ""."""

    release: str
    terms: list[str]
    names: list[str]
    aspects: list[str]
    genes: list[str]
    starts: Indices
    members: Indices
    libraries: list[str] = field(default_factory=list)

    @classmethod
    def join(cls, parts: Sequence[GeneSets]) -> GeneSets:
        """Join libraries on the same genes. A repeated term gets its library's name as a suffix."""
        counts = Counter(term for part in parts for term in part.terms)
        rows = [
            (term if counts[term] == 1 else f"{term} ({part.release})", name, aspect, part.release)
            for part in parts
            for term, name, aspect in zip(part.terms, part.names, part.aspects, strict=True)
        ]
        terms, names, aspects, libraries = map(list, zip(*rows, strict=True))
        release = "; ".join(x.release for x in parts)
        full = scipy.sparse.vstack([x.membership() for x in parts], "csr")
        return cls(
            release, terms, names, aspects, parts[0].genes, full.indptr, full.indices, libraries
        )

    def library_of(self, rows: Indices) -> list[str]:
        return [self.libraries[row] if self.libraries else self.release for row in rows.tolist()]

    def membership(self) -> scipy.sparse.csr_array:
        ones = np.ones(self.members.size, dtype=np.int32)
        return scipy.sparse.csr_array(
            (ones, self.members, self.starts), (len(self.terms), len(self.genes))
        )

    def membership_of(self, genes: Sequence[str]) -> scipy.sparse.csr_array:
        """Return the (terms, genes) membership matrix for these genes, in their order."""
        column_of = {gene: column for column, gene in enumerate(self.genes)}
        pairs = [(column_of[gene], index) for index, gene in enumerate(genes) if gene in column_of]
        return self.membership() @ pairs_matrix(pairs, (len(self.genes), len(genes)))


def _indicator_matrix(
    rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]
) -> scipy.sparse.csr_array:
    cells = np.array([rows, columns], dtype=np.int32)
    return scipy.sparse.csr_array((np.ones(cells.shape[1], dtype=bool), tuple(cells)), shape)


def pairs_matrix(pairs: list[tuple[int, int]], shape: tuple[int, int]) -> scipy.sparse.csr_array:
    """Return the matrix that is true at these (row, column) pairs."""
    return _indicator_matrix([row for row, _ in pairs], [column for _, column in pairs], shape)


def propagate(
    release: str, terms: dict[str, GoTerm], annotations: Mapping[str, Sequence[str]]
) -> GeneSets:
    """Propagate each term's direct `annotations` to all its ancestors in the ontology."""
    row_of = {term: row for row, term in enumerate(terms)}
    own = [annotations.get(term, ()) for term in terms]
    genes = list(chain.from_iterable(own))
    column_of = {gene: column for column, gene in enumerate(dict.fromkeys(genes))}
    rows = np.repeat(np.arange(len(terms)), list(map(len, own)))
    direct = _indicator_matrix(
        rows, list(map(column_of.__getitem__, genes)), (len(terms), len(column_of))
    )
    edges = [
        (row_of[parent], row_of[term])
        for term, (_, aspect, parents) in terms.items()
        for parent in (term, *parents)
        if parent in terms and terms[parent].aspect == aspect
    ]
    below = step = pairs_matrix(edges, (len(terms), len(terms)))
    while (deeper := step @ below).nnz > below.nnz:
        below = deeper
    full = below @ direct
    used = np.flatnonzero(np.diff(full.indptr))
    ids, full = np.array(list(terms))[used].tolist(), full[used]
    names, aspects = [terms[t].name for t in ids], [terms[t].aspect for t in ids]
    return GeneSets(release, ids, names, aspects, list(column_of), full.indptr, full.indices)


@functools.cache
def builtin_go() -> GeneSets:
    rows = snapshot_rows("go")
    terms = {row[0]: GoTerm(row[1], row[2], row[3].split()) for row in rows}
    annotations = {row[0]: row[4].split() for row in rows}
    return propagate(f"Gene Ontology {snapshot_versions()['go_release']}", terms, annotations)


def _read_obo(path: Path) -> tuple[str, dict[str, GoTerm], dict[str, str]]:
    """Return the release, the live terms, and the live id for each alternative or replaced one."""
    stanzas: list[dict[str, list[str]]] = [{}]
    for line in read_lines(path, None, []):
        if line.startswith("["):
            stanzas.append({})
        elif ": " in line:
            key, value = line.strip().partition(":")[::2]
            stanzas[-1].setdefault(key, []).append(value.strip())
    terms: dict[str, GoTerm] = {}
    main_ids: dict[str, str] = {}
    for stanza in stanzas[1:]:
        if "id" in stanza and "replaced_by" in stanza:
            old_ids = [*stanza["id"], *stanza.get("alt_id", [])]
            main_ids |= dict.fromkeys(old_ids, stanza["replaced_by"][0].partition(" ")[0])
        aspect = ASPECTS.get(stanza.get("namespace", [""])[0])
        if aspect and "id" in stanza and stanza.get("is_obsolete") != ["true"]:
            related = [value.split() for value in stanza.get("relationship", [])]
            parents = [word for value in stanza.get("is_a", []) for word in value.split()[:1]]
            parents += [words[1] for words in related if len(words) > 1 and words[0] in _RELATIONS]
            terms[stanza["id"][0]] = GoTerm(stanza.get("name", [""])[0], aspect, parents)
            main_ids |= dict.fromkeys(stanza.get("alt_id", []), stanza["id"][0])
    if not terms:
        raise InputError(f"{path} has no GO terms. Set `go_obo` to a file such as go-basic.obo.")
    for old in main_ids:
        seen = {old}
        while main_ids[old] in main_ids and main_ids[old] not in seen:  # replaced in its turn
            seen.add(main_ids[old])
            main_ids[old] = main_ids[main_ids[old]]
    return stanzas[0].get("data-version", [path.name])[0], terms, main_ids


def read_go(obo: Path, gaf: Path) -> GeneSets:
    release, terms, main_ids = _read_obo(obo)
    annotations: dict[str, list[str]] = {}
    for number, line in enumerate(read_lines(gaf, None, []), start=1):
        if line.strip() and not line.startswith("!"):
            cells = line.split("\t")
            if len(cells) < 9:
                raise InputError(
                    f"{gaf}, line {number} has {len(cells)} of GAF's 17 columns. Check `go_gaf`."
                )
            # ND records that nothing is known, which must not put a gene in the background.
            if "NOT" not in cells[3].split("|") and cells[6] != "ND":
                annotations.setdefault(main_ids.get(cells[4], cells[4]), []).append(cells[2])
    if not any(term in terms for term in annotations):
        raise InputError(f"{gaf} annotates no term of {obo}. Take both from one GO release.")
    return propagate(f"Gene Ontology {release}, with {gaf.name}", terms, annotations)


def from_mapping(sets: Mapping[str, Iterable[str]]) -> GeneSets:
    terms = {str(name): GoTerm(str(name), "", []) for name in sets}
    annotations = {str(name): list(map(str, genes)) for name, genes in sets.items()}
    return propagate("the given sets", terms, annotations)


def read_gmt(path: Path, notices: list[Notice] | None = None) -> GeneSets:
    """Read gene sets from a GMT file, or from a table of terms and genes."""
    sets = read_sets(path, [] if notices is None else notices)
    terms = {name: GoTerm(description or name, "", []) for name, (description, _) in sets.items()}
    return propagate(path.name, terms, {name: genes for name, (_, genes) in sets.items()})


# The gene sets of a study, matched to its genes

GO = "go"  # among `gene_sets`, it stands for the Gene Ontology


def named_as(gene_sets: GeneSets, genes: Iterable[str], organism: str = HUMAN) -> GeneSets:
    """Return the sets restricted to `genes`, with their members spelled as `genes` does.

    Names match exactly, or through their current symbol. A mouse gene is in a human set through
    its orthologue, and any other organism's by its spelling in any case.
    """
    wanted, columns_of = list(dict.fromkeys(genes)), dict[str, list[int]]()
    is_human_set = sum(gene.isupper() for gene in gene_sets.genes) > len(gene_sets.genes) / 2
    by_orthologue = organism == MOUSE and is_human_set
    index = genes_of(HUMAN if by_orthologue else organism)
    for column, gene in enumerate(gene_sets.genes):
        for key in {gene.upper(), index.find(gene).symbol.upper() if index else ""} - {""}:
            columns_of.setdefault(key, []).append(column)
    pairs = []
    for position, gene in enumerate(wanted):
        if by_orthologue:
            keys = set(mouse_genes().orthologues(gene))
        else:
            keys = {gene, index.find(gene).symbol if index else ""}
        pairs += [(column, position) for key in keys for column in columns_of.get(key.upper(), [])]
    full = (
        gene_sets.membership() @ pairs_matrix(pairs, (len(gene_sets.genes), len(wanted)))
    ).astype(bool)
    labels = (gene_sets.terms, gene_sets.names, gene_sets.aspects)
    return GeneSets(gene_sets.release, *labels, wanted, full.indptr, full.indices)


def sets_for(
    libraries: Sequence[str],
    config: Mapping[str, Any],
    genes: Sequence[str],
    organism: str,
    notices: list[Notice],
) -> GeneSets:
    """Return the libraries as one. Each is `GO` or a local GMT file."""
    parts = []
    for library in libraries:
        if library != GO:
            source = read_gmt(Path(library), notices)
        elif config["go_obo"]:
            source = read_go(Path(config["go_obo"]), Path(config["go_gaf"]))
        else:
            source = builtin_go()
            notices += _human_terms_warning(organism)
        parts.append(named_as(source, genes, organism))
        if not parts[-1].members.size:
            notices.append(_no_overlap_notice(library, source, genes))
    return GeneSets.join(parts)


def _no_overlap_notice(library: str, source: GeneSets, genes: Sequence[str]) -> Notice:
    problem = f"No gene of the table is in {source.release}, so its enrichment will be empty."
    if library == GO:
        return Notice(f"{problem} See `id_table` and `gene_sets`.")
    return warning(
        f"{problem} That file has {some_of(source.genes[:3])}, and the table {some_of(genes[:3])}. "
        "Name the genes alike in both, or give the table's symbols in `id_table`."
    )


def _human_terms_warning(organism: str) -> list[Notice]:
    if organism == HUMAN:
        return []
    stand_in = (
        "its human orthologue" if organism == MOUSE else "the human gene that is spelled alike"
    )
    return [
        warning(
            "the genes are not known to be human, and the built-in GO is. Enrichment assumes that "
            f"each has the terms of {stand_in}. For the organism's own terms, "
            "set `go_obo` and `go_gaf`."
        )
    ]


# A user's own file: GMT, GMX, or a table of term and gene

Rows = list[list[str]]
NamedSet = tuple[str, str, list[str]]  # its name, its description and its genes

_WEIGHT = re.compile(r"([,;] ?-?\d+(\.\d+)?|(^|[:| ])-?\d+\.\d+)(e-?\d+)?$", re.IGNORECASE)
_SAMPLE_SIZE = 300  # cells of a column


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
    some = [cell for cell in cells[:: len(cells) // _SAMPLE_SIZE + 1] if cell]
    firsts = [[*_genes_in([cell]), ""][0] for cell in some]
    return sum(bool(x and human_genes().find(x.upper()).symbol) for x in firsts) / max(len(some), 1)


def _are_pairs(rows: Rows) -> bool:
    """Whether each line has one gene of a set, so that the sets' names repeat."""
    if len(rows) < 2 or len({len(row) for row in rows[1:]}) > 1 or len(rows[1]) < 2:
        return False
    headings = list(map(squashed, rows[0]))
    has_terms = any(map(vocabulary.TERM_HEADING.fullmatch, headings))
    if has_terms and any(map(vocabulary.MEMBER_HEADING.fullmatch, headings)):
        return True
    # In GMT the second column is a description, which may well repeat.
    places = (0, 1) if len(rows[1]) == 2 else (0,)
    return any(len({row[index] for row in rows}) <= len(rows) / 2 for index in places)


def _from_pairs(rows: Rows) -> Iterator[NamedSet]:
    headings = list(map(squashed, ["", *rows[0]][-len(rows[1]) :]))  # R leaves out the corner
    columns = [list(column) for column in zip(*rows[1:], strict=True)]

    def as_genes(index: int) -> tuple[bool, bool, int]:
        has_telling_name = bool(vocabulary.MEMBER_HEADING.fullmatch(headings[index]))
        return has_telling_name, _gene_share(columns[index]) > 0.5, len(set(columns[index]))

    def as_terms(index: int) -> tuple[bool, bool]:
        has_telling_name = bool(vocabulary.TERM_HEADING.fullmatch(headings[index]))
        return has_telling_name, len(set(columns[index])) > 1

    of_genes = max(range(len(columns)), key=as_genes)
    of_terms = max((index for index in range(len(columns)) if index != of_genes), key=as_terms)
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
