"""Lists of genes as users give them: the names, a file of them, or "tf"."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from hdci.common.arrays import Indices
from hdci.common.errors import InputError, did_you_mean, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.config.keys import GO_TERM, may_name_gene_sets
from hdci.config.resolve import TRANSCRIPTION_FACTORS, libraries_in
from hdci.data.features import Features, Index, rows_for
from hdci.formats import vocabulary
from hdci.formats.cells import is_counter, squashed, text_of
from hdci.formats.opening import read_grid
from hdci.formats.textfiles import binary_format, read_lines
from hdci.genes.identifiers import HUMAN, MOUSE

GeneList = str | Sequence[str]
FACTOR_TERM = "GO:0003700"  # DNA-binding transcription factor activity
_MAX_NAMED = 20
# A list as R or Python prints it.
_AS_CODE = re.compile(r"""\s*(\[\d+\] *"|(\w+ *(<-|=) *)?(c\(|\[) *["']?)""")


def _transcription_factors(role: str, features: Features, notices: list[Notice]) -> Index:
    from hdci.genes.gene_sets import builtin_go, named_as

    sets = named_as(builtin_go(), features.genes[: features.expressed], features.organism)
    term = sets.terms.index(FACTOR_TERM)
    members = np.sort(sets.members[sets.starts[term] : sets.starts[term + 1]])
    if not members.size:
        raise InputError(
            "No gene of the table is a known human transcription factor. Give a list of "
            f"{role} in place of tf, or name the rows with `id_table`."
        )
    ways = {HUMAN: "", MOUSE: " They are the orthologues of the human ones."}
    spelled = ways.get(features.organism, " They are those spelled like a human one.")
    notices.append(
        Notice(
            f"The {role} are the table's {members.size:,} transcription factors, by {FACTOR_TERM} "
            f"in {sets.release}.{spelled}"
        )
    )
    return {sets.genes[index]: features.rows_of_gene[sets.genes[index]] for index in members}


def _lines_of(path: Path, encoding: str | None, notices: list[Notice]) -> list[list[str]]:
    """Return the cells of each line, from text or from a spreadsheet."""
    if binary_format(path):
        grid = read_grid(path, encoding, notices)
        return [
            grid.header,
            *([*map(text_of, row.cells)] for row in chain(grid.preview, grid.rest)),
        ]
    lines = [
        line.strip("\n") for line in read_lines(path, encoding, notices) if not line.startswith("#")
    ]
    if any(_AS_CODE.match(line) for line in lines[:1]):
        return [[a or b for a, b in re.findall(r""""([^"]+)"|'([^']+)'""", " ".join(lines))]]
    separator = "[\t,;]" if re.search("[\t,;]", "".join(lines)) else r"\s+"
    cells = (
        [text_of(cell).strip("\"'") for cell in re.split(separator, line.strip(" "))]
        for line in lines
    )
    return [each for each in cells if any(each)]


def _names_in(
    path: Path, features: Features, encoding: str | None, notices: list[Notice]
) -> list[str]:
    """Return the gene names in a file: its only line, or else the column with the most genes."""
    lines = _lines_of(path, encoding, notices)
    if len(lines) < 2:
        return [name for line in lines for name in line if name]
    if len(lines[0]) < len(lines[1]):  # R leaves out the corner cell
        lines[0].insert(0, "")
    columns = [list(filter(None, column)) for column in zip_longest(*lines, fillvalue="")]
    named = [
        each
        for each in columns
        if not (is_counter(each) or (len(each) > 2 and is_counter(each[1:])))
    ]
    if not named:
        raise InputError(f"{path} holds only row numbers. Save the genes' names in it.")
    found = rows_for([name for column in named for name in column], features)
    counts = [sum(name in found for name in column) for column in named]
    names = next(
        column for column, count in zip(named, counts, strict=True) if count >= 0.8 * max(counts)
    )
    has_heading = (
        vocabulary.GENE_LIST_HEADING.fullmatch(squashed(names[0]))
        and names[0] not in features.genes
    )
    return names[1:] if has_heading else names


def rows_listed(
    role: str, given: GeneList, features: Features, encoding: str | None, notices: list[Notice]
) -> Index:
    """Return the rows of each name that is in the table. `role` says what the genes are for."""
    if given == TRANSCRIPTION_FACTORS:
        return _transcription_factors(role, features, notices)
    source = f" in {given}" if isinstance(given, str) else ""
    names = _names_in(Path(given), features, encoding, notices) if isinstance(given, str) else given
    found = rows_for(names, features)
    absent = [name for name in dict.fromkeys(names) if name not in found]
    if not found:
        raise InputError(
            f"None of the {role}{source} is in the expression table: {some_of(names) or 'none'}. "
            f"Give gene symbols or ids such as {some_of(features.ids[:2])}, a file of them, or tf."
        )
    if absent:
        notices.append(
            warning(
                f"{len(absent):,} of the {len(found) + len(absent):,} {role}{source} were not "
                f"found in the table: {some_of(absent, _MAX_NAMED)}."
            )
        )
    return found


def _with_sets_spelled_out(
    names: Sequence[str], config: Mapping[str, Any], features: Features, notices: list[Notice]
) -> list[str]:
    """Expand each GO term or gene set's name to its genes in the table."""
    from hdci.genes.gene_sets import GO, sets_for  # it loads SciPy

    genes, found = features.genes[: features.expressed], rows_for(names, features)
    libraries = libraries_in(config) if config.get("gene_sets") else []
    if any(map(GO_TERM.fullmatch, names)) and GO not in libraries:
        libraries = [*libraries, GO]
    sets = sets_for(libraries, {"go_obo": None, **config}, genes, features.organism, [])
    place_of = {term.casefold(): index for index, term in enumerate(sets.terms)}
    spelled_out = []
    for name in names:
        index = None if name in found else place_of.get(name.casefold())
        if index is None and name not in found and (GO_TERM.fullmatch(name) or len(names) == 1):
            raise InputError(
                f"`regulators`: {name} is no gene of the table, and no set in {sets.release}."
                f"{did_you_mean(name, sets.terms, count=1)} Check its spelling."
            )
        if index is None:
            spelled_out.append(name)
            continue
        members = [sets.genes[x] for x in sets.members[sets.starts[index] : sets.starts[index + 1]]]
        if not members:
            raise InputError(f"`regulators`: no gene of {name} is in the table. Name another set.")
        about = "" if sets.names[index] == sets.terms[index] else f" ({sets.names[index]})"
        notices.append(Notice(f"The table has {counted(len(members), 'gene')} of {name}{about}."))
        spelled_out += members
    return spelled_out


def regulator_rows(config: Mapping[str, Any], features: Features, notices: list[Notice]) -> Indices:
    """Return the rows that the setting `regulators` names."""
    given = config["regulators"]
    if may_name_gene_sets(config):
        given = _with_sets_spelled_out(given, config, features, notices)
    listed = rows_listed("regulators", given, features, config.get("encoding"), notices)
    rows = np.unique(
        [row for own in listed.values() for row in features.expressed_among(own) or own]
    )
    genes = len({features.genes[row] for row in rows})
    notices.append(
        Notice(f"Only {genes:,} regulators may predict. Other genes are not adjusted for.")
    )
    return rows
