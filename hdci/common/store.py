"""A cache for the costly stages of an analysis, so that each is computed once."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

Value = TypeVar("Value")


class Store:
    """Cached stages, by name. The workflow's subclass loads them from earlier jobs' files."""

    def __init__(self, known: Mapping[str, Any] | None = None) -> None:
        self._stages = dict(known or {})

    def get(self, stage: str, compute: Callable[[], Value]) -> Value:
        """Return a stage, and call `compute` for it if the store does not have it."""
        if stage not in self._stages:
            self._stages[stage] = self._obtain(stage, compute)
        return self._stages[stage]

    def keep(self, stages: Mapping[str, Any]) -> None:
        """Add stages that are already computed."""
        self._stages.update(stages)

    def copy(self) -> "Store":
        return Store(self._stages)

    def _obtain(self, stage: str, compute: Callable[[], Any]) -> Any:
        return compute()
