"""A target's discoveries, with their estimates, their held-out scores and their model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from hdci.advice import ListAdvice
from hdci.analysis.fits import TargetFit
from hdci.analysis.imputation import fit_warnings, in_each_cohort
from hdci.analysis.scores import HeldOutScores
from hdci.analysis.univariate import DiscoveryRatios, UnivariateModels
from hdci.common.arrays import Floats, Indices
from hdci.common.notices import Notice
from hdci.common.parallel import SERIAL, Workers
from hdci.config.keys import has_table_by_cohort, leaves_each_out
from hdci.data.cohort import Cohort
from hdci.data.dataset import Dataset
from hdci.data.targets import GENE, SURVIVAL, Target
from hdci.mixed import Fit, GeneTests, Response, cox_weights, fit_each, gene_weights, held_out
from hdci.mixed.replication import CohortTests, alternative_signs, in_cohort, lists_in, sd_ratios
from hdci.stats.group_tests import (
    RESIDUAL_IGNORES_DONORS,
    CorrectedEffects,
    GroupTests,
    corrected_effects,
    selection_shifts,
)
from hdci.stats.performance import UNKNOWN

# Each leave-one-cohort-out search costs a full fit. With more cohorts, they are left out in groups.
_MAX_SEARCHES = 6


@dataclass(frozen=True)
class DiscoveryList:
    """Every gene's test for one target, and the discoveries with their estimates.

    Attributes
    ----------
    tests, mixed_tests
        The tests chosen by `discovery_test`, and the mixed model's tests. By default they are one
        object.
    shifts
        The corrections for selection, in standard errors, from `selection_shifts`.
    signs
        For each discovery, the sign of its correlation with each row of its set.
    sd_ratios
        The response's standard deviation, divided by each discovery's.
    is_strict
        Whether the list comes from the mixed model's stricter test.
    """

    tests: GroupTests
    mixed_tests: GroupTests
    found: GroupTests
    corrected: CorrectedEffects
    shifts: Floats
    signs: list[list[float]]
    sd_ratios: Floats
    is_strict: bool
    fit_notices: list[Notice]
    test_notices: list[Notice]

    @classmethod
    def of(cls, regression: TargetFit, fit: Fit) -> "DiscoveryList":
        """Return the list, given the mixed model's `fit`."""
        dataset, target, fdr = regression.dataset, regression.target, regression.config["fdr"]
        gene_tests, values = GeneTests(fit), dataset.response(target)
        mixed_tests = gene_tests.of_all(fdr)
        tests = regression.tests(mixed_tests)
        found = tests.discoveries(fdr)
        degrees_of_freedom = fit.projection.response.degrees_of_freedom(dataset.spectrum)
        selection = (found, gene_tests.genes, degrees_of_freedom, fdr, regression.config["level"])
        ignores_donors = tests is not mixed_tests and dataset.cohort.donors.size
        return cls(
            tests=tests,
            mixed_tests=mixed_tests,
            found=found,
            corrected=corrected_effects(*selection),
            shifts=selection_shifts(*selection),
            signs=[alternative_signs(fit, rows) for rows in found.sets()],
            sd_ratios=sd_ratios(dataset.matrix, values, found.rows),
            is_strict=fit.is_strict and tests is mixed_tests,
            fit_notices=fit_warnings(target, values, fit),
            test_notices=[RESIDUAL_IGNORES_DONORS] if ignores_donors else [],
        )

    @property
    def sets(self) -> list[list[int]]:
        """Each discovery's row, and then its alternatives' rows."""
        return [rows.tolist() for rows in self.found.sets()]

    @property
    def is_mixed(self) -> bool:
        return self.tests is self.mixed_tests


@dataclass(frozen=True)
class FittedModel:
    """A target's model for prediction.

    Attributes
    ----------
    rows
        The predictors' rows in the table.
    weights : (2, rows) array
        The standardised rows' coefficients: for the discoveries alone, and in the whole model.
    covariate_weights
        The intercept, and the coefficient of each of the cohort's terms.
    """

    rows: Indices
    weights: Floats
    covariate_weights: Floats

    @classmethod
    def of(cls, dataset: Dataset, target: Target, fit: Fit, found: GroupTests) -> "FittedModel":
        spectrum, design, values = dataset.spectrum, dataset.matrix.design, dataset.response(target)
        leads, weights = spectrum.rows.searchsorted(found.rows), np.zeros((2, spectrum.width))
        terms = design.columns[dataset.matrix.column_of[found.rows]]
        if target.neighbours:
            terms = np.vstack([terms, design.adjust(target.neighbours.mean)])
        weights[0, leads] = np.linalg.lstsq(terms.T, values)[0][: leads.size]
        if target.kind == SURVIVAL:
            strata = dataset.cohort.strata
            weights[1] = cox_weights(spectrum, fit, target.times, target.observed, strata)
        else:
            weights[1] = gene_weights(fit)
        covariate_weights = _covariate_weights(dataset.cohort, values)
        return cls(spectrum.rows, weights * np.sign(spectrum.scales), covariate_weights)


def _covariate_weights(cohort: Cohort, values: Floats) -> Floats:
    """Return the covariates' coefficients, each weighted by its cohort's share of the samples."""
    terms = np.column_stack([np.ones(values.size), cohort.covariates])
    weights = np.linalg.lstsq(terms, values)[0][: 1 + len(cohort.terms)]
    owners = cohort.strata[np.abs(cohort.covariates[:, : len(cohort.terms)]).argmax(axis=0)]
    weights[1:] *= np.bincount(cohort.strata)[owners] / values.size
    return weights


@dataclass(frozen=True)
class Findings:
    """One target's discoveries, with their ratios, held-out scores, model and notices.

    Attributes
    ----------
    ratios
        The discoveries' odds or hazard ratios.
    by_cohort
        Each cohort's tests of the discoveries, if there are several cohorts of any kind.
    """

    target: Target
    listed: DiscoveryList
    ratios: DiscoveryRatios
    scores: HeldOutScores
    model: FittedModel
    notices: list[Notice]
    by_cohort: list[CohortTests] = field(default_factory=list)

    @property
    def tests(self) -> GroupTests:
        return self.listed.tests


def _find_together(
    dataset: Dataset, targets: Sequence[Target], config: Mapping[str, Any], workers: Workers
) -> list[Findings]:
    """Return the findings of targets that have the same samples."""
    workers.report("decomposing", 0, 1)
    cohort_checks = in_each_cohort(dataset, targets)
    responses = [
        replace(dataset.mixed_response(target), is_suspect=bool(checks.imputed))
        for target, checks in zip(targets, cohort_checks, strict=True)
    ]
    scores = _cross_validate(dataset, targets, responses, config, workers)
    advice, findings = ListAdvice(dataset, config["fdr"]), {}
    for index, fit in fit_each(dataset.spectrum, responses):
        target = targets[index]
        listed = DiscoveryList.of(TargetFit(dataset, target, config, workers), fit)
        notices = advice.data_warnings + (cohort_checks[index].notices or listed.fit_notices)
        by_mixed_model = listed.mixed_tests.discoveries(config["fdr"])
        notices += advice.warnings(target, responses[index], listed.found, by_mixed_model)
        notices += listed.test_notices
        findings[index] = _with_estimates(
            dataset, target, fit, listed, scores[index], notices, config
        )
    ordered = [findings[index] for index in range(len(targets))]
    if has_table_by_cohort(config):
        _test_by_cohort(dataset, responses, ordered, config)
    return ordered


def _cross_validate(
    dataset: Dataset,
    targets: Sequence[Target],
    responses: Sequence[Response],
    config: Mapping[str, Any],
    workers: Workers,
) -> list[HeldOutScores]:
    strata = dataset.cohort.strata
    survival = {
        index: (x.times, x.observed, strata)
        for index, x in enumerate(targets)
        if x.kind == SURVIVAL
    }
    outcomes = [index for index, target in enumerate(targets) if target.kind != GENE]
    predictions, folds = held_out(
        dataset.spectrum, responses, config["fdr"], config["seed"], survival, outcomes, workers
    )
    return [
        HeldOutScores.held_out(dataset, target, predicted, folds, config["level"])
        for target, predicted in zip(targets, predictions, strict=True)
    ]


def _with_estimates(
    dataset: Dataset,
    target: Target,
    fit: Fit,
    listed: DiscoveryList,
    scores: HeldOutScores,
    notices: list[Notice],
    config: Mapping[str, Any],
) -> Findings:
    """Return the findings, with the discoveries' ratios and the model for prediction."""
    if not listed.is_mixed:
        # Cross-validation repeats only the mixed test, so it cannot score the residual test's list.
        scores.estimates.update({x: UNKNOWN for x in scores.estimates if "discoveries" in x})
    ratios = UnivariateModels(dataset, target).ratios_of_discoveries(
        listed.tests, config["fdr"], listed.shifts, config["level"]
    )
    model = FittedModel.of(dataset, target, fit, listed.found)
    return Findings(target, listed, ratios, scores, model, notices)


def _test_by_cohort(
    dataset: Dataset, responses: list[Response], findings: list[Findings], config: Mapping[str, Any]
) -> None:
    """Fill in each target's `by_cohort`. Leave-one-cohort-out searches need the mixed test."""
    fdr, cohort = config["fdr"], dataset.cohort
    lists = [each.listed.found for each in findings]
    searches_again = leaves_each_out(config) and findings[0].listed.is_mixed

    @cache
    def lists_without(fold: int) -> Sequence[GroupTests | None]:
        if not searches_again:
            return [None] * len(responses)
        others = np.flatnonzero(cohort.strata % _MAX_SEARCHES != fold)
        return lists_in(dataset.spectrum, responses, others, fdr)

    for stratum in range(len(cohort.names) or 1):
        members = np.flatnonzero(cohort.strata == stratum)
        theirs = lists_without(stratum % _MAX_SEARCHES)
        results = in_cohort(dataset.spectrum, responses, lists, members, theirs)
        for each, result in zip(findings, results, strict=True):
            each.by_cohort.append(result)


def find(
    dataset: Dataset,
    targets: Sequence[Target],
    config: Mapping[str, Any],
    workers: Workers = SERIAL,
) -> list[Findings]:
    """Test every gene for each target. Targets with the same samples share the decompositions."""
    by_samples: dict[bytes, list[int]] = {}
    for index, target in enumerate(targets):
        by_samples.setdefault(target.samples.tobytes(), []).append(index)
    found: dict[int, Findings] = {}
    for positions in by_samples.values():
        group = [targets[index] for index in positions]
        together = _find_together(dataset.for_target(group[0]), group, config, workers)
        found.update(zip(positions, together, strict=True))
    return [found[index] for index in range(len(targets))]
