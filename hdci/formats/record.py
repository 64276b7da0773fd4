"""`Table`, which every parser returns, and `InMemory`, an input table that is not a file."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from hdci.common.arrays import Floats
from hdci.common.errors import InputError


class DeclaredLayout(NamedTuple):
    """The column layout that a format such as GCT declares.

    Genes are in rows, with their ids first. Then come `annotations` columns, and the samples.
    With `accessions`, only the columns headed GSM… are samples.
    """

    format: str
    annotations: int = 0
    samples: int | None = None
    accessions: bool = False


@dataclass(frozen=True)
class Table:
    """Numbers with names on both sides, and any annotation columns beside them.

    `faults` has the error for the first non-numeric cell in each column. Such a cell is NaN in
    `values`, and the error is raised only if its column is used.
    """

    corner: str
    row_names: list[str]
    column_names: list[str]
    values: Floats
    annotations: dict[str, list[str]]
    declared: DeclaredLayout | None
    faults: dict[int, InputError]


def made_unique(names: list[str]) -> list[str]:
    """Call a repeated name NAME~2, NAME~3 and so on."""
    taken, seen, unique = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name}~{seen[name]}" in taken:
            seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}~{seen[name]}")
    return unique


@dataclass(frozen=True)
class InMemory:
    """A DataFrame with samples in rows, or an AnnData. Messages call it by its `name`."""

    name: str
    content: Any

    def __str__(self) -> str:
        return self.name

    @property
    def is_anndata(self) -> bool:
        return hasattr(self.content, "obs")


TableSource = Path | InMemory
