"""What the bootstraps share: their replicates in compact form, and the percentiles of those.

A replicate takes a few kB in place of p coefficients, and depends only on the seed and its number.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from hdci.common.arrays import NO_FLOATS, Floats, Indices, Mask
from hdci.common.parallel import Workers
from hdci.lpr.estimator import Estimates
from hdci.solvers.lasso import BATCH, LassoFit
from hdci.solvers.partial_ridge import expand
from hdci.stats.intervals import DesignIntervals, percentile_summary


@dataclass(frozen=True)
class Draws:
    """Replicates, in order.

    Attributes
    ----------
    dense : (replicates, m) array
        The partial ridge's dense part, or the lasso's residual, or empty: the scheme decides.
    sizes : (replicates,) array
        The size of each support. The other arrays hold one value for each selected predictor,
        replicate after replicate.
    """

    dense: Floats
    sizes: Indices
    support: Indices
    lasso: Floats
    refit: Floats
    ridge: Floats

    @classmethod
    def of(
        cls, fits: Sequence[LassoFit], dense: Sequence[Floats], ridge: Sequence[Floats] = ()
    ) -> "Draws":
        return cls(
            np.array(dense),
            np.array([fit.support.size for fit in fits]),
            np.concatenate([fit.support for fit in fits]),
            np.concatenate([fit.coef for fit in fits]),
            np.concatenate([fit.refit for fit in fits]),
            np.concatenate([[], *ridge]),
        )

    @classmethod
    def of_lassos(cls, fits: Sequence[LassoFit]) -> "Draws":
        return cls.of(fits, [NO_FLOATS] * len(fits))

    @classmethod
    def of_ridges(
        cls, fits: Sequence[LassoFit], ridges: Sequence[tuple[Floats, Floats]]
    ) -> "Draws":
        dense = [dense for dense, _ in ridges]
        on_selected = [on_selected for _, on_selected in ridges]
        return cls.of(fits, dense, on_selected)

    @classmethod
    def join(cls, parts: Sequence["Draws"]) -> "Draws":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return self.sizes.size

    @cached_property
    def _by_predictor(self) -> tuple[Indices, Indices]:
        order = np.argsort(self.support, kind="stable")
        return order, self.support[order]

    def scatter(self, values: Floats, block: slice, into: Floats | None = None) -> Floats:
        """Add per-selection `values` to a (predictors in `block`, replicates) array."""
        into = np.zeros((block.stop - block.start, len(self))) if into is None else into
        order, predictors = self._by_predictor
        inside = slice(*np.searchsorted(predictors, [block.start, block.stop]))
        replicates = np.searchsorted(np.cumsum(self.sizes), order[inside], side="right")
        into[predictors[inside] - block.start, replicates] += values[order[inside]]
        return into

    def selection_frequency(self, width: int) -> Floats:
        return np.bincount(self.support, minlength=width) / len(self)


def in_batches(
    draw: Callable[[range], Draws], scheme: str, replicates: range, workers: Workers
) -> Draws:
    """Draw the numbered replicates, a batch at a time, on all the workers."""
    batches = workers.batches(replicates, BATCH)
    return Draws.join(list(workers.map(f"{scheme} bootstrap", draw, batches)))


@dataclass(frozen=True)
class Distribution:
    """One estimator's bootstrap distribution.

    The estimator is "lasso", "lasso_ols", "lpr" or "lopr". The last takes lasso+ols for the
    predictors that most replicates select, and LPR for the others.
    """

    full_sample: Estimates
    draws: Draws
    estimator: str

    @cached_property
    def selection_frequency(self) -> Floats:
        return self.draws.selection_frequency(self.full_sample.design.width)

    @cached_property
    def _is_usually_selected(self) -> Mask:
        return self.selection_frequency > 0.5

    @cached_property
    def estimate(self) -> Floats:
        full_sample = self.full_sample
        if self.estimator == "lopr":
            return np.where(self._is_usually_selected, full_sample.lasso_ols, full_sample.lpr)
        return getattr(full_sample, self.estimator)

    def replicates(self, block: slice) -> Floats:
        """Return the coefficients of a block of predictors, as (predictors, replicates)."""
        draws = self.draws
        if self.estimator == "lasso":
            return draws.scatter(draws.lasso, block)
        if self.estimator == "lasso_ols":
            return draws.scatter(draws.refit, block)
        dense = expand(self.full_sample.design, draws.dense, block)
        ridges = draws.scatter(draws.ridge, block, dense)
        if self.estimator == "lpr":
            return ridges
        refits = draws.scatter(draws.refit, block)
        return np.where(self._is_usually_selected[block, None], refits, ridges)

    def percentiles(
        self, values_of: Callable[[slice], Floats], level: float, workers: Workers, calls_only: bool
    ) -> DesignIntervals:
        """Return the intervals whose ends are the percentiles of `values_of` each block."""
        count, frequency = len(self.draws), self.selection_frequency
        intervals = percentile_summary(
            self.estimate, values_of, count, frequency, level, workers, calls_only
        )
        if self.estimator != "lpr":
            intervals.p_value[:] = np.nan  # these replicates pile up at zero: no normal tail fits
        return intervals
