"""Which of a table's columns holds the names, which are annotation, and which hold values."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hdci.common.errors import InputError
from hdci.formats.cells import is_counter, is_missing, is_number, squashed, text_of
from hdci.formats.record import Declared
from hdci.formats.rows import Grid

# Annotation columns that may hold numbers, such as featureCounts' and biomaRt's.
_ANNOTATION = re.compile(
    r"(ncbi|entrez|hgnc)(gene)?(id)?|geneid|(gene|transcript|effective)?(length|width|start|end)"
    r"(position|bp)?|stop|chr(om(osome)?(name)?)?|strand|(percentage)?(gene)?gc(content)?"
    r"|description|(gene)?(symbol|name)|notes?|comments?"
    r"|reverse|(potential)?contaminant|onlyidentifiedbysite"
)
# A spreadsheet's totals, and HTSeq's and STAR's counts of reads that belong to no gene.
SUMMARY = re.compile(
    r"(grand )?totals?:?|sum|mean|average|median|(max |plate )?lod"
    r"|__[a-z_]+|N_(unmapped|multimapping|noFeature|ambiguous)",
    re.IGNORECASE,
)
_ID_HEADING = re.compile(
    r"|x|x1|unnamed0|index|no|nr|number|.*(ids?|ref|name|names)"
    r"|(gene|entrez|probe|feature|transcript|row|sample|patient|subject)[a-z]*"
)
_PREVIEW_CELLS = 50_000


class Layout(NamedTuple):
    """Positions of columns. `names` is None where the rows have no names."""

    names: int | None
    annotations: list[int]
    numeric: list[int]


def _declared_layout(grid: Grid, declared: Declared) -> Layout:
    others = [at for at, name in enumerate(grid.header) if at and name]
    numeric = others[declared.annotations :]
    if declared.accessions:
        numeric = [at for at in others if grid.header[at].startswith("GSM")]
        if not numeric:
            raise InputError(
                f"{grid.path} is a SOFT file with no table of samples. For a series, use its "
                "series matrix."
            )
    if declared.samples not in (None, len(numeric)):
        if declared.samples != len(others):  # some writers leave the descriptions out
            raise InputError(
                f"{grid.path} has {len(numeric)} columns of samples, but line 2 says "
                f"{declared.samples}. Mend that line, or the header."
            )
        numeric = others
    return Layout(0, sorted(set(others) - set(numeric)), numeric)


def _is_text(cells: list[Any]) -> bool:
    return sum(map(is_number, cells)) < len(cells) / 2


def _is_whole(cells: list[Any]) -> bool:
    return all(text_of(cell).isdigit() for cell in cells)


def _distinct_share(cells: list[Any]) -> float:
    return len(set(map(text_of, cells))) / max(len(cells), 1)


def is_id_heading(heading: str) -> bool:
    return bool(_ID_HEADING.fullmatch(squashed(heading)))


def template_of(heading: str) -> str:
    return re.sub(r"\d+", "0", heading)


def _holds_ids(
    heading: str, cells: list[Any], others: dict[str, list[Any]], is_gene: Callable[[str], bool]
) -> bool:
    """Is a first column of numbers a column of ids, and not one more column of values?"""
    if any(is_number(cell) and not text_of(cell).isdigit() for cell in cells):
        return False
    if not _is_whole(cells) or not others:
        return True
    if is_gene(heading) or (heading and template_of(heading) in map(template_of, others)):
        return is_counter(cells) and len(cells) > 3
    if is_id_heading(heading):
        return True
    ours = np.array([float(text_of(cell)) for cell in cells])
    if _distinct_share(cells) < 1 or not ours.size:
        return False
    theirs = [float(text_of(x)) for each in others.values() if _is_whole(each) for x in each]
    if len(theirs) < ours.size * len(others) / 2 or (np.diff(ours) > 0).all():
        return True
    return not 0.1 < (np.median(ours) + 1) / (np.median(theirs) + 1) < 10


def find_layout(grid: Grid, is_gene: Callable[[str], bool]) -> Layout:
    """Return what each column holds. `is_gene` says whether a heading is a gene's symbol."""
    if grid.declared:
        return _declared_layout(grid, grid.declared)
    header, rows = grid.header, grid.preview[: max(_PREVIEW_CELLS // len(grid.header), 5)]
    columns = {
        at: [row.cells[at] for row in rows if at < len(row.cells) and not is_missing(row.cells[at])]
        for at in range(len(header))
    }
    used = [at for at, cells in columns.items() if cells or header[at]]
    texts = [at for at in used if _is_text(columns[at])]
    first, rest = used[0], {header[at]: columns[at] for at in used[1:50] if at not in texts}

    # Text that repeats, such as a chromosome or a group, names nothing.
    distinct = [at for at in texts if _distinct_share(columns[at]) > 0.5]
    names = next(iter(distinct or texts), None)
    if first in texts and _distinct_share(columns[first]) > 0.2:
        names = first
    elif first not in texts and _holds_ids(header[first], columns[first], rest, is_gene):
        if distinct and is_counter(columns[first]):
            used.remove(first)
        else:
            names = first

    annotations = {*texts}
    for at in used:
        # Ids and positions are whole numbers. A column of fractions is judged by its values later.
        is_described = _ANNOTATION.fullmatch(squashed(header[at])) and not is_gene(header[at])
        is_described = is_described and all(
            text_of(x).lstrip("-").isdigit() or not is_number(x) for x in columns[at]
        )
        # MaxQuant writes a count for each protein of a group.
        has_lists = any(re.fullmatch(r"\d+(;\d+)+", str(cell)) for cell in columns[at])
        if is_described or has_lists or SUMMARY.fullmatch(header[at]):
            annotations.add(at)
    numeric = [at for at in used if at not in annotations and at != names]
    return Layout(names, sorted(annotations - {names}), numeric)
