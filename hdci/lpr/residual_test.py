"""The `residual` test for discoveries: a lasso selects, and each candidate is tested alone.

A group is a gene's transcripts. For a predictor that the lasso selects, both it and the response
are regressed on everything outside its group, and the two residuals are tested for correlation.
Leaving the whole group out keeps transcripts from hiding each other. A group with no selected
predictor gets p = 1, which can only make the list more cautious.
"""

import numpy as np
from scipy.special import stdtr

from hdci.common.arrays import Floats, Indices
from hdci.solvers.design import Design
from hdci.solvers.lasso import LassoProblem, solve_lasso
from hdci.solvers.nodewise import correlated_with
from hdci.stats.group_tests import UNTESTED, GroupTests
from hdci.stats.multiple_testing import benjamini_hochberg, signed_z_scores
from hdci.stats.standardize import Regression


def residual_test(design: Design, predictors: Floats, responses: Floats) -> Floats:
    """Return a p-value for the correlation of each pair of residuals.

    The variance is the larger of the usual one and a sandwich, which guards against a gene seen
    in a few samples that happen to be outliers. A sample's squared error there is its
    leave-one-out one (HC3), but no less than its leverage times its squared response.
    """
    squares = np.sum(predictors**2, axis=1, keepdims=True)
    products = np.sum(predictors * responses, axis=1, keepdims=True)
    errors = responses - predictors * products / squares
    degrees_of_freedom = max(design.samples - len(design.free) - 1, 1)
    usual = squares[:, 0] * np.sum(errors**2, axis=1) / degrees_of_freedom
    leverage = predictors**2 / squares
    own_errors = np.maximum((errors / (1 - leverage)) ** 2, leverage * responses**2)
    sandwich = np.sum(predictors**2 * own_errors, axis=1)
    with np.errstate(divide="ignore"):
        statistics = np.abs(products[:, 0]) / np.sqrt(np.maximum(usual, sandwich))
    return 2 * stdtr(degrees_of_freedom, -statistics)


def _effect(design: Design, response: Floats, column: int, others: Indices) -> float:
    terms = design.columns[np.append(column, others)]
    return float(np.linalg.lstsq(terms @ terms.T, terms @ response, rcond=None)[0][0])


def conditional_tests(regression: Regression, groups: Indices, penalty: float) -> GroupTests:
    """Test each group. `groups` labels the rows; those labelled `UNTESTED` are only adjusted for.

    `penalty` is that of the response's lasso.
    """
    design, response, column_of = regression.design, regression.response, regression.column_of
    fitted = (column_of >= 0) & (groups != UNTESTED)
    (fit,) = solve_lasso(design, [LassoProblem(response, penalty)])
    rows = regression.first_rows()[fit.support]
    rows = rows[fitted[rows]]
    candidates = column_of[rows]
    own = [np.unique(column_of[fitted & (groups == groups[row])]) for row in rows]
    twins = correlated_with(design, candidates)
    alike = [np.append(near, j) for near, j in zip(twins, candidates, strict=True)]
    aside = [np.union1d(*pair) for pair in zip(own, alike, strict=True)]

    # The factor ½ had the best power among those that kept the FDR well under its target.
    nodewise_penalty = 0.5 * np.sqrt(np.log(max(design.predictors, 2)) / design.samples)
    problems = [
        LassoProblem(design.columns[j], nodewise_penalty, excluded=excluded)
        for j, excluded in zip(candidates, aside, strict=True)
    ] + [LassoProblem(response, penalty, excluded=excluded, start=fit) for excluded in aside]
    residuals = np.array([each.residual for each in solve_lasso(design, problems)])
    residuals = residuals.reshape(2, rows.size, design.samples)
    p_values = residual_test(design, *residuals)
    p_values = np.minimum(p_values * [columns.size for columns in own], 1)  # Bonferroni in a group

    kept, alternatives, spoken_for = [], {}, set()
    for index in np.argsort(p_values, kind="stable"):
        group = groups[rows[index]]
        if group not in spoken_for:
            others = np.flatnonzero(np.isin(column_of, alike[index]) & (groups != group))
            spoken_for |= {group, *groups[others]}
            kept.append(index)
            alternatives[int(rows[index])] = others
    q_values = benjamini_hochberg(p_values[kept], tests=np.unique(groups[fitted]).size)
    slopes = [
        _effect(design, response, candidates[index], np.setdiff1d(fit.support, aside[index]))
        for index in kept
    ]
    effects = np.array(slopes) / regression.scales[rows[kept]]
    residuals[0] *= regression.scales[rows, None]
    return GroupTests(
        rows=rows[kept],
        effects=effects,
        statistics=signed_z_scores(p_values[kept], effects),
        p_values=p_values[kept],
        q_values=q_values,
        alternatives=alternatives,
        adjusted={int(rows[index]): residuals[:, index] for index in kept},
    )
