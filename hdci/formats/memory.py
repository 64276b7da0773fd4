"""A table that a Python caller holds, in the place of a file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any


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
