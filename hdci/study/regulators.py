"""Find the rows of the only genes that may predict."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hdci.arrays import Indices
from hdci.config.resolve import BUILTIN_REGULATORS
from hdci.errors import InputError, some_of
from hdci.formats.rows import text_of
from hdci.formats.textfiles import read_lines
from hdci.genes.organism import HUMAN
from hdci.study.features import Features
from hdci.study.targets import rows_named

_TRANSCRIPTION_FACTOR = "GO:0003700"  # DNA-binding transcription factor activity
_MOST_NAMED = 20


def _transcription_factors(features: Features, notices: list[str]) -> list[int]:
    from hdci.genes.gene_sets import builtin_go, named_as

    is_human = features.organism == HUMAN
    sets = named_as(builtin_go(), features.genes, human=is_human)
    term = sets.terms.index(_TRANSCRIPTION_FACTOR)
    genes = [sets.genes[at] for at in sets.members[sets.starts[term] : sets.starts[term + 1]]]
    if not genes:
        raise InputError(
            "`regulators`: no gene of the table is a known human transcription factor. Give a "
            "list of your own, or name the rows with `id_table`."
        )
    spelled = "" if is_human else " They are those spelled like a human one."
    notices.append(
        f"The regulators are the table's {len(genes):,} transcription factors, by "
        f"{_TRANSCRIPTION_FACTOR} in {sets.release}.{spelled}"
    )
    return [row for gene in genes for row in features.rows_of_gene[gene]]


def _names_in(path: Path, encoding: str | None, notices: list[str]) -> list[str]:
    """The first cell of each line."""
    cells = (re.split("[\t,;]", line)[0] for line in read_lines(path, encoding, notices))
    names = (text_of(cell).strip('"') for cell in cells)
    return [name for name in names if name and not name.startswith("#")]


def rows_for(names: Sequence[str], features: Features) -> tuple[dict[str, list[int]], list[str]]:
    """Return the rows of each name that has some, and the names that have none."""
    row_of = {name: row for row, name in enumerate(features.ids)}
    found, absent = {}, []
    for name in dict.fromkeys(names):
        if name in row_of and f"{name}~2" not in row_of:
            rows = [row_of[name]]
        else:
            try:
                rows = features.rows_of_gene.get(name) or rows_named(name, features)
            except InputError:  # an alias of several genes
                rows = []
        if rows:
            found[name] = rows
        else:
            absent.append(name)
    return found, absent


def regulator_rows(
    given: str | Sequence[str], features: Features, encoding: str | None, notices: list[str]
) -> Indices:
    """`given` is "tf", the path of a file with a name on each line, or the names."""
    if given == BUILTIN_REGULATORS:
        return np.unique(_transcription_factors(features, notices))
    place = given if isinstance(given, str) else "`regulators`"
    names = _names_in(Path(given), encoding, notices) if isinstance(given, str) else given
    found, absent = rows_for(names, features)
    if not found:
        raise InputError(
            f"{place}: none of these names is in the expression table: {some_of(names)}. Give "
            f"gene symbols or ids such as {some_of(features.ids[:2])}, a file of them, or tf."
        )
    notices.append(f"{place}: {len(found):,} regulators, which alone may predict.")
    if absent:
        notices.append(
            f"{place}: {len(absent):,} not found in the table: {some_of(absent, _MOST_NAMED)}."
        )
    return np.unique([row for rows in found.values() for row in rows])
