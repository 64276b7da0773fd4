"""The answer for a target of a data set, by either test. Rows are those of the table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.common.parallel import SERIAL, Workers
from hdci.config.keys import has_table_by_cohort, leaves_each_out
from hdci.inference.group_tests import RESIDUAL_IGNORES_DONORS, UNTESTED, GroupTests
from hdci.inference.mixed import (
    Fit,
    GeneTests,
    Response,
    collapse_warning,
    fit_each,
    held_out,
    selected_tests,
)
from hdci.inference.mixed.across_cohorts import InCohort, in_cohort
from hdci.inference.selection_bias import Corrected, corrected_effects, selection_shifts
from hdci.inference.standardize import Regression, barely_expressed_warning
from hdci.study.alone import DiscoveryRatios, Regressions
from hdci.study.batch_check import BatchCheck
from hdci.study.claims import Claims
from hdci.study.dataset import Dataset
from hdci.study.scores import Scores
from hdci.study.suspect_fields import suspects_in
from hdci.study.targets import GENE, SURVIVAL, Target

if TYPE_CHECKING:
    from hdci.inference.analysis import Analysis


@dataclass(frozen=True)
class Findings:
    """Every gene's test for a target, and what follows for its discoveries.

    Attributes
    ----------
    ratios
        The discoveries', as `Regressions` gives them.
    by_cohort
        What each cohort says of the list, if there are several of any kind.
    """

    target: Target
    tests: GroupTests
    corrected: Corrected
    ratios: DiscoveryRatios
    scores: Scores
    claims: Claims
    notices: list[Notice]
    by_cohort: list[InCohort] = field(default_factory=list)


def mixed_response(dataset: Dataset, target: Target, values: Floats | None = None) -> Response:
    """The target, or `values` in its place. The target's own rows are never predictors here."""
    values = dataset.response(target) if values is None else values
    own = dataset.spectrum.predictors_in(dataset.own_rows(target))
    if own.size == dataset.spectrum.width:
        raise InputError(f"No gene but {target.name} varies, so there is nothing to fit.")
    return Response.of(dataset.spectrum, values, own)


def residual_tests(dataset: Dataset, target: Target, analysis: "Analysis") -> GroupTests:
    from hdci.inference.lasso.residual_test import conditional_tests  # it loads the compiler

    # That the target predicts itself is no discovery.
    is_own = np.isin(target.predictors, dataset.own_rows(target))
    groups = np.where(is_own, UNTESTED, dataset.groups[target.predictors])
    regression = dataset.regression(target).with_response(analysis.response)
    tests = conditional_tests(regression, groups, analysis.tuning.lasso_best)
    return tests.renumbered(target.predictors)


def discoveries_for(
    dataset: Dataset, target: Target, analysis: "Analysis", test: str, fdr: float
) -> GroupTests:
    """The discoveries for the response of `analysis`, which may be shuffled or planted."""
    if test == "residual":
        return residual_tests(dataset, target, analysis).discoveries(fdr)
    response = mixed_response(dataset, target, analysis.response)
    return selected_tests(dataset.spectrum, [response], fdr)[0].discoveries(fdr)


def analysis_of(
    dataset: Dataset,
    target: Target,
    config: Mapping[str, Any],
    workers: Workers = SERIAL,
    regression: Regression | None = None,
) -> "Analysis":
    """Return the analysis of the target, or of a `regression` in its place."""
    from hdci.inference.analysis import Analysis, Settings  # it loads the compiler

    regression = regression or dataset.regression(target)
    analysis = Analysis(regression.design, regression.response, Settings.of(config), workers)
    analysis.mixed_design = partial(dataset.mixed_design, target)
    return analysis


def _find_together(
    dataset: Dataset, targets: Sequence[Target], config: Mapping[str, Any], workers: Workers
) -> list[Findings]:
    workers.report("decomposing", 0, 1)
    spectrum = dataset.spectrum
    fdr, responses = config["fdr"], [mixed_response(dataset, target) for target in targets]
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
        scores = Scores.held_out(dataset, target, predictions[at], folds)
        notices = suspects.donor_warnings + _fit_warnings(target, values, fit)
        notices += batch_check.warnings(target, responses[at], tests.discoveries(fdr))
        if config["discovery_test"] == "residual":
            tests = residual_tests(dataset, target, analysis_of(dataset, target, config, workers))
            # The folds repeat the mixed model's list, which says nothing of this one.
            scores.measures.update({x: np.nan for x in scores.measures if "discoveries" in x})
            notices += [RESIDUAL_IGNORES_DONORS] if dataset.cohort.donors.size else []
        found, freedom = tests.discoveries(fdr), dataset.spectrum.freedom
        selection = (found, gene_tests.genes, freedom, fdr, config["level"])
        corrected, shifts = corrected_effects(*selection), selection_shifts(*selection)
        regressions = Regressions(dataset, target)
        ratios = regressions.ratios_of_discoveries(tests, fdr, shifts, config["level"])
        claims = Claims.of(dataset, target, fit, found)
        findings[at] = Findings(target, tests, corrected, ratios, scores, claims, notices)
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
    others_fdr = fdr if leaves_each_out(config) and config["discovery_test"] == "mixed" else None
    for stratum in range(len(cohort.names) or 1):
        members = np.flatnonzero(cohort.strata == stratum)
        results = in_cohort(dataset.spectrum, responses, lists, members, others_fdr)
        for each, result in zip(findings, results, strict=True):
            each.by_cohort.append(result)


def _fit_warnings(target: Target, values: Floats, fit: Fit) -> list[Notice]:
    notices = barely_expressed_warning(target.name, values) if target.kind == GENE else []
    if target.kind == GENE and fit.looks_imputed():
        notices.append(collapse_warning(target.name, values))
    elif fit.is_strict:
        notices.append(
            Notice(
                f"{target.short_name}: its list comes from a stricter test, since a group of "
                "genes follows it more closely than chance allows."
            )
        )
    return notices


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
