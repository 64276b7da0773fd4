"""How well a target is predicted, in its own terms: R², the AUC or the C-index."""

from dataclasses import dataclass

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.data.dataset import Dataset
from hdci.data.targets import SURVIVAL, TWO_LEVELS, Target
from hdci.mixed.prediction import MODELS
from hdci.stats.survival import concordance

MEASURES = {TWO_LEVELS: "auc", SURVIVAL: "c_index"}


@dataclass(frozen=True)
class HeldOutScores:
    """Each sample's score from models that did not see it, and how good those are.

    Attributes
    ----------
    scores : (`MODELS`, samples) array
    measures
        Such as r2_model and auc_covariates. r2_covariates is a share of the target's variance, and
        the other R² are shares of what the covariates leave.
    cohorts
        Each sample's, if there are several.
    """

    samples: list[str]
    target: Target
    response: Floats
    scores: Floats
    measures: dict[str, float]
    cohorts: list[str]

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        target: Target,
        scores: Floats,
        r2: Floats,
        r2_covariates: float | None = None,
    ) -> "HeldOutScores":
        """Return the scores. `r2` is that of the discoveries and of the whole model.

        Without a held-out `r2_covariates`, the covariates' adjusted R² in `dataset` is taken.
        """
        measures = {
            f"r2_{model}": float(value) for model, value in zip(MODELS[1:], r2, strict=True)
        }
        scores = scores.round(10)  # scores that differ only by rounding are ties
        cohort = dataset.cohort
        if measure := MEASURES.get(target.kind):
            times = target.times if target.times.size else np.zeros(target.samples.size)
            for model, score in zip(MODELS, scores, strict=True):
                measures[f"{measure}_{model}"] = concordance(
                    score, times, target.observed, cohort.strata
                )
        if r2_covariates is None:
            r2_covariates = _adjusted_r2(dataset, target)
        measures["r2_covariates"] = r2_covariates if cohort.terms else 0.0
        cohorts = [cohort.names[at] for at in cohort.origins]
        return cls(
            dataset.sample_names, target, dataset.response(target), scores, measures, cohorts
        )

    @classmethod
    def held_out(
        cls, dataset: Dataset, target: Target, predictions: Floats, folds: Indices
    ) -> "HeldOutScores":
        """Return the scores from `held_out`'s predictions of what the covariates leave."""
        values = dataset.response(target)
        adjusted = dataset.matrix.design.adjust(values)
        squares = np.nansum((adjusted - predictions) ** 2, axis=1)
        # A fold's intercept is low just where the fold itself is high, which would rank wrongly.
        scores, strata = predictions + (values - adjusted), dataset.cohort.strata
        deviations = np.empty(values.size)  # from a prediction that knows no covariate
        for some in (strata == stratum for stratum in np.unique(strata)):
            own, own_folds = values[some], folds[some]
            sizes, totals = np.bincount(own_folds), np.bincount(own_folds, own)
            training_means = (own.sum() - totals) / np.maximum(own.size - sizes, 1)
            scores[:, some] = scores[:, some] - training_means[own_folds] + own.mean()
            deviations[some] = own - training_means[own_folds]
        is_predicted = ~np.isnan(predictions[0])
        r2_covariates = 1 - squares[0] / np.sum(deviations[is_predicted] ** 2)
        return cls.of(dataset, target, scores, 1 - squares[1:] / squares[0], float(r2_covariates))


def _adjusted_r2(dataset: Dataset, target: Target) -> float:
    """Return the share of the target's variance that the covariates explain, beyond chance."""
    values, design = dataset.response(target), dataset.matrix.design
    residuals = design.adjust(values)
    left = residuals @ residuals / max(values.size - len(design.free), 1)
    return float(1 - left / values.var(ddof=1))
