"""A network's edges: every target's regulators, ranked and tested."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from hdci.common.arrays import NO_FLOATS, NO_INDICES, Floats, Indices, Mask, blocks
from hdci.mixed import GeneTests, Spectrum, pooling_p_values
from hdci.mixed.model import column_squares, woodbury_factors
from hdci.stats.group_tests import one_for_each_gene
from hdci.stats.multiple_testing import pooled_q_values
from hdci.stats.outliers import CAP

# A score for each regulator and target, which compares across targets.
#
# Forward selection picks only one of two similar regulators, which controls errors but ranks badly.
# So the score comes from a ridge regression on all the regulators at once:
#
# 1. Values are capped, and the few directions in which the whole table moves together are damped:
#    replicates and batches would otherwise count many times.
# 2. A regulator enters as itself and as its square, so that a response that levels off counts too.
# 3. The two terms' z² are added, and divided by the root of the regulator's mean over all genes and
#    of the target's mean over all regulators.
#
# No setting depends on the targets asked for, or on the genes' names or order.

# Directions are damped from about this many times the mean variance.
DAMPED_FROM = 10.0
# The ridge penalty on the correlations is this times 1 + p/n.
PENALTY = 0.4
_BLOCK = 1024
_PRODUCT_CELLS = 4_000_000
_MAX_FLOAT64_CELLS = 2_000_000  # cells


def _sizes(rows: Floats) -> Floats:
    return np.sqrt(np.vecdot(rows, rows) / rows.shape[1])[:, None]


def _unit(rows: Floats) -> Floats:
    """Scale to mean square 1. A row that is zero but for rounding becomes zero."""
    sizes = _sizes(rows)
    return rows / np.where(sizes > 1e-7, sizes, np.inf)


def _adjusted(rows: Floats, free: Floats) -> Floats:
    return rows - (rows @ free.T) @ free


def _capped(values: Floats, free: Floats) -> Floats:
    """Standardise and winsorise. A row that a few samples dominate ends with a small variance."""
    if (missing := np.isnan(values)).any():
        means = np.nansum(values, axis=1) / np.maximum(np.sum(~missing, axis=1), 1)
        values = np.where(missing, means[:, None], values)
    relative = values / np.maximum(_sizes(values), 1e-300)
    return _adjusted(_unit(_adjusted(relative, free)).clip(-CAP, CAP), free)


def _weighted_outer(rows: Floats, weights: Floats) -> Floats:
    scaled = rows * np.sqrt(weights)[:, None]
    return scaled.T @ scaled  # NumPy sees the symmetry, and does half of the work


@dataclass(frozen=True)
class Ranking:
    """The matrices that all targets' scores share. Regulators are numbered as in the spectrum.

    Attributes
    ----------
    damping, precision : (n, n) arrays
        Step 1's linear map, and V⁻¹ for the ridge.
    terms : (2p, n) array
        The regulators, and then their squares. It may be memory-mapped.
    information : (2p,) array
        aᵀV⁻¹a for each term.
    shares : (p,) array
        The variance that the ridge allows each regulator's effect.
    factors : (p,) array
        The factor that normalises each regulator's z².
    """

    free: Floats
    damping: Floats
    precision: Floats
    terms: Floats
    information: Floats
    shares: Floats
    factors: Floats

    @classmethod
    def of(cls, values: Floats, groups: Indices, spectrum: Spectrum) -> "Ranking":
        """Return the ranking for a table, of which `values` has every row.

        The first rows, which `groups` labels, set the scores' scale, regulators or not.
        """
        free, width, samples = spectrum.free, spectrum.width, values.shape[1]
        weights = 1 / np.bincount(groups)[groups]
        background = values[: groups.size]
        damping = _damping(background, weights, free)

        is_small = width * samples <= _MAX_FLOAT64_CELLS
        pairs = np.empty((2, width, samples), dtype=np.float64 if is_small else np.float32)
        shares = spectrum.gene_shares / (PENALTY * (samples + spectrum.genes))
        covariance, sizes = np.eye(samples), np.empty(width)
        for span in blocks(width, _BLOCK):
            capped = _capped(values[spectrum.rows[span]], free)
            sizes[span], capped = _sizes(capped)[:, 0], _unit(capped)
            linear = _unit(capped @ damping)
            square = _unit(_adjusted(capped**2, free) @ damping)
            square = _unit(square - linear * np.vecdot(square, linear)[:, None] / samples)
            pairs[:, span] = linear, square
            for term in (linear, square):
                covariance += _weighted_outer(term, shares[span])
        precision, terms = np.linalg.inv(covariance), pairs.reshape(2 * width, samples)

        score_covariance, genes = _score_covariance(background, weights, free, damping, precision)
        information, totals = np.empty((2, 2 * width))
        for span in blocks(2 * width, _BLOCK):
            block = terms[span].astype(np.float64)
            information[span] = np.maximum(np.vecdot(block @ precision, block), 1e-30)
            totals[span] = np.vecdot(block @ score_covariance, block) / information[span]
        # The regulator's own row adds 1 to the total. One more gene, at z² = 1, keeps it above 0.
        others = np.maximum(totals.reshape(2, width).sum(axis=0) - spectrum.gene_shares, 0)
        means = (spectrum.degrees_of_freedom * others + 1) / max(genes, 1)
        return cls(free, damping, precision, terms, information, shares, sizes**2 / np.sqrt(means))

    def scores(self, values: Floats, own: Sequence[Indices]) -> Iterator[Floats]:
        """Yield every regulator's score for each row of `values`. Its `own` regulators get 0."""
        capped = _capped(values, self.free)
        sizes, targets = _sizes(capped)[:, 0], _unit(capped @ self.damping)
        residuals = targets @ self.precision
        vectors_each = 1 + sum(each.size for each in own) // len(own)
        step = max(_PRODUCT_CELLS // (len(self.terms) * vectors_each), 16)
        for span in blocks(len(targets), step):
            batch = range(span.start, span.stop)
            vectors = [
                self._vectors(targets[index], residuals[index], own[index]) for index in batch
            ]
            products = np.concatenate(vectors, dtype=self.terms.dtype) @ self.terms.T
            ends = np.cumsum([len(each) for each in vectors])
            for index, product in zip(batch, np.split(products, ends[:-1]), strict=True):
                yield sizes[index] * self._scores(product, own[index])

    def _vectors(self, target: Floats, residual: Floats, own: Indices) -> Floats:
        """Return Py / σ̂, and the Woodbury factors that remove the target's own rows from V."""
        woodbury: Floats = np.empty((0, target.size))
        if own.size:
            rows = self.terms[own] * np.sqrt(self.shares[own])[:, None]
            solved = rows @ self.precision
            woodbury = woodbury_factors(solved, solved @ rows.T)
            residual = residual + (woodbury @ target) @ woodbury
        variance = max(float(residual @ target), 1e-30) / (target.size - len(self.free))
        return np.concatenate([residual[None] / np.sqrt(variance), woodbury])

    def _scores(self, products: Floats, own: Indices) -> Floats:
        information = (
            self.information + column_squares(products[1:]) if own.size else self.information
        )
        linear, square = (products[0] ** 2 / information).reshape(2, -1)
        evidence = linear + square
        evidence[own] = 0
        mean = (evidence.sum() + 1) / (evidence.size - own.size + 1)
        return np.sqrt(evidence * self.factors / np.sqrt(mean))


def _damping(values: Floats, weights: Floats, free: Floats) -> Floats:
    kernel = np.zeros((values.shape[1], values.shape[1]))
    for span in blocks(len(values), _BLOCK):
        kernel += _weighted_outer(_capped(values[span], free), weights[span])
    variances, directions = np.linalg.eigh(kernel)
    variances = np.maximum(variances / variances.mean(), 0)
    return (directions / np.sqrt(1 + variances / DAMPED_FROM)) @ directions.T


def _score_covariance(
    values: Floats, weights: Floats, free: Floats, damping: Floats, precision: Floats
) -> tuple[Floats, float]:
    """Return Σ V⁻¹yyᵀV⁻¹ / yᵀV⁻¹y over the genes y that vary, and the number of those genes."""
    solving, total, genes = damping @ precision, np.zeros_like(precision), 0.0
    metric = solving @ damping
    for span in blocks(len(values), _BLOCK):
        capped = _unit(_capped(values[span], free))
        squares = np.maximum(np.vecdot(capped @ metric, capped), 1e-30)
        total += _weighted_outer(capped, weights[span] / squares)
        genes += float(weights[span] @ capped.any(axis=1))
    return solving.T @ total @ solving, genes


@dataclass(frozen=True)
class Edges:
    """Each target's edges, the best first. Genes are named by their row in the raw matrix.

    Attributes
    ----------
    alternative_rows, alternative_counts
        The discoveries' alternatives, end to end, and each edge's number of them.
    by_chance
        The pooling p-value times the target's number of tests. Infinity if it is not pooled.
    fitted, is_strict
        Every fitted target, with or without edges, and whether its fit was strict.
    """

    regulators: Indices
    targets: Indices
    scores: Floats
    effects: Floats
    q_values: Floats
    discoveries: Mask
    alternative_counts: Indices
    alternative_rows: Indices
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
    def alternatives(self) -> dict[int, Indices]:
        """The alternatives of each edge that has any."""
        ends = np.cumsum(self.alternative_counts)
        starts = ends - self.alternative_counts
        having = np.flatnonzero(self.alternative_counts).tolist()
        return {edge: self.alternative_rows[starts[edge] : ends[edge]] for edge in having}


_NONE = Edges(
    regulators=NO_INDICES,
    targets=NO_INDICES,
    scores=NO_FLOATS,
    effects=NO_FLOATS,
    q_values=NO_FLOATS,
    discoveries=NO_INDICES > 0,
    alternative_counts=NO_INDICES,
    alternative_rows=NO_INDICES,
    by_chance=NO_FLOATS,
    fitted=NO_INDICES,
    is_strict=NO_INDICES > 0,
)


def _leaders(scores: Floats, groups: Indices | None, top: int) -> Indices:
    """Return the best predictor of each of the `top` best genes, skipping negative scores."""
    count = top
    while count:
        floor = np.partition(scores, -count)[-count] if count < scores.size else 0
        passing = (scores >= max(floor, 0)).nonzero()[0]
        best = passing[(-scores[passing]).argsort(kind="stable")]
        best = best if groups is None else one_for_each_gene(best, groups)
        if best.size >= top or floor <= 0:
            return best[:top]
        count *= 4
    return NO_INDICES


def edges_of(target: int, tests: GeneTests, scores: Floats, fdr: float, top: int) -> Edges:
    """Return a target's `top` best regulators, and any other that is a discovery or is pooled.

    `scores` is overwritten.
    """
    spectrum, selected = tests.spectrum, tests.of_selected(fdr)
    groups, leads = spectrum.groups, spectrum.rows.searchsorted(selected.rows)
    scores[tests.projection.response.untested] = -1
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
    alternatives = [listed.alternatives_of(row) for row in rows.tolist()]
    by_chance = dict(zip(selected.rows.tolist(), pooling, strict=True))
    return Edges(
        regulators=rows,
        targets=np.full(rows.size, target),
        scores=listed_scores[order],
        effects=listed.effects[order],
        q_values=listed.q_values[order],
        discoveries=is_discovery,
        alternative_counts=np.array([each.size for each in alternatives], dtype=np.int64),
        alternative_rows=np.concatenate([NO_INDICES, *alternatives]),
        by_chance=np.array([by_chance.get(row, np.inf) for row in rows.tolist()]),
        fitted=np.array([target]),
        is_strict=np.array([tests.fit.is_strict]),
    )
