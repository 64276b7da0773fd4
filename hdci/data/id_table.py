"""Name the rows from a table of ids: the user's own, or a GEO platform's annotation."""

import re
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, warning
from hdci.formats.cells import text_of
from hdci.formats.opening import read_grid
from hdci.formats.record import made_unique
from hdci.genes.identifiers import Match, human_genes, recognise
from hdci.genes.naming import Naming, accession_column, symbol_column, symbols_in


def _columns_for(
    path: Path, ids: Sequence[str], encoding: str | None, notices: list[Notice]
) -> dict[str, list[str]]:
    """Return the id table's other columns, with a cell for each of `ids`."""
    grid = read_grid(path, encoding, notices)
    width = len(grid.header)
    if width < 2:
        raise InputError(f"{path} needs two columns: each id, and its gene symbol.")
    # The header is optional, so it counts as a row too.
    body = (row.cells for row in chain(grid.preview, grid.rest))
    rows = [[*map(text_of, cells), *[""] * width][:width] for cells in chain([grid.header], body)]
    bare = [re.sub(r"\.\d+$", "", name) for name in ids]
    wanted = {*ids, *bare}
    key = max(range(width), key=lambda index: len(wanted.intersection(row[index] for row in rows)))
    entries: dict[str, list[str]] = {}
    for row in rows:
        # A probe of several genes may have a line for each.
        known = entries.setdefault(row[key], row)
        known[:] = [a if a == b else f"{a} /// {b}" for a, b in zip(known, row, strict=True)]
    if not wanted & entries.keys():
        raise InputError(f"No column of {path} has any of the table's ids ({some_of(ids)}).")
    blank = [""] * width
    matched = [entries.get(a) or entries.get(b, blank) for a, b in zip(ids, bare, strict=True)]
    headings = made_unique(grid.header)
    return {
        headings[index]: [row[index] for row in matched] for index in range(width) if index != key
    }


def names_any(path: Path, ids: Sequence[str], encoding: str | None) -> bool:
    """Whether the id table's first column has any of these ids."""
    grid, wanted = read_grid(path, encoding, []), set(ids)
    return any(row.first in wanted for row in chain(grid.preview, grid.rest))


def name_from_table(
    path: Path, ids: Sequence[str], encoding: str | None, organism: str, notices: list[Notice]
) -> Naming:
    """Name the rows from an id table. Its symbols are kept as they are written."""
    columns = _columns_for(path, ids, encoding, notices)
    heading, translated = symbol_column(columns), None
    if heading is None and (heading := accession_column(columns)) is not None:
        found = ([human_genes().find(x).symbol for x in symbols_in(y)] for y in columns[heading])
        translated = [list(filter(None, symbols)) for symbols in found]
    if heading is None or (translated is not None and not any(translated)):
        heading, translated = next(iter(columns)), None
        notices.append(
            warning(
                f"no column of {path} looks like gene symbols, so {heading!r} was used as it "
                "stands. Head the right column `symbol`."
            )
        )
    names = translated or [symbols_in(cell) for cell in columns[heading]]
    firsts = [each[0] if each else "" for each in names]
    naming = Naming(recognise(firsts) if organism == "auto" else organism)
    for first, each in zip(firsts, names, strict=True):
        naming.add(Match((first,), "id table") if first else Match((), "unknown"), first, each[1:])
    notices.append(
        Notice(
            f"{path}, column {heading!r}, names {sum(map(bool, firsts)):,} of the {len(ids):,} "
            "rows."
        )
    )
    return naming
