"""Test whether a term's genes gather at one end of the ranking by signed statistic.

Genes of one term are co-expressed, so their statistics are correlated, and a test that permutes
genes finds terms for any target. The mixed model gives those correlations, so each term's sum gets
its own variance.

The statistics are from before selection. After selection, a pathway's best gene absorbs the signal
of the whole pathway.
"""

from __future__ import annotations

import numpy as np
import scipy

from hdci.common.arrays import Floats
from hdci.mixed.gene_tests import GeneTests
from hdci.mixed.model import robust_correlations
from hdci.stats.group_tests import GroupTests

_BULK = 3.0
_OUTLIER_CHECK_Z = 2.5


def _rank_scores(statistics: Floats) -> Floats:
    """Return rank-based normal scores, scaled to the bulk of the statistics, to limit outliers."""
    ranks = np.argsort(np.argsort(statistics, kind="stable"))
    return (
        scipy.special.ndtri((ranks + 0.5) / ranks.size) * np.clip(statistics, -_BULK, _BULK).std()
    )


def term_statistics(
    tests: GeneTests, ranking: GroupTests, membership: scipy.sparse.csr_array
) -> Floats:
    """Return a z-score for each row of `membership`, whose columns follow `ranking`."""
    fit, projection, spectrum = tests.fit, tests.projection, tests.spectrum
    predictors = np.searchsorted(spectrum.rows, ranking.rows)
    sizes = membership.sum(axis=1)

    # A gene's statistic is Py times its predictor times this, up to a constant.
    units = np.sign(spectrum.scales[predictors]) / np.sqrt(fit.information[predictors])
    to_predictors = scipy.sparse.csr_array(
        (units, (np.arange(units.size), predictors)), (units.size, spectrum.width)
    )
    average = to_predictors.mean(axis=0) @ spectrum.rotated
    sums = (membership @ to_predictors) @ spectrum.rotated - np.outer(sizes, average)
    sds = np.sqrt(np.maximum(np.einsum("ij,ij->i", projection.apply(sums), sums), 0))

    totals = membership @ _rank_scores(ranking.statistics)
    sds[sds < 1e-6] = np.inf
    strong = np.flatnonzero(np.abs(totals) > _OUTLIER_CHECK_Z * sds)
    directions = projection.directions_of(sums[strong])
    plain = directions.rotated @ projection.response.rotated / np.sqrt(projection.squares)
    from_outliers = plain - robust_correlations([projection], directions)
    left = totals[strong] - from_outliers * np.sqrt(projection.degrees_of_freedom) * sds[strong]
    totals[strong] = np.clip(left, np.minimum(totals[strong], 0), np.maximum(totals[strong], 0))
    return totals / sds
