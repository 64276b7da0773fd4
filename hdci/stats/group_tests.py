"""The results of either test for discoveries, and their correction for selection."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import NO_INDICES, Floats, Indices
from hdci.common.notices import warning

TESTS = ("mixed", "residual")
RESIDUAL_IGNORES_DONORS = warning(
    "the residual test cannot allow for donors. Every sample counts as independent there, "
    "so its list can be false. The mixed test allows for them."
)
UNTESTED = -1
# A discovery with a larger set of alternatives shows a signal, but does not identify a gene.
MAX_SET_SIZE = 25
_ARRAYS = ("rows", "effects", "statistics", "p_values", "q_values")


@dataclass(frozen=True)
class GroupTests:
    """The groups tested, strongest first. A group is a gene's transcripts.

    Attributes
    ----------
    rows
        The strongest row of each group.
    effects
        That row's coefficient, given the selected predictors outside its group.
    statistics
        The p-value as a z-score, with the effect's sign.
    alternatives
        For a selected or discovered row, the rows of other groups that could take its place.
    adjusted
        For such a row, the (2, samples) points of its partial regression plot: the row and the
        response, each adjusted for the other predictors.
    """

    rows: Indices
    effects: Floats
    statistics: Floats
    p_values: Floats
    q_values: Floats
    alternatives: dict[int, Indices]
    adjusted: dict[int, Floats] = field(default_factory=dict)

    def taken(self, positions: Indices) -> "GroupTests":
        return replace(self, **{name: getattr(self, name)[positions] for name in _ARRAYS})

    def followed_by(self, unselected: "GroupTests") -> "GroupTests":
        pairs = {name: [getattr(self, name), getattr(unselected, name)] for name in _ARRAYS}
        joined: dict[str, Any] = {name: np.concatenate(pair) for name, pair in pairs.items()}
        joined["alternatives"] = self.alternatives | unselected.alternatives
        joined["adjusted"] = self.adjusted | unselected.adjusted
        return replace(self, **joined)

    def discoveries(self, fdr: float) -> "GroupTests":
        return self.taken(np.flatnonzero(self.q_values <= fdr))

    def renumbered(self, numbers: Indices) -> "GroupTests":
        """Return the tests with each row i renumbered as `numbers[i]`."""
        return replace(
            self,
            rows=numbers[self.rows],
            alternatives={int(numbers[k]): numbers[rows] for k, rows in self.alternatives.items()},
            adjusted={int(numbers[k]): points for k, points in self.adjusted.items()},
        )

    def alternatives_of(self, row: int) -> Indices:
        return self.alternatives.get(row, NO_INDICES)

    def sets(self) -> list[Indices]:
        """Return each row with its alternatives. The claim is that at least one is a predictor."""
        return [np.append(row, self.alternatives_of(row)) for row in self.rows.tolist()]

    def set_sizes(self, groups: Indices) -> Indices:
        sizes = np.ones(self.rows.size, dtype=np.int64)
        for index in np.flatnonzero(np.isin(self.rows, list(self.alternatives))):
            sizes[index] += np.unique(groups[self.alternatives[self.rows[index]]]).size
        return sizes

    def finds(self, groups: Indices, fdr: float) -> list[Indices]:
        """Return the discoveries' sets that have at most `MAX_SET_SIZE` genes."""
        found = self.discoveries(fdr)
        return found.taken(np.flatnonzero(found.set_sizes(groups) <= MAX_SET_SIZE)).sets()


def one_for_each_gene(rows: Indices, groups: Indices) -> Indices:
    """Keep the first of `rows` in each group."""
    return rows[np.sort(np.unique(groups[rows], return_index=True)[1])]


# Estimates and intervals that are corrected for selection (the winner's curse).
#
# A discovery's statistic t is reported only because it exceeds a threshold c. The conditional
# likelihood of its true mean μ is then φ(t − μ) / P(|t| > c), which has much mass near zero if t
# barely exceeds c. Small effects are commoner than large ones, so μ has a Cauchy prior of scale c.
# The estimate is the posterior mean, and the interval is the central posterior interval.

_OFFSETS = np.linspace(-14, 7, 4201)  # of μ from t
_MIN_TAIL = 1e-250


class CorrectedEffects(NamedTuple):
    estimate: Floats
    lower: Floats
    upper: Floats


def corrected_effects(
    found: GroupTests, genes: int, degrees_of_freedom: int, fdr: float, level: float
) -> CorrectedEffects:
    """Return the discoveries' effects, corrected for their selection among so many `genes`."""
    shifts = selection_shifts(found, genes, degrees_of_freedom, fdr, level)
    errors = found.effects / _statistics(found, degrees_of_freedom)
    estimate, one, other = found.effects + shifts * errors
    return CorrectedEffects(estimate, np.minimum(one, other), np.maximum(one, other))


def selection_shifts(
    found: GroupTests, genes: int, degrees_of_freedom: int, fdr: float, level: float
) -> Floats:
    """Return the offsets of each corrected estimate and its limits from the observed effect.

    The result is (3, discoveries), in standard errors, and negative towards zero.
    """
    count, statistics = found.rows.size, _statistics(found, degrees_of_freedom)
    tail = fdr * max(count, 1) / genes / 2  # the one-sided Benjamini–Hochberg threshold
    bound = -scipy.special.stdtrit(max(degrees_of_freedom - count, 1), tail)
    ends = np.array([_mean_and_ends(t, min(bound, t), level) for t in statistics]).reshape(-1, 3)
    return ends.T - statistics


def _statistics(found: GroupTests, degrees_of_freedom: int) -> Floats:
    tails = np.maximum(found.p_values, _MIN_TAIL) / 2
    return -scipy.special.stdtrit(max(degrees_of_freedom - found.rows.size, 1), tails)


def _mean_and_ends(statistic: float, bound: float, level: float) -> list[float]:
    means = statistic + _OFFSETS
    log_passing = np.logaddexp(
        scipy.special.log_ndtr(means - bound), scipy.special.log_ndtr(-means - bound)
    )
    log_weights = -(_OFFSETS**2) / 2 - log_passing - np.log1p((means / max(bound, 1)) ** 2)
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    shares = weights.cumsum() - weights / 2
    return [weights @ means, *np.interp([(1 - level) / 2, (1 + level) / 2], shares, means)]
