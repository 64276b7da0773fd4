"""Tables from R's .rds and .RData files: plain ones, and those inside Bioconductor's classes."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice
from hdci.formats import limits
from hdci.formats.body import is_id_heading
from hdci.formats.elements import (
    MIN_COLUMNS,
    ElementChoice,
    choose_element,
    elements_named,
    optional_library,
    reading,
)
from hdci.formats.frames import frame_grid
from hdci.formats.grid import Grid
from hdci.formats.record import DeclaredLayout
from hdci.formats.textfiles import checked_chunks


class RValue:
    """A node of the tree that the rdata package parses. A missing part is `NULL`."""

    def __init__(self, node: Any) -> None:
        while node is not None and node.info.type.name in ("REF", "PROM"):
            node = node.referenced_object if node.info.type.name == "REF" else node.value[0]
        self.node, self.type = node, "NIL" if node is None else node.info.type.name

    def _pairs(self) -> Iterator[tuple[str, "RValue"]]:
        link = self
        while link.type == "LIST":
            yield _text(RValue(link.node.tag).node.value) or "", RValue(link.node.value[0])
            link = RValue(link.node.value[1])

    @cached_property
    def slots(self) -> dict[str, "RValue"]:
        """Its attributes, which for an S4 object are its slots."""
        return dict(RValue(self.node and self.node.attributes)._pairs())

    @cached_property
    def members(self) -> dict[str, "RValue"]:
        """The named parts of a list, an environment or a saved workspace."""
        if self.type == "ENV":
            table = RValue(self.node.value.hash_table)
            chains = [self.node.value.frame, *(table.node.value if table.type == "VEC" else [])]
            return dict(pair for chain in chains for pair in RValue(chain)._pairs())
        if self.type == "VEC":
            names = self.slot("names").texts or [""] * len(self.node.value)
            pairs = enumerate(zip(names, self.node.value, strict=True), start=1)
            return {name or str(index): RValue(node) for index, (name, node) in pairs}
        return dict(self._pairs())

    def slot(self, *path: str) -> "RValue":
        return self.slots.get(path[0], NULL).slot(*path[1:]) if path else self

    @property
    def texts(self) -> list[str | None]:
        return list(map(_text, self.node.value)) if self.type == "STR" else []

    @property
    def classes(self) -> set[str | None]:
        return set(self.slot("class").texts)

    @property
    def numbers(self) -> np.ndarray:
        is_number = self.type in ("REAL", "INT", "LGL")
        return (
            np.ma.filled(self.node.value.astype(float, copy=False), np.nan)
            if is_number
            else np.empty(0)
        )

    def column(self) -> Any:
        """Return a vector's cells, with a factor's as its levels."""
        if levels := self.slot("levels").texts:
            return [None if code != code else levels[int(code) - 1] for code in self.numbers]
        if self.type == "LGL":
            return [None if x != x else "TRUE" if x else "FALSE" for x in self.numbers]
        if self.classes & {"Date", "POSIXct"}:
            known = np.where(np.isfinite(self.numbers), self.numbers, np.nan)
            unit = "D" if "Date" in self.classes else "s"
            dates = pd.to_datetime(known, unit=unit, errors="coerce")
            return list(dates.strftime("%Y-%m-%d"))
        return self.texts or self._without_missing_codes()

    def _without_missing_codes(self) -> np.ndarray:
        """Return the numbers, with NaN for those that haven declares missing, after SPSS."""
        numbers = self.numbers
        is_code = np.isin(numbers, self.slot("na_values").numbers)
        if (span := self.slot("na_range").numbers).size:
            is_code |= (span[0] <= numbers) & (numbers <= span[1])
        return np.where(is_code, np.nan, numbers)

    def _columns(self) -> Iterator[tuple[str, Any]]:
        """Yield a data frame's columns. A narrow matrix among them, such as a Surv, is several."""
        for name, member in self.members.items():
            width = member.shape[1] if member.shape else 1
            if width == 1:
                yield name, member.column()
            elif width < MIN_COLUMNS:
                yield from ((f"{name}.{part}", x.to_numpy()) for part, x in member.matrix().items())

    def frame(self) -> pd.DataFrame | None:
        """Return a data.frame or Bioconductor's DataFrame, less any columns of objects."""
        is_plain = "data.frame" in self.classes
        if not is_plain and "nrows" not in self.slots:
            return None
        names = self.slot("row.names" if is_plain else "rownames")
        cells = dict((self if is_plain else self.slot("listData"))._columns())
        count = len(names.texts) or min(filter(None, map(len, cells.values())), default=0)
        frame = pd.DataFrame(
            {name: x for name, x in cells.items() if len(x) == count}, names.texts or None
        )
        # Numeric row names are ids, such as Entrez ids, unless a column already names the rows.
        has_numbers = count > 2 and names.numbers.size == count
        if has_numbers and not _has_names(frame):
            frame.index = pd.Index(names.numbers.astype(int))
        return frame

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a matrix of numbers, dense or sparse. Anything else has none."""
        is_matrix = self.type in ("REAL", "INT") or self.classes & {"dgCMatrix", "dgeMatrix"}
        sizes = self.slots.get("dim", self.slot("Dim")).numbers
        return tuple(map(int, sizes)) if is_matrix and sizes.size == 2 else ()

    def matrix(self) -> pd.DataFrame:
        values = self.slots.get("x", self).numbers
        if "p" in self.slots:
            from scipy.sparse import csc_array

            places = (self.slot(name).numbers.astype(int) for name in "ip")
            sparse = csc_array((values, *places), self.shape)
            sparse.check_format()
            values = sparse.toarray()
        names = self.slots.get("dimnames", self.slot("Dimnames"))
        rows, columns = (
            (RValue(x).texts for x in names.node.value) if names.type == "VEC" else ([], [])
        )
        numbered = [f"V{number}" for number in range(1, self.shape[1] + 1)]
        return pd.DataFrame(
            values.reshape(self.shape, order="F"), rows or None, columns or numbered
        )


NULL = RValue(None)


def _has_names(frame: pd.DataFrame) -> bool:
    texts = frame.select_dtypes(exclude="number")
    return is_id_heading(frame.columns[0]) or bool((texts.nunique() > len(frame) / 2).any())


def _text(node: Any) -> str | None:
    if node.value is None:
        return None
    try:
        return node.value.decode()
    except UnicodeDecodeError:
        return node.value.decode("cp1252", errors="replace")


def read_r(path: Path, kind: str) -> RValue:
    rdata = optional_library(path, "rdata", "r")
    for _ in checked_chunks(path, text=False):  # the library would expand it all in memory
        pass
    return RValue(
        rdata.parser.parse_file(path, extension=".rds" if kind == "rds" else ".rda").object
    )


# Finding the tables in an R object

_DEEPEST = 4  # lists within lists


class _Container(NamedTuple):
    """A Bioconductor container with genes in rows. `main` names its default assay."""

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
        yield name or "matrix", _Element(value, value.shape, value.shape[1] >= MIN_COLUMNS)
    elif (frame := value.frame()) is not None:
        shape = frame.select_dtypes("number").shape
        yield name or "table", _Element(value, shape, shape[1] >= MIN_COLUMNS)
        row_names = value.slot("row.names").texts
        for member, part in value.members.items():
            if part.shape and part.shape[1] >= MIN_COLUMNS:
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
    """Return the elements that could be the expression table, and not tables of traits."""
    shapes = {name: each.shape for name, each in elements.items() if each.is_plausible}
    return [
        name
        for name, (rows, columns) in shapes.items()
        if elements[name].value.shape
        or not any(other[0] == rows and other[1] > 10 * columns for other in shapes.values())
    ]


def _assay(element: _Element, container: _Container) -> tuple[pd.DataFrame, int]:
    """Return the genes' annotation followed by the assay, and the number of annotation columns."""
    table, genes = element.value.matrix(), container.genes.frame()
    if container.row_names:
        table.index = pd.Index(container.row_names)
    if names := container.samples.slot("rownames").texts:
        table.columns = pd.Index(names)
    genes = (
        genes.set_axis(table.index) if genes is not None and len(genes) == len(table) else table[[]]
    )
    return pd.concat([genes, table], axis=1).rename_axis("gene"), genes.shape[1]


def r_grid(path: Path, kind: str, wanted: ElementChoice, notices: list[Notice]) -> Grid:
    with reading(path, "R"):
        elements = _all_elements(path, kind)
        name = choose_element(path, _described(elements), _plausible(elements), wanted, notices)
        element = elements[name]
        limits.check(path, "values", element.shape[0] * element.shape[1], limits.VALUES)
        if element.container:
            frame, annotations = _assay(element, element.container)
            return frame_grid(path, frame, DeclaredLayout(element.container.name, annotations))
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
    path: Path, kind: str, expression: str | None, wanted: ElementChoice, notices: list[Notice]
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
