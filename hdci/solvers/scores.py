"""Score vectors for the de-sparsified lasso, one for each predictor.

A predictor's score v gives its estimate β̂ⱼ + vᵀ(y − Xβ̂) and its standard error σ‖v‖.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from hdci.common.arrays import Floats, Indices


@dataclass(frozen=True)
class ScoreVectors:
    """Scores for the predictors in `columns`.

    Attributes
    ----------
    vectors : (k, n) array
        Zero where there is no score.
    penalties : (k,) array
        The λ or μ used; NaN where there is no score.
    twins : (k,) array
        A nearly identical predictor that rules a score out, or −1.
    touched, touched_counts
        Every predictor that each score depends on, end to end. Leaving out any other one
        leaves the score as it is.
    leaks : (k, m) array
        For JM, the predictors whose effects leak most into each estimate, the worst first.
    """

    STORED_AS = "Scores"

    columns: Indices
    vectors: Floats
    penalties: Floats
    twins: Indices
    touched: Indices
    touched_counts: Indices
    leaks: Indices = field(default_factory=lambda: np.empty((0, 0), dtype=np.int32))

    @classmethod
    def collect(
        cls,
        samples: int,
        columns: Indices,
        twins: Indices,
        found: dict[int, tuple[Floats, float]],
        touched: dict[int, Indices],
    ) -> "ScoreVectors":
        """Return the scores. `found` has the vector and the penalty of each predictor with one."""
        vectors, penalties = np.zeros((columns.size, samples)), np.full(columns.size, np.nan)
        for index, column in enumerate(columns):
            if column in found:
                vectors[index], penalties[index] = found[column]
        depends = [
            touched[j] if twin < 0 else [twin] for j, twin in zip(columns, twins, strict=True)
        ]
        counts = np.array([len(each) for each in depends], dtype=np.int64)
        joined = np.concatenate([[], *depends]).astype(np.int32)
        return cls(columns, vectors, penalties, twins, joined, counts)

    @classmethod
    def join(cls, parts: Sequence["ScoreVectors"]) -> "ScoreVectors":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def part(self, start: int, stop: int) -> "ScoreVectors":
        """Return the scores from one position up to another."""
        some, ends = slice(start, stop), np.append(0, np.cumsum(self.touched_counts))
        touched = self.touched[ends[start] : ends[stop]]
        return ScoreVectors(
            self.columns[some],
            self.vectors[some],
            self.penalties[some],
            self.twins[some],
            touched,
            self.touched_counts[some],
            self.leaks[some],
        )

    def depending_on(self, predictors: Indices) -> Indices:
        owners = np.repeat(self.columns, self.touched_counts)
        return np.unique(owners[np.isin(self.touched, predictors)])
