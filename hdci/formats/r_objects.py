"""Tables from R's .rds and .RData files: plain ones, and those inside Bioconductor's classes."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice
from hdci.formats import limits
from hdci.formats.elements import FEWEST_COLUMNS, Wanted, choose_element, elements_named
from hdci.formats.frames import frame_grid
from hdci.formats.libraries import reading
from hdci.formats.r_values import NULL, RValue, read_r
from hdci.formats.record import Declared
from hdci.formats.rows import Grid

_DEEPEST = 4  # lists within lists


class _Container(NamedTuple):
    """A class that has genes in rows. `main` names the assay that it is meant to be read by."""

    name: str
    assays: dict[str, RValue]
    main: str | None
    genes: RValue
    samples: RValue
    row_names: list[str | None]


class _Element(NamedTuple):
    """A matrix or a data frame, with its number of rows and of columns of numbers."""

    value: RValue
    shape: tuple[int, ...]
    is_plausible: bool
    container: _Container | None = None
    row_names: list[str | None] | None = None


def _container(value: RValue) -> _Container | None:
    members, name = value.members, some_of(value.classes)
    if "assayData" in value.slots:
        genes, samples = (value.slot(x, "data") for x in ("featureData", "phenoData"))
        return _Container(name, value.slot("assayData").members, "exprs", genes, samples, [])
    if "assays" in value.slots and "colData" in value.slots:
        assays, ranges = value.slot("assays"), value.slot("rowRanges")
        # Before Bioconductor 3.10 the list of assays stood in an environment.
        listed = assays.slots.get("data") or assays.slot(".xData").members.get(".->data", NULL)
        genes = (ranges if ranges.slots else value).slot("elementMetadata")
        places = (
            value.slot("NAMES"),
            ranges.slot("partitioning", "NAMES"),
            ranges.slot("ranges", "NAMES"),
        )
        row_names = next((each.texts for each in places if each.texts), [])
        main = "counts" if name == "DESeqDataSet" else None
        return _Container(
            name, listed.slot("listData").members, main, genes, value.slot("colData"), row_names
        )
    for main, samples_name, classes in (
        ("counts", "samples", {"DGEList"}),
        ("E", "targets", {"EList", "EListRaw"}),
    ):
        if value.classes & classes:
            return _Container(
                name, members, main, members.get("genes", NULL), members.get(samples_name, NULL), []
            )
    return None


def _elements(value: RValue, name: str = "", depth: int = 0) -> Iterator[tuple[str, _Element]]:
    prefix = f"{name}$" if name else ""
    if container := _container(value):
        for assay, matrix in container.assays.items():
            if matrix.shape:
                is_main = container.main == assay or container.main not in container.assays
                yield prefix + assay, _Element(matrix, matrix.shape, is_main, container)
    elif value.shape:
        yield name or "matrix", _Element(value, value.shape, value.shape[1] >= FEWEST_COLUMNS)
    elif (frame := value.frame()) is not None:
        shape = frame.select_dtypes("number").shape
        yield name or "table", _Element(value, shape, shape[1] >= FEWEST_COLUMNS)
        row_names = value.slot("row.names").texts
        for member, part in value.members.items():
            if part.shape and part.shape[1] >= FEWEST_COLUMNS:
                yield prefix + member, _Element(part, part.shape, True, None, row_names)
    elif depth < _DEEPEST and value.type != "ENV":
        for member, part in value.members.items():
            yield from _elements(part, prefix + member, depth + 1)


def _all_elements(path: Path, kind: str) -> dict[str, _Element]:
    content = read_r(path, kind)
    if not (elements := dict(_elements(content))):
        classes = some_of(
            {x for each in [content, *content.members.values()] for x in each.classes}
        )
        instead = f", but {classes}" if classes else ""
        raise InputError(
            f"{path} holds no table that hdci can read{instead}. In R, "
            'save the values as a matrix, as in saveRDS(as.matrix(assay(x)), "table.rds").'
        )
    return elements


def _described(elements: dict[str, _Element]) -> dict[str, str]:
    return {name: "{:,} × {:,}".format(*each.shape) for name, each in elements.items()}


def _plausible(elements: dict[str, _Element]) -> list[str]:
    """Return those that could be the expression. A far narrower frame of as many rows is traits."""
    shapes = {name: each.shape for name, each in elements.items() if each.is_plausible}
    return [
        name
        for name, (rows, columns) in shapes.items()
        if elements[name].value.shape
        or not any(other[0] == rows and other[1] > 10 * columns for other in shapes.values())
    ]


def _assay(element: _Element, container: _Container) -> tuple[pd.DataFrame, int]:
    """Return an assay behind its genes' annotation, and the number of annotation columns."""
    table, genes = element.value.matrix(), container.genes.frame()
    if container.row_names:
        table.index = pd.Index(container.row_names)
    if names := container.samples.slot("rownames").texts:
        table.columns = pd.Index(names)
    genes = (
        genes.set_axis(table.index) if genes is not None and len(genes) == len(table) else table[[]]
    )
    return pd.concat([genes, table], axis=1).rename_axis("gene"), genes.shape[1]


def r_grid(path: Path, kind: str, wanted: Wanted, notices: list[Notice]) -> Grid:
    with reading(path, "R"):
        elements = _all_elements(path, kind)
        name = choose_element(path, _described(elements), _plausible(elements), wanted, notices)
        element = elements[name]
        limits.check(path, "values", element.shape[0] * element.shape[1], limits.VALUES)
        if element.container:
            frame, annotations = _assay(element, element.container)
            return frame_grid(path, frame, Declared(element.container.name, annotations))
        if not element.value.shape:
            return frame_grid(path, element.value.frame())
        frame = element.value.matrix()
        return frame_grid(path, frame.set_axis(element.row_names) if element.row_names else frame)


def _sample_table(element: _Element) -> pd.DataFrame | None:
    """Return a data frame as it is, and for an assay the table of its samples."""
    if not element.container:
        return element.value.frame()
    samples = element.container.samples.frame()
    if samples is None:
        return None
    names = _assay(element, element.container)[0].columns[-element.shape[1] :]
    names = names.rename(None if "sample" in samples else "sample")
    return samples.set_axis(names) if len(samples) == len(names) else samples


def _beside(expression: str, elements: dict[str, _Element], tables: list[str]) -> list[str]:
    """Return the tables that could describe the samples of an expression table."""
    if elements[expression].container and expression in tables:
        return [expression]
    others = [x for x in tables if x != expression and not elements[x].container]
    rows, columns = elements[expression].shape
    by_columns = [name for name in others if elements[name].shape[0] == columns]
    return by_columns or [name for name in others if elements[name].shape[0] == rows]


def r_samples(
    path: Path, kind: str, expression: str | None, wanted: Wanted, notices: list[Notice]
) -> pd.DataFrame:
    """Return the wanted sample table, or else that of the file's `expression`."""
    with reading(path, "R"):
        elements = _all_elements(path, kind)
        owners = {id(x.container): name for name, x in elements.items() if x.container}
        if len(owners) == 1:  # its assays share one table of samples
            matrices = list(owners.values())
            elements = {k: x for k, x in elements.items() if k in matrices or not x.container}
        else:
            matrices = elements_named(expression, elements) or _plausible(elements)
        tables = {name: x for name in elements if (x := _sample_table(elements[name])) is not None}
        if not tables:
            raise InputError(
                f"{path} has no table of its samples. Set `samples` to a file that has it."
            )
        plausible = {x: None for name in matrices for x in _beside(name, elements, list(tables))}
        described = {name: "{:,} × {:,}".format(*table.shape) for name, table in tables.items()}
        return tables[choose_element(path, described, list(plausible), wanted, notices)]
