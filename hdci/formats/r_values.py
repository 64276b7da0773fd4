"""R's saved values as plain Python ones. Whatever can hold no table is passed over."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hdci.formats.elements import FEWEST_COLUMNS
from hdci.formats.layout import is_id_heading
from hdci.formats.libraries import optional_library
from hdci.formats.textfiles import checked_chunks


class RValue:
    """One node of what the rdata package has parsed. A part that is absent is `NULL`."""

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
            return {name or str(at): RValue(node) for at, (name, node) in pairs}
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
            elif width < FEWEST_COLUMNS:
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
        # Numbers are ids, such as Entrez's, unless a column names the rows. Then R only counts.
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
