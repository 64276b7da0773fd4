"""Replication of a target's discoveries, and prediction by its model, in second cohorts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from hdci.advice import target_warnings
from hdci.analysis.findings import Findings
from hdci.analysis.scores import HeldOutScores, ScoreEffect, adjusted_r2
from hdci.analysis.univariate import RowSets, UnivariateModels
from hdci.common.arrays import Floats
from hdci.common.notices import Notice
from hdci.data.dataset import Dataset
from hdci.data.second_cohort import CohortPair
from hdci.data.targets import GENE, Target
from hdci.mixed import Replication, replicate
from hdci.stats.multiple_testing import combined_p_values
from hdci.stats.performance import Measure, Sampling, weighted_mean

_MIN_OF_A_MODULE = 3


@dataclass(frozen=True)
class Validation:
    """The discoveries' tests in one second cohort. `sd_ratios` convert to the first's units."""

    replication: Replication
    genes: list[str]
    sd_ratios: Floats
    scores: HeldOutScores
    score_effect: ScoreEffect
    notices: list[Notice]

    @property
    def in_first_units(self) -> Replication:
        tests, units = self.replication, self.sd_ratios
        return tests._replace(effects=tests.effects * units, errors=tests.errors * units)


@dataclass(frozen=True)
class Validations:
    """The discoveries' tests in each second cohort, by its name, and their combination."""

    each: dict[str, Validation]

    @cached_property
    def together(self) -> Replication:
        """The combined tests. Effects are inverse-variance means, in the first cohort's units."""
        parts = [validation.in_first_units for validation in self.each.values()]
        if len(parts) == 1:
            return parts[0]
        weights = np.array([x.scores.target.weight() for x in self.each.values()])
        precisions = np.array([part.errors**-2.0 for part in parts])
        totals = np.nansum(precisions, axis=0)
        totals[totals == 0] = np.nan
        return parts[0]._replace(
            effects=np.nansum(precisions * [part.effects for part in parts], axis=0) / totals,
            errors=totals**-0.5,
            p_values=combined_p_values(np.array([part.p_values for part in parts]), weights),
        )

    @property
    def genes(self) -> list[str]:
        """The genes that were tested for each discovery, with semicolons between."""
        by_discovery = zip(*(each.genes for each in self.each.values()), strict=True)
        return [";".join(dict.fromkeys(filter(None, genes))) for genes in by_discovery]

    @property
    def estimates(self) -> dict[str, Measure]:
        """The mean of the cohorts' measures of prediction, weighted by their samples."""
        parts = [validation.scores for validation in self.each.values()]
        sizes = [len(part.samples) for part in parts]
        return {
            name: weighted_mean([part.estimates[name] for part in parts], sizes)
            for name in parts[0].estimates
        }

    @property
    def score_effect(self) -> ScoreEffect:
        return ScoreEffect.pooled([each.score_effect for each in self.each.values()])

    @property
    def notices(self) -> list[Notice]:
        is_only = len(self.each) == 1
        return [
            notice.about(f"In {'the second cohort' if is_only else name}")
            for name, validation in self.each.items()
            for notice in validation.notices
        ]


def validate(pair: CohortPair, findings: Findings, level: float = 0.95) -> Validation:
    target, listed = findings.target, findings.listed
    theirs = pair.counterpart(target)
    second = pair.second.for_target(theirs)
    choices = [
        {
            int(pair.rows[row]): sign
            for row, sign in zip(rows, signs, strict=True)
            if pair.rows[row] >= 0
        }
        for rows, signs in zip(listed.sets, listed.signs, strict=True)
    ]
    tests = replicate(
        second.spectrum, second.mixed_response(theirs), choices, np.sign(listed.found.effects)
    )
    genes = [second.features.genes[row] if row >= 0 else "" for row in tests.rows]
    notices = [
        Notice(each.text.removeprefix(f"{target.name}: "), each.level)
        for each in theirs.notices + target_warnings(pair.second, theirs)
        if target.kind != GENE
    ]
    scores, effect = _scores(pair, second, theirs, findings, tests, level)
    return Validation(tests, genes, listed.sd_ratios, scores, effect, notices)


def univariate_p_values(
    pair: CohortPair, target: Target, row_sets: RowSets, signs: Floats
) -> Floats:
    """Return one-sided p-values for modules or genes in the second cohort, or NaN if absent."""
    theirs = pair.counterpart(target)
    second = pair.second.for_target(theirs)
    moved = replace(row_sets, rows=pair.rows[row_sets.rows])
    present = moved.scorable(second.matrix, second.own_rows(theirs))
    statistics = UnivariateModels(second, theirs).associations(present.scores(second.matrix))[0]
    has_enough = present.sizes >= np.minimum(row_sets.sizes, _MIN_OF_A_MODULE)
    return np.where(has_enough, scipy.special.ndtr(-signs * statistics), np.nan)


def _scores(
    pair: CohortPair,
    second: Dataset,
    theirs: Target,
    findings: Findings,
    tests: Replication,
    level: float,
) -> tuple[HeldOutScores, ScoreEffect]:
    """Apply the first cohort's model to genes that are standardised within the second."""
    model, matrix = findings.model, second.matrix
    rows, signs = pair.rows[model.rows], np.ones(model.rows.size)
    leads = model.rows.searchsorted(findings.listed.found.rows)
    rows[leads], signs[leads] = tests.rows, np.nan_to_num(tests.signs)
    is_used = (rows >= 0) & (matrix.column_of[rows] >= 0) & ~np.isin(rows, second.own_rows(theirs))
    used, weights = rows[is_used], np.zeros((2, matrix.design.width))
    own = (model.weights * signs)[:, is_used] * np.sign(matrix.scales[used])
    np.add.at(weights.T, matrix.column_of[used], own.T)
    from_genes = weights @ matrix.design.columns

    terms = second.term_values(pair.first)
    from_covariates = model.covariate_weights[0] + terms @ model.covariate_weights[1:]
    scores = np.vstack([from_covariates, from_covariates + from_genes])
    # Another platform has another scale, so R² is the squared correlation.
    adjusted = second.adjust(theirs, second.response(theirs))
    sampling = Sampling(level, second.cohort.donors)
    r2 = [
        sampling.squared_correlation(second.adjust(theirs, score), adjusted) for score in from_genes
    ]
    r2.insert(0, adjusted_r2(second, theirs, sampling))

    # The score's standard deviation must come from unadjusted values, so the design cannot serve.
    values = second.cohort.select(second.values[used])
    deviations = np.nan_to_num(values - np.nanmean(values, axis=1, keepdims=True))
    effect = ScoreEffect.of(second, theirs, own[1] / matrix.scales[used] @ deviations)
    return HeldOutScores.of(second, theirs, scores, r2, sampling), effect
