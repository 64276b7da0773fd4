"""pathways.tsv: the gene sets that are associated with the target, by univariate tests.

A set must pass two tests in the same direction. Either test alone has far too many false positives.

1. Competitive: its genes' univariate statistics exceed the other genes'. As in CAMERA (Wu and Smyth
   2012), the variance allows for a small correlation between the genes of a set.
2. Self-contained: its score is associated with the target. The samples are the units of this test,
   so it holds its error rate however the genes are correlated.
"""

from __future__ import annotations

import numpy as np
import scipy

from hdci.analysis.associations import univariate_models_of
from hdci.analysis.shared import most_variable_rows
from hdci.analysis.target import TargetResults, cached_table
from hdci.common.arrays import Columns, Floats
from hdci.genes.enrichment import ranked_terms

_CORRELATION = 0.01


def competitive_statistics(membership: scipy.sparse.csr_array, statistics: Floats) -> Floats:
    """Return each set's z-score: its genes' mean statistic, against the other genes' mean."""
    sizes, count = np.diff(membership.indptr), statistics.size
    excess = membership @ (statistics - statistics.mean())
    differences = excess / sizes + excess / (count - sizes)
    inflation = 1 + (sizes - 1) * _CORRELATION
    variances = max(statistics.var(), 1e-300) * (inflation / sizes + 1 / (count - sizes))
    return differences / np.sqrt(variances)


@cached_table
def pathways_table(results: TargetResults) -> Columns:
    dataset, config, regressions = results.dataset, results.config, univariate_models_of(results)
    matrix = dataset.matrix
    # Each gene's row is chosen independently of the target, or the set's score would be biased.
    rows = np.setdiff1d(most_variable_rows(dataset), dataset.own_rows(results.target))
    places = (np.arange(rows.size), matrix.column_of[rows])
    shape = (rows.size, matrix.design.width)
    to_columns = scipy.sparse.csr_array((np.sign(matrix.scales[rows]), places), shape)
    statistics = to_columns @ regressions.of_every_column.statistics
    average = to_columns.mean(axis=0) @ matrix.design.columns

    def both_tests(membership: scipy.sparse.csr_array) -> Floats:
        sizes = np.diff(membership.indptr)
        scores = (membership @ to_columns) @ matrix.design.columns / sizes[:, None] - average
        self_contained = regressions.associations(scores).statistics
        competitive = competitive_statistics(membership, statistics)
        weaker = np.minimum(np.abs(competitive), np.abs(self_contained))
        return np.where(competitive * self_contained > 0, np.sign(competitive) * weaker, 0)

    return ranked_terms(
        results.data.gene_sets,
        [dataset.features.genes[row] for row in rows.tolist()],
        statistics,
        both_tests,
        config["go_aspects"],
        (config["smallest_term"], config["largest_term"]),
    )
