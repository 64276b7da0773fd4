"""Confidence intervals for high-dimensional linear models, and the genes that they point to."""

import importlib
from typing import TYPE_CHECKING, Any

from hdci.errors import InputError

if TYPE_CHECKING:
    from hdci.genes.enrichment import enrich
    from hdci.inference.api import confidence_intervals, discoveries
    from hdci.inference.estimators import LassoOLS, LassoPartialRidge
    from hdci.inference.intervals import Intervals
    from hdci.study.frames import read_expression
    from hdci.study.network_api import network

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Intervals",
    "LassoOLS",
    "LassoPartialRidge",
    "confidence_intervals",
    "discoveries",
    "enrich",
    "network",
    "read_expression",
]

# Imported on first use: every workflow job imports this package, and most need little of it.
_HOMES = {
    "Intervals": "inference.intervals",
    "LassoOLS": "inference.estimators",
    "LassoPartialRidge": "inference.estimators",
    "confidence_intervals": "inference.api",
    "discoveries": "inference.api",
    "enrich": "genes.enrichment",
    "network": "study.network_api",
    "read_expression": "study.frames",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hdci' has no attribute {name!r}")
    return getattr(importlib.import_module(f"hdci.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
