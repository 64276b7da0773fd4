"""A target's neighbours on the chromosome, whose mean expression is a proxy for copy number."""

from typing import NamedTuple

import numpy as np

from hdci.common.arrays import NO_FLOATS, NO_INDICES, Floats, Indices
from hdci.common.notices import Notice, counted
from hdci.data.features import Features


class Neighbours(NamedTuple):
    """The rows near a target, and each sample's mean standard score over their genes."""

    rows: Indices
    mean: Floats

    def __bool__(self) -> bool:
        return bool(self.rows.size)

    @classmethod
    def of(cls, row: int, values: Floats, features: Features, columns: Indices) -> "Neighbours":
        """Return a row's neighbours, in these columns of the table."""
        is_near = features.loci.are_near(features.locus(row))
        is_near[features.expressed_among(features.own_rows(row))] = False
        rows = np.flatnonzero(is_near)
        if not rows.size:
            return NO_NEIGHBOURS
        near = values[rows] if columns.size == values.shape[1] else values[np.ix_(rows, columns)]
        is_known = ~np.isnan(near)
        means = near.sum(axis=1, where=is_known) / np.maximum(is_known.sum(axis=1), 1)
        deviations = np.where(is_known, near - means[:, None], 0)
        sds = np.sqrt(np.vecdot(deviations, deviations) / columns.size)
        sds[sds <= 1e-12 * np.abs(means)] = np.inf  # a constant row adds nothing
        # A gene counts once, however many rows it has.
        _, genes, sizes = np.unique(features.groups[rows], return_inverse=True, return_counts=True)
        return cls(rows, 1 / (sizes.size * sizes[genes] * sds) @ deviations)

    def terms(self, samples: int) -> Floats:
        """Return the mean as (1, samples), or no row if there are no neighbours."""
        return self.mean.reshape(-1, samples)

    def notice(self, name: str, features: Features) -> Notice:
        if not self:
            return Notice(
                f"{name} has no known position, or no neighbour in the table, so `neighbours` "
                "changes nothing for it."
            )
        genes = counted(np.unique(features.groups[self.rows]).size, "gene")
        return Notice(
            f"{name} has {genes} nearby. Their mean is a covariate, and they are no predictors."
        )


NO_NEIGHBOURS = Neighbours(NO_INDICES, NO_FLOATS)
