"""A target's discoveries, with their estimates, their held-out scores and their model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hdci.analysis.checks import (
    BatchCheck,
    fit_warnings,
    in_each_cohort,
    on_lost_predictors,
    on_traits_among,
)
from hdci.analysis.scores import HeldOutScores
from hdci.analysis.univariate import DiscoveryRatios, UnivariateModels
from hdci.common.arrays import Floats, Indices
from hdci.common.notices import Notice
from hdci.common.parallel import SERIAL, Workers
from hdci.config.keys import has_table_by_cohort, leaves_each_out
from hdci.data.cohort import Cohort
from hdci.data.dataset import Dataset
from hdci.data.suspect_fields import suspects_in
from hdci.data.targets import GENE, SURVIVAL, Target
from hdci.mixed import (
    Fit,
    GeneTests,
    Response,
    cox_weights,
    fit_each,
    gene_weights,
    held_out,
    selected_tests,
)
from hdci.mixed.replication import InCohort, in_cohort, lists_in, look_alike_signs, sd_ratios
from hdci.stats.group_tests import (
    RESIDUAL_IGNORES_DONORS,
    UNTESTED,
    Corrected,
    GroupTests,
    corrected_effects,
    selection_shifts,
)
from hdci.stats.performance import UNKNOWN
from hdci.stats.standardize import Regression, no_predictors

if TYPE_CHECKING:
    from hdci.lpr.linear_model import LinearModel

# Each search without a cohort costs as much as the first, so more cohorts are left out in groups.
_MOST_SEARCHES = 6


@dataclass(frozen=True)
class Signature:
    """A target's discoveries and its model. Rows are those of the first cohort's table.

    Attributes
    ----------
    sets, signs
        Each discovery's row and then its alternatives', with −1 for those that run against it.
    sd_ratios
        The response's standard deviation over each discovery's.
    weights : (2, rows) array
        The standardised rows' coefficients: for the discoveries alone, and in the whole model.
    covariate_weights
        The intercept, and the coefficient of each of the cohort's terms.
    """

    sets: list[list[int]]
    signs: list[list[float]]
    effects: Floats
    sd_ratios: Floats
    rows: Indices
    weights: Floats
    covariate_weights: Floats

    @classmethod
    def of(cls, dataset: Dataset, target: Target, fit: Fit, found: GroupTests) -> "Signature":
        spectrum, design, values = dataset.spectrum, dataset.matrix.design, dataset.response(target)
        leads, weights = spectrum.rows.searchsorted(found.rows), np.zeros((2, spectrum.width))
        columns = design.columns[dataset.matrix.column_of[found.rows]]
        weights[0, leads] = np.linalg.lstsq(columns.T, values)[0]
        is_survival = target.kind == SURVIVAL
        weights[1] = (
            cox_weights(spectrum, fit, target.times, target.observed, dataset.cohort.strata)
            if is_survival
            else gene_weights(fit)
        )
        return cls(
            sets=[rows.tolist() for rows in found.sets()],
            signs=[look_alike_signs(fit, rows) for rows in found.sets()],
            effects=found.effects,
            sd_ratios=sd_ratios(dataset.matrix, values, found.rows),
            rows=spectrum.rows,
            weights=weights * np.sign(spectrum.scales),
            covariate_weights=_covariate_weights(dataset.cohort, values),
        )


def _covariate_weights(cohort: Cohort, values: Floats) -> Floats:
    """Return the mean of the cohorts' own models, each of which has terms of its own."""
    terms = np.column_stack([np.ones(values.size), cohort.covariates])
    weights = np.linalg.lstsq(terms, values)[0][: 1 + len(cohort.terms)]
    owners = cohort.strata[np.abs(cohort.covariates[:, : len(cohort.terms)]).argmax(axis=0)]
    weights[1:] *= np.bincount(cohort.strata)[owners] / values.size
    return weights


@dataclass(frozen=True)
class Findings:
    """Every gene's test for a target, and what follows for its discoveries.

    Attributes
    ----------
    ratios
        The discoveries', as `UnivariateModels` gives them.
    by_cohort
        What each cohort says of the list, if there are several of any kind.
    """

    target: Target
    tests: GroupTests
    corrected: Corrected
    ratios: DiscoveryRatios
    scores: HeldOutScores
    signature: Signature
    notices: list[Notice]
    by_cohort: list[InCohort] = field(default_factory=list)


def mixed_response(dataset: Dataset, target: Target, values: Floats | None = None) -> Response:
    """The target, or `values` in its place. The target's own rows are never predictors here."""
    values = dataset.response(target) if values is None else values
    own = dataset.spectrum.predictors_in(dataset.own_rows(target))
    if own.size == dataset.spectrum.width:
        raise no_predictors(dataset.matrix.column_of, target.name)
    return Response.of(dataset.spectrum, values, own)


def residual_tests(dataset: Dataset, target: Target, model: "LinearModel") -> GroupTests:
    from hdci.lpr.residual_test import conditional_tests  # it loads the compiler

    # That the target predicts itself is no discovery.
    is_own = np.isin(target.predictors, dataset.own_rows(target))
    groups = np.where(is_own, UNTESTED, dataset.groups[target.predictors])
    regression = dataset.regression(target).with_response(model.response)
    tests = conditional_tests(regression, groups, model.tuning.lasso_best)
    return tests.renumbered(target.predictors)


def discoveries_for(
    dataset: Dataset, target: Target, model: "LinearModel", test: str, fdr: float
) -> GroupTests:
    """The discoveries for the response of `model`, which may be shuffled or planted."""
    if test == "residual":
        return residual_tests(dataset, target, model).discoveries(fdr)
    response = mixed_response(dataset, target, model.response)
    return selected_tests(dataset.spectrum, [response], fdr)[0].discoveries(fdr)


def linear_model_of(
    dataset: Dataset,
    target: Target,
    config: Mapping[str, Any],
    workers: Workers = SERIAL,
    regression: Regression | None = None,
) -> "LinearModel":
    """Return the linear model of the target, or of a `regression` in its place."""
    from hdci.lpr.linear_model import LassoSettings, LinearModel  # it loads the compiler

    regression = regression or dataset.regression(target)
    model = LinearModel(regression.design, regression.response, LassoSettings.of(config), workers)
    model.mixed_design = partial(dataset.mixed_design, target)
    return model


def chosen_tests(
    dataset: Dataset, target: Target, mixed: GroupTests, config: Mapping[str, Any], workers: Workers
) -> tuple[GroupTests, list[Notice]]:
    """Return the `mixed` model's tests, or the residual tests where the settings ask for those."""
    if config["discovery_test"] == "mixed":
        return mixed, []
    tests = residual_tests(dataset, target, linear_model_of(dataset, target, config, workers))
    return tests, [RESIDUAL_IGNORES_DONORS] if dataset.cohort.donors.size else []


def _find_together(
    dataset: Dataset, targets: Sequence[Target], config: Mapping[str, Any], workers: Workers
) -> list[Findings]:
    workers.report("decomposing", 0, 1)
    spectrum = dataset.spectrum
    fdr, responses = config["fdr"], [mixed_response(dataset, target) for target in targets]
    by_cohort = in_each_cohort(dataset, targets)
    responses = [
        replace(response, is_suspect=bool(checks.imputed))
        for response, checks in zip(responses, by_cohort, strict=True)
    ]
    strata = dataset.cohort.strata
    survival = {
        at: (x.times, x.observed, strata) for at, x in enumerate(targets) if x.kind == SURVIVAL
    }
    outcomes = [at for at, target in enumerate(targets) if target.kind != GENE]
    seed = config["seed"]
    predictions, folds = held_out(spectrum, responses, fdr, seed, survival, outcomes, workers)
    suspects = suspects_in(dataset)
    batch_check = BatchCheck(dataset, suspects.batches, fdr)
    findings = {}
    for at, fit in fit_each(dataset.spectrum, responses):
        target, gene_tests = targets[at], GeneTests(fit)
        values, tests = dataset.response(target), gene_tests.of_all(fdr)
        scores = HeldOutScores.held_out(dataset, target, predictions[at], folds, config["level"])
        notices = suspects.donor_warnings + (
            by_cohort[at].notices or fit_warnings(target, values, fit)
        )
        notices += batch_check.warnings(target, responses[at], tests.discoveries(fdr))
        tests, on_test = chosen_tests(dataset, target, tests, config, workers)
        notices += on_test
        if config["discovery_test"] == "residual":
            # The folds repeat the mixed model's list, which says nothing of this one.
            scores.estimates.update({x: UNKNOWN for x in scores.estimates if "discoveries" in x})
        found, freedom = tests.discoveries(fdr), dataset.spectrum.freedom
        selection = (found, gene_tests.genes, freedom, fdr, config["level"])
        corrected, shifts = corrected_effects(*selection), selection_shifts(*selection)
        regressions = UnivariateModels(dataset, target)
        ratios = regressions.ratios_of_discoveries(tests, fdr, shifts, config["level"])
        notices += on_traits_among(dataset, found) + on_lost_predictors(dataset, target, found)
        signature = Signature.of(dataset, target, fit, found)
        findings[at] = Findings(target, tests, corrected, ratios, scores, signature, notices)
    ordered = [findings[at] for at in range(len(targets))]
    if has_table_by_cohort(config):
        _test_by_cohort(dataset, responses, ordered, config)
    return ordered


def _test_by_cohort(
    dataset: Dataset, responses: list[Response], findings: list[Findings], config: Mapping[str, Any]
) -> None:
    """Fill in each target's `by_cohort`. Only the mixed model's search is repeated without each."""
    fdr, cohort = config["fdr"], dataset.cohort
    lists = [each.tests.discoveries(fdr) for each in findings]
    searches_again = leaves_each_out(config) and config["discovery_test"] == "mixed"

    @cache
    def lists_without(fold: int) -> Sequence[GroupTests | None]:
        if not searches_again:
            return [None] * len(responses)
        others = np.flatnonzero(cohort.strata % _MOST_SEARCHES != fold)
        return lists_in(dataset.spectrum, responses, others, fdr)

    for stratum in range(len(cohort.names) or 1):
        members = np.flatnonzero(cohort.strata == stratum)
        theirs = lists_without(stratum % _MOST_SEARCHES)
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
    for at, target in enumerate(targets):
        by_samples.setdefault(target.samples.tobytes(), []).append(at)
    found: dict[int, Findings] = {}
    for positions in by_samples.values():
        some = [targets[at] for at in positions]
        together = _find_together(dataset.seen_by(some[0]), some, config, workers)
        found.update(zip(positions, together, strict=True))
    return [found[at] for at in range(len(targets))]
