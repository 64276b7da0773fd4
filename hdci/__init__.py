"""Confidence intervals for high-dimensional linear models, and the genes that they point to."""
# ruff: noqa: F401

import importlib
from typing import TYPE_CHECKING, Any

from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.common.version import __version__

if TYPE_CHECKING:
    from hdci.arrays import confidence_intervals, discoveries, enrich, network, validate
    from hdci.lpr.regressors import LassoOLS, LassoPartialRidge
    from hdci.stats.intervals import Intervals
    from hdci.study import Answer, Study, evaluate, predict, read_expression

# Imported on first use: every workflow job imports this package, and most need little of it.
_HOMES = {
    "Answer": "study",
    "Study": "study",
    "Intervals": "stats.intervals",
    "LassoOLS": "lpr.regressors",
    "LassoPartialRidge": "lpr.regressors",
    "confidence_intervals": "arrays",
    "discoveries": "arrays",
    "enrich": "arrays",
    "evaluate": "study",
    "network": "arrays",
    "predict": "study",
    "read_expression": "study",
    "validate": "arrays",
}
__all__ = ["InputError", "Notice", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hdci' has no attribute {name!r}")
    return getattr(importlib.import_module(f"hdci.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
