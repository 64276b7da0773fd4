"""What the bootstraps share: their replicates in compact form, and the percentiles of those.

A replicate takes a few kB in place of p coefficients, and depends only on the seed and its number.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from hdci.common.arrays import NO_FLOATS, Floats, Indices, Mask, blocks
from hdci.common.parallel import Workers
from hdci.lpr.estimator import Estimates
from hdci.solvers.lasso import BATCH, LassoFit
from hdci.solvers.partial_ridge import expand
from hdci.stats.intervals import DesignIntervals, percentile_summary

_PREDICTORS_AT_ONCE = 512
Predictors = slice | Indices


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

    def by_predictor(self, values: Floats, width: int) -> csr_array:
        """Arrange one value for each selection as a (predictors, replicates) sparse array."""
        replicates = np.repeat(np.arange(len(self)), self.sizes)
        return csr_array((values, (self.support, replicates)), shape=(width, len(self)))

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

    @cached_property
    def _on_selected(self) -> dict[str, csr_array]:
        """The replicates' sparse parts, by the estimator."""
        draws, width = self.draws, self.full_sample.design.width
        parts = {"lasso": draws.lasso, "lasso_ols": draws.refit}
        if self.estimator in ("lpr", "lopr"):
            parts["lpr"] = draws.ridge
        return {name: draws.by_predictor(values, width) for name, values in parts.items()}

    def replicates(self, block: Predictors) -> Floats:
        """Return the coefficients of a block of predictors, as (predictors, replicates)."""
        if self.estimator in ("lasso", "lasso_ols"):
            return self._on_selected[self.estimator][block].toarray()
        dense = expand(self.full_sample.design, self.draws.dense, block)
        ridges = dense + self._on_selected["lpr"][block]
        if self.estimator == "lpr":
            return ridges
        refits = self._on_selected["lasso_ols"][block].toarray()
        return np.where(self._is_usually_selected[block, None], refits, ridges)

    def percentiles(
        self,
        values_of: Callable[[Predictors], Floats],
        level: float,
        workers: Workers,
        calls_only: bool,
        contrasts: csr_array | None,
    ) -> DesignIntervals:
        """Return the intervals whose ends are the percentiles of `values_of` each block.

        With `contrasts`, there is an interval for each of its rows in place of each predictor.
        """
        estimate, frequency, count = self.estimate, self.selection_frequency, len(self.draws)
        values: Callable[[slice], Floats] = values_of
        if contrasts is not None:
            estimate, frequency = contrasts @ estimate, self._frequency_of_any(contrasts)
            values = partial(self._combined, contrasts, values_of)
        intervals = percentile_summary(
            estimate, values, count, frequency, level, workers, calls_only
        )
        if self.estimator != "lpr":
            intervals.p_value[:] = np.nan  # these replicates pile up at zero: no normal tail fits
        return intervals

    def _frequency_of_any(self, contrasts: csr_array) -> Floats:
        """For each contrast, the share of replicates that select any predictor in it."""
        draws = self.draws
        selected = draws.by_predictor(np.ones(draws.support.size), contrasts.shape[1])
        return (abs(contrasts) @ selected > 0).sum(axis=1) / len(draws)

    def _combined(
        self, contrasts: csr_array, values_of: Callable[[Predictors], Floats], block: slice
    ) -> Floats:
        """Return a block of contrasts of the predictors' values, as (contrasts, replicates)."""
        weights = contrasts[block]
        predictors = np.unique(weights.indices)
        combined = np.zeros((weights.shape[0], len(self.draws)))
        for block in blocks(predictors.size, _PREDICTORS_AT_ONCE):
            some = predictors[block]
            combined += weights[:, some] @ values_of(some)
        return combined
