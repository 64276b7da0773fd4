"""Sequencing depth: how far all of a sample's genes are high or low together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdci.common.arrays import Floats

_FEWEST_ROWS, _PANEL_ROWS, _MOST_ROWS = 20, 200, 2000
# Shares of a usual gene's variance. Published normalised tables reach 0.37, and raw counts from
# libraries of similar size only 0.18, so the share alone settles only a gross case.
SOME_DEPTH, CLEAR_DEPTH, GROSS_DEPTH = 0.05, 0.15, 0.4


@dataclass(frozen=True)
class Depth:
    """The well-expressed rows of a table, on a log2 scale and less each row's median."""

    deviations: Floats

    @classmethod
    def of(cls, values: Floats, is_logged: bool) -> "Depth":
        """Measure on the rows that every sample has: all of a panel, and else the higher half."""
        is_complete = np.isfinite(values) if is_logged else values > 0
        rows = np.flatnonzero(is_complete.all(axis=1))
        logged = values[rows[:: rows.size // _MOST_ROWS + 1]]
        if len(logged) < _FEWEST_ROWS:
            return cls(np.zeros((1, values.shape[1])))
        logged = logged if is_logged else np.log2(logged)
        levels = np.median(logged, axis=1)
        highest = np.argsort(-levels, kind="stable")[: max(len(levels) // 2, _PANEL_ROWS)]
        return cls((logged - levels[:, None])[highest])

    @property
    def is_known(self) -> bool:
        return len(self.deviations) >= _FEWEST_ROWS

    @property
    def is_panel(self) -> bool:
        """Whether the rows are so few that each offset has a marked error."""
        return len(self.deviations) < _PANEL_ROWS

    @cached_property
    def offsets(self) -> Floats:
        """Each sample's median log ratio. A few dominant genes do not move it."""
        return np.median(self.deviations, axis=0)

    def share(self, removed: Floats | float = 0.0) -> float:
        """Return the share of a usual gene's variance that is depth, less what is `removed`."""
        variances = np.var(self.deviations - removed, axis=1)
        if not (self.is_known and variances.any()):
            return 0.0
        left = np.var(self.deviations - self.offsets, axis=1)
        return float(1 - np.median(left[variances > 0] / variances[variances > 0]))
