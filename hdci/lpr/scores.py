"""The score vectors with which the de-sparsified methods correct a lasso."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.common.parallel import SERIAL, Workers
from hdci.solvers.design import Design
from hdci.solvers.jm import jm_scores
from hdci.solvers.lasso import BATCH, LassoFit
from hdci.solvers.nodewise import ldpe_scores
from hdci.solvers.scores import ScoreVectors
from hdci.stats.intervals import DesignIntervals


def compute_scores(
    design: Design, kind: str, columns: Indices, penalty: float, workers: Workers = SERIAL
) -> Iterable[ScoreVectors]:
    """Yield the "ldpe" scores at `penalty`, or the "jm" scores, a batch at a time."""

    def solve(batch: range) -> ScoreVectors:
        some = columns[batch.start : batch.stop]
        return jm_scores(design, some) if kind == "jm" else ldpe_scores(design, some, penalty)

    batches = workers.batches(range(columns.size), 3 * BATCH) or [range(0)]
    return workers.map(f"{kind} scores", solve, batches)


@dataclass(frozen=True)
class ScoreTable:
    """The scores of a whole design: a zero vector, and perhaps a twin, where there is none."""

    vectors: Floats
    twins: Indices
    leaks: Indices

    @classmethod
    def of(cls, design: Design, parts: Iterable[ScoreVectors]) -> "ScoreTable":
        """Return the table, in which later parts replace earlier ones."""
        vectors, twins = np.zeros((design.width, design.samples)), np.full(design.width, -1)
        leaks = np.empty((design.width, 0), dtype=np.int32)
        for part in parts:
            vectors[part.columns], twins[part.columns] = part.vectors, part.twins
            if part.leaks.size:
                if not leaks.size:
                    leaks = np.zeros((design.width, part.leaks.shape[1]), dtype=np.int32)
                leaks[part.columns] = part.leaks
        vectors[design.left_out] = 0
        return cls(vectors, twins, leaks)

    def lengths(self) -> Floats:
        lengths = np.sqrt(np.einsum("ij,ij->i", self.vectors, self.vectors))
        return np.where(lengths > 0, lengths, np.nan)

    def debias(self, fit: LassoFit) -> Floats:
        estimate = self.vectors @ fit.residual
        estimate[fit.support] += fit.coef
        return np.where(np.isnan(self.lengths()), np.nan, estimate)

    def explain(self, summary: DesignIntervals) -> DesignIntervals:
        for column in np.flatnonzero(np.isnan(self.lengths())).tolist():
            if self.twins[column] >= 0:
                summary.twins[column] = int(self.twins[column])
            else:
                summary.reasons[column] = "too well explained by the other predictors"
        return summary


def noise_level(design: Design, residuals: Floats, selected: Indices | int) -> Floats:
    degrees_of_freedom = np.maximum(design.samples - len(design.free) - selected, 1)
    return np.sqrt(np.sum(residuals**2, axis=-1) / degrees_of_freedom)
