"""Measures of how well a target is predicted: R², the AUC or the C-index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from hdci.analysis.univariate import UnivariateModels
from hdci.common.arrays import Floats, Indices
from hdci.data.dataset import Dataset
from hdci.data.targets import SURVIVAL, TWO_LEVELS, Target
from hdci.mixed.prediction import MODELS
from hdci.stats.multiple_testing import critical_value
from hdci.stats.performance import Measure, Sampling

MEASURES = {TWO_LEVELS: "auc", SURVIVAL: "c_index"}


@dataclass(frozen=True)
class HeldOutScores:
    """Each sample's out-of-sample score, and the measures of those scores' accuracy.

    Attributes
    ----------
    scores : (`MODELS`, samples) array
    estimates
        The measures by name, such as r2_model. r2_covariates is a share of the target's variance,
        and the other R² are shares of the residual variance after the covariates. auc_gain is the
        increase in AUC from the genes.
    cohorts
        Each sample's cohort, if there are several.
    folds
        How many folds were scored, and how many there were. A large cohort needs only some.
    """

    samples: list[str]
    target: Target
    response: Floats
    scores: Floats
    estimates: dict[str, Measure]
    cohorts: list[str]
    folds: tuple[int, int] = (0, 0)

    @property
    def measures(self) -> dict[str, float]:
        return values_of(self.estimates)

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        target: Target,
        scores: Floats,
        r2: Sequence[Measure],
        sampling: Sampling,
    ) -> "HeldOutScores":
        """Compute the measures for these scores. `r2` has one value for each of `MODELS`."""
        estimates = {"r2_discoveries": r2[1], "r2_model": r2[2]}
        scores = scores.round(10)  # scores that differ only by rounding are ties
        cohort, gains = dataset.cohort, {}
        if name := MEASURES.get(target.kind):
            influences = {}
            for model, score in zip(MODELS, scores, strict=True):
                measure, influences[model] = _concordance(dataset, target, score, sampling)
                estimates[f"{name}_{model}"] = measure
            gain = estimates[f"{name}_model"].value - estimates[f"{name}_covariates"].value
            differences = influences["model"] - influences["covariates"]
            gains[f"{name}_gain"] = sampling.difference(gain, differences)
        has_covariates = cohort.terms or target.neighbours
        estimates["r2_covariates"] = r2[0] if has_covariates else Measure(0.0, 0.0, 0.0)
        cohorts = [cohort.names[index] for index in cohort.origins]
        names, response = dataset.sample_names, dataset.response(target)
        return cls(names, target, response, scores, estimates | gains, cohorts)

    @classmethod
    def held_out(
        cls, dataset: Dataset, target: Target, predictions: Floats, folds: Indices, level: float
    ) -> "HeldOutScores":
        """Build the scores from cross-validated predictions of the covariate-adjusted response."""
        values = dataset.response(target)
        adjusted = dataset.matrix.design.adjust(values)
        # A training mean is low when its held-out fold is high, which biases a pooled AUC.
        scores, strata = predictions + (values - adjusted), dataset.cohort.strata
        deviations = np.empty(values.size)  # from a prediction that knows no covariate
        for in_stratum in (strata == stratum for stratum in np.unique(strata)):
            own, own_folds = values[in_stratum], folds[in_stratum]
            sizes, totals = np.bincount(own_folds), np.bincount(own_folds, own)
            training_means = (own.sum() - totals) / np.maximum(own.size - sizes, 1)
            scores[:, in_stratum] = scores[:, in_stratum] - training_means[own_folds] + own.mean()
            deviations[in_stratum] = own - training_means[own_folds]
        sampling, errors = Sampling(level, dataset.cohort.donors), adjusted - predictions
        deviations[np.isnan(errors[0])] = np.nan
        r2 = [sampling.r2(errors[0], deviations), *(sampling.r2(x, errors[0]) for x in errors[1:])]
        counts = np.unique(folds[~np.isnan(errors[0])]).size, np.unique(folds).size
        return replace(cls.of(dataset, target, scores, r2, sampling), folds=counts)


def measure_of_score(
    dataset: Dataset, target: Target, score: Floats, level: float
) -> dict[str, Measure]:
    """Return one score's R², and any AUC or C-index, under their names in validation.tsv."""
    sampling, design = Sampling(level, dataset.cohort.donors), dataset.matrix.design
    adjusted = design.adjust(score), design.adjust(dataset.response(target))
    estimates = {"r2_model": sampling.squared_correlation(*adjusted)}
    if name := MEASURES.get(target.kind):
        estimates[f"{name}_model"] = _concordance(dataset, target, score.round(10), sampling)[0]
    return estimates


def _concordance(
    dataset: Dataset, target: Target, score: Floats, sampling: Sampling
) -> tuple[Measure, Floats]:
    times = target.times if target.times.size else np.zeros(target.samples.size)
    return sampling.concordance(score, times, target.observed, dataset.cohort.strata)


@dataclass(frozen=True)
class ScoreEffect:
    """The effect of one standard deviation of the genes' score, given the covariates.

    The effect is a log hazard or odds ratio if `is_ratio`, and otherwise a standardised slope.
    """

    estimate: float
    error: float
    degrees_of_freedom: float
    is_ratio: bool

    @classmethod
    def of(cls, dataset: Dataset, target: Target, score: Floats) -> "ScoreEffect":
        is_ratio = target.kind in MEASURES
        if not np.ptp(score):
            return cls(np.nan, np.nan, np.inf, is_ratio)
        standard = (score - score.mean())[None] / score.std(ddof=1)
        further = target.neighbours.terms(score.size) if target.neighbours else None
        models = UnivariateModels(dataset, target, further)
        fitted = models.log_ratios(standard) or models.slopes(standard)
        unit = 1.0 if is_ratio else dataset.response(target).std(ddof=1)
        return cls(
            fitted.values[0] / unit, fitted.errors[0] / unit, fitted.degrees_of_freedom, is_ratio
        )

    @classmethod
    def pooled(cls, effects: Sequence["ScoreEffect"]) -> "ScoreEffect":
        """Return the mean of several cohorts' effects, weighted by their inverse variances."""
        known = [each for each in effects if np.isfinite(each.estimate)]
        if not known:
            return effects[0]
        precisions = np.array([each.error for each in known]) ** -2.0
        estimate = np.average([each.estimate for each in known], weights=precisions)
        degrees_of_freedom = sum(each.degrees_of_freedom for each in known)
        return cls(float(estimate), precisions.sum() ** -0.5, degrees_of_freedom, known[0].is_ratio)

    def columns(self, level: float) -> dict[str, float]:
        half_width = critical_value(self.degrees_of_freedom, level) * self.error
        logs = self.estimate + np.array([0, -half_width, half_width])
        ratio, lower, upper = np.exp(logs) if self.is_ratio else np.full(3, np.nan)
        p_value = 2 * scipy.special.stdtr(self.degrees_of_freedom, -abs(self.estimate) / self.error)
        return {
            "score_ratio": ratio,
            "score_ratio_lower": lower,
            "score_ratio_upper": upper,
            "score_p_value": p_value,
        }


def adjusted_r2(dataset: Dataset, target: Target, sampling: Sampling) -> Measure:
    """Return the covariates' adjusted R²."""
    values, terms = dataset.response(target), len(dataset.matrix.design.free)
    degrees_of_freedom = max(values.size - terms - bool(target.neighbours), 1)
    residuals = dataset.adjust(target, values) * np.sqrt((values.size - 1) / degrees_of_freedom)
    return sampling.r2(residuals, values - values.mean())


def values_of(estimates: Mapping[str, Measure]) -> dict[str, float]:
    return {name: each.value for name, each in estimates.items() if not name.endswith("_gain")}


def interval_columns(estimates: Mapping[str, Measure]) -> dict[str, float]:
    """Return the columns for any gain, and for the limits of every interval."""
    columns = {}
    for name, each in estimates.items():
        if name.endswith("_gain"):
            columns[name] = each.value
        columns |= {f"{name}_lower": each.lower, f"{name}_upper": each.upper}
    return columns
