"""How well a target is predicted, in its own terms: R², the AUC or the C-index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.data.dataset import Dataset
from hdci.data.targets import SURVIVAL, TWO_LEVELS, Target
from hdci.mixed.prediction import MODELS
from hdci.stats.performance import Measure, Sampling

MEASURES = {TWO_LEVELS: "auc", SURVIVAL: "c_index"}


@dataclass(frozen=True)
class HeldOutScores:
    """Each sample's score from models that did not see it, and how good those are.

    Attributes
    ----------
    scores : (`MODELS`, samples) array
    estimates
        Such as r2_model and auc_covariates. r2_covariates is a share of the target's variance, and
        the other R² are shares of what the covariates leave. auc_gain is what the genes add.
    cohorts
        Each sample's, if there are several.
    """

    samples: list[str]
    target: Target
    response: Floats
    scores: Floats
    estimates: dict[str, Measure]
    cohorts: list[str]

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
        """Return the scores. `r2` has that of each of `MODELS`."""
        estimates = {"r2_discoveries": r2[1], "r2_model": r2[2]}
        scores = scores.round(10)  # scores that differ only by rounding are ties
        cohort, gains = dataset.cohort, {}
        if name := MEASURES.get(target.kind):
            times = target.times if target.times.size else np.zeros(target.samples.size)
            influences = {}
            for model, score in zip(MODELS, scores, strict=True):
                estimates[f"{name}_{model}"], influences[model] = sampling.concordance(
                    score, times, target.observed, cohort.strata
                )
            gain = estimates[f"{name}_model"].value - estimates[f"{name}_covariates"].value
            moves = influences["model"] - influences["covariates"]
            gains[f"{name}_gain"] = sampling.difference(gain, moves)
        estimates["r2_covariates"] = r2[0] if cohort.terms else Measure(0.0, 0.0, 0.0)
        cohorts = [cohort.names[at] for at in cohort.origins]
        names, response = dataset.sample_names, dataset.response(target)
        return cls(names, target, response, scores, estimates | gains, cohorts)

    @classmethod
    def held_out(
        cls, dataset: Dataset, target: Target, predictions: Floats, folds: Indices, level: float
    ) -> "HeldOutScores":
        """Return the scores from `held_out`'s predictions of what the covariates leave."""
        values = dataset.response(target)
        adjusted = dataset.matrix.design.adjust(values)
        # A fold's intercept is low just where the fold itself is high, which would rank wrongly.
        scores, strata = predictions + (values - adjusted), dataset.cohort.strata
        deviations = np.empty(values.size)  # from a prediction that knows no covariate
        for some in (strata == stratum for stratum in np.unique(strata)):
            own, own_folds = values[some], folds[some]
            sizes, totals = np.bincount(own_folds), np.bincount(own_folds, own)
            training_means = (own.sum() - totals) / np.maximum(own.size - sizes, 1)
            scores[:, some] = scores[:, some] - training_means[own_folds] + own.mean()
            deviations[some] = own - training_means[own_folds]
        sampling, errors = Sampling(level, dataset.cohort.donors), adjusted - predictions
        deviations[np.isnan(errors[0])] = np.nan
        r2 = [sampling.r2(errors[0], deviations), *(sampling.r2(x, errors[0]) for x in errors[1:])]
        return cls.of(dataset, target, scores, r2, sampling)


def adjusted_r2(dataset: Dataset, target: Target, sampling: Sampling) -> Measure:
    """Return the share of the target's variance that the covariates explain, beyond chance."""
    values, design = dataset.response(target), dataset.matrix.design
    freedom = max(values.size - len(design.free), 1)
    residuals = design.adjust(values) * np.sqrt((values.size - 1) / freedom)
    return sampling.r2(residuals, values - values.mean())


def values_of(estimates: Mapping[str, Measure]) -> dict[str, float]:
    return {name: each.value for name, each in estimates.items() if not name.endswith("_gain")}


def interval_columns(estimates: Mapping[str, Measure]) -> dict[str, float]:
    """Return the columns that follow `values_of`: any gain, and the ends of every interval."""
    columns = {}
    for name, each in estimates.items():
        if name.endswith("_gain"):
            columns[name] = each.value
        columns |= {f"{name}_lower": each.lower, f"{name}_upper": each.upper}
    return columns
