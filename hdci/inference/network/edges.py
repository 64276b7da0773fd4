"""A block of targets' edges, in compact form."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from hdci.common.arrays import NO_FLOATS, NO_INDICES, Floats, Indices, Mask
from hdci.inference.group_tests import one_for_each_gene
from hdci.inference.mixed import GeneTests, pooling_p_values
from hdci.inference.multiple_testing import pooled_q_values


@dataclass(frozen=True)
class Edges:
    """Each target's edges, the best first. Genes are named by their row in the raw matrix.

    Attributes
    ----------
    alike_rows, alike_counts
        The discoveries' look-alikes, end to end, and each edge's number of them.
    by_chance
        The pooling p-value times the target's number of tests. Infinity if it is not pooled.
    fitted, is_strict
        The targets, whether they have an edge or not, and whose fit began to collapse.
    """

    regulators: Indices
    targets: Indices
    scores: Floats
    effects: Floats
    q_values: Floats
    discoveries: Mask
    alike_counts: Indices
    alike_rows: Indices
    by_chance: Floats
    fitted: Indices
    is_strict: Mask

    @classmethod
    def join(cls, parts: Sequence["Edges"]) -> "Edges":
        parts = [_NONE, *parts]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    @cached_property
    def pooled_q_values(self) -> Floats:
        """The q-values over all of these edges together."""
        return pooled_q_values(self.by_chance, self.q_values, self.fitted.size)

    @cached_property
    def look_alikes(self) -> dict[int, Indices]:
        """The look-alikes of each edge that has any."""
        ends = np.cumsum(self.alike_counts)
        starts, having = ends - self.alike_counts, np.flatnonzero(self.alike_counts).tolist()
        return {edge: self.alike_rows[starts[edge] : ends[edge]] for edge in having}


_NONE = Edges(
    regulators=NO_INDICES,
    targets=NO_INDICES,
    scores=NO_FLOATS,
    effects=NO_FLOATS,
    q_values=NO_FLOATS,
    discoveries=NO_INDICES > 0,
    alike_counts=NO_INDICES,
    alike_rows=NO_INDICES,
    by_chance=NO_FLOATS,
    fitted=NO_INDICES,
    is_strict=NO_INDICES > 0,
)


def _leaders(scores: Floats, groups: Indices | None, top: int) -> Indices:
    """The best predictor of each of the `top` best genes. A negative score rules one out."""
    count = top
    while count:
        floor = np.partition(scores, -count)[-count] if count < scores.size else 0
        some = (scores >= max(floor, 0)).nonzero()[0]
        best = some[(-scores[some]).argsort(kind="stable")]
        best = best if groups is None else one_for_each_gene(best, groups)
        if best.size >= top or floor <= 0:
            return best[:top]
        count *= 4
    return NO_INDICES


def edges_of(target: int, tests: GeneTests, scores: Floats, fdr: float, top: int) -> Edges:
    """A target's `top` best regulators, and any further one that is a discovery or is pooled.

    `scores` is overwritten.
    """
    spectrum, selected = tests.spectrum, tests.of_selected(fdr)
    groups, leads = spectrum.groups, spectrum.rows.searchsorted(selected.rows)
    scores[tests.projection.response.own] = -1
    has_transcripts = spectrum.genes < spectrum.width
    leaders = _leaders(scores, groups if has_transcripts else None, top)
    is_lead = groups[leaders][:, None] == groups[leads]
    pooling = pooling_p_values(tests.fit, selected) * tests.genes
    is_listed = is_lead.any(axis=0) | (selected.q_values <= fdr) | np.isfinite(pooling)
    others = np.union1d(leaders[~is_lead.any(axis=1)], tests.unselected_discoveries(fdr))
    if has_transcripts:  # a gene has its best score, and the test of its strongest row
        open_rows = tests.unselected()
        others = tests.strongest_of_genes(open_rows[np.isin(groups[open_rows], groups[others])])[0]
        for predictor in np.append(leads, others):
            scores[predictor] = scores[groups == groups[predictor]].max()
    unselected = tests.of_unselected(others, fdr)
    listed = selected.taken(is_listed.nonzero()[0]).followed_by(unselected)
    listed_scores = scores[spectrum.rows.searchsorted(listed.rows)]
    order = (-listed_scores).argsort(kind="stable")
    rows, is_discovery = listed.rows[order], listed.q_values[order] <= fdr
    alikes = [listed.look_alikes_of(row) for row in rows.tolist()]
    by_chance = dict(zip(selected.rows.tolist(), pooling, strict=True))
    return Edges(
        regulators=rows,
        targets=np.full(rows.size, target),
        scores=listed_scores[order],
        effects=listed.effects[order],
        q_values=listed.q_values[order],
        discoveries=is_discovery,
        alike_counts=np.array([each.size for each in alikes], dtype=np.int64),
        alike_rows=np.concatenate([NO_INDICES, *alikes]),
        by_chance=np.array([by_chance.get(row, np.inf) for row in rows.tolist()]),
        fitted=np.array([target]),
        is_strict=np.array([tests.fit.is_strict]),
    )
