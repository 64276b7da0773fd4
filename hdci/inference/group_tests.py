"""What either test for discoveries returns."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hdci.common.arrays import NO_INDICES, Floats, Indices
from hdci.common.notices import warning

TESTS = ("mixed", "residual")
RESIDUAL_IGNORES_DONORS = warning(
    "the residual test cannot allow for donors. Every sample counts as independent there, "
    "so its list can be false. The mixed test allows for them."
)
UNTESTED = -1
# A set of more genes than this says that something predicts the target, but hardly what.
LARGEST_FIND = 25
_ARRAYS = ("rows", "effects", "statistics", "p_values", "q_values")


@dataclass(frozen=True)
class GroupTests:
    """The groups tested, strongest first. A group is a gene's transcripts.

    Attributes
    ----------
    rows
        The strongest row of each group.
    effects
        That row's coefficient beside the predictors selected outside its group.
    statistics
        The p-value as a normal deviate, with the effect's sign.
    look_alikes
        For a selected or discovered row, the rows of other groups that could take its place.
    adjusted
        For such a row, a (2, samples) array: it and the response, with the rest adjusted for.
    """

    rows: Indices
    effects: Floats
    statistics: Floats
    p_values: Floats
    q_values: Floats
    look_alikes: dict[int, Indices]
    adjusted: dict[int, Floats] = field(default_factory=dict)

    def taken(self, positions: Indices) -> "GroupTests":
        return replace(self, **{name: getattr(self, name)[positions] for name in _ARRAYS})

    def followed_by(self, unselected: "GroupTests") -> "GroupTests":
        pairs = {name: [getattr(self, name), getattr(unselected, name)] for name in _ARRAYS}
        joined: dict[str, Any] = {name: np.concatenate(pair) for name, pair in pairs.items()}
        joined["look_alikes"] = self.look_alikes | unselected.look_alikes
        joined["adjusted"] = self.adjusted | unselected.adjusted
        return replace(self, **joined)

    def discoveries(self, fdr: float) -> "GroupTests":
        return self.taken(np.flatnonzero(self.q_values <= fdr))

    def renumbered(self, numbers: Indices) -> "GroupTests":
        """Call row i `numbers[i]`."""
        return replace(
            self,
            rows=numbers[self.rows],
            look_alikes={int(numbers[k]): numbers[rows] for k, rows in self.look_alikes.items()},
            adjusted={int(numbers[k]): points for k, points in self.adjusted.items()},
        )

    def look_alikes_of(self, row: int) -> Indices:
        return self.look_alikes.get(row, NO_INDICES)

    def sets(self) -> list[Indices]:
        """Each row with its look-alikes, of which at least one is held to predict the response."""
        return [np.append(row, self.look_alikes_of(row)) for row in self.rows.tolist()]

    def set_sizes(self, groups: Indices) -> Indices:
        sizes = np.ones(self.rows.size, dtype=np.int64)
        for at in np.flatnonzero(np.isin(self.rows, list(self.look_alikes))):
            sizes[at] += np.unique(groups[self.look_alikes[self.rows[at]]]).size
        return sizes

    def finds(self, groups: Indices, fdr: float) -> list[Indices]:
        """The sets that are discoveries, and small enough to count."""
        found = self.discoveries(fdr)
        return found.taken(np.flatnonzero(found.set_sizes(groups) <= LARGEST_FIND)).sets()


def one_for_each_gene(rows: Indices, groups: Indices) -> Indices:
    """Keep the first of `rows` in each group."""
    return rows[np.sort(np.unique(groups[rows], return_index=True)[1])]
