"""intervals.tsv and significant.tsv: a method's interval for every predictor, and its calls."""

from typing import TYPE_CHECKING

import numpy as np

from hdci.common.arrays import Columns
from hdci.common.notices import Notice
from hdci.formats import tsv
from hdci.methods import donor_warning

if TYPE_CHECKING:  # the job that makes the calls has no need to load the core
    from hdci.analysis.target import TargetResults


def method_warnings(results: "TargetResults", methods: list[str]) -> list[Notice]:
    return donor_warning(methods) if results.dataset.cohort.donors.size else []


def intervals_table(results: "TargetResults", method: str) -> Columns:
    results.data.tell(method_warnings(results, [method]))
    features, intervals = results.data.dataset.features, results.fit.intervals(method)
    symbols = [features.symbols[row] for row in results.target.predictors.tolist()]
    return {"id": intervals.names.tolist(), "symbol": symbols, **intervals.columns()}


def calls_in(intervals: Columns) -> Columns:
    """Return the rows whose interval excludes zero, strongest first."""
    called = np.flatnonzero(intervals["significant"])
    lower, upper = intervals["lower"][called], intervals["upper"][called]
    # With no p-value to go by, the shortest interval for its distance from zero comes first.
    relative_length = (upper - lower) / np.abs(upper + lower)
    order = called[np.lexsort([relative_length, intervals["p_value"][called]])]
    return tsv.rows_of(intervals, order.tolist())


def significant_table(results: "TargetResults", method: str) -> Columns:
    return calls_in(results.table("intervals", method))
