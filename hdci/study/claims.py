"""What a cohort's findings say of any other cohort: the list, and the model that predicts."""

from dataclasses import dataclass

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.inference.group_tests import GroupTests
from hdci.inference.mixed import Fit, cox_weights, gene_weights
from hdci.inference.mixed.replication import look_alike_signs, sd_ratios
from hdci.study.cohort import Cohort
from hdci.study.dataset import Dataset
from hdci.study.targets import SURVIVAL, Target


@dataclass(frozen=True)
class Claims:
    """A target's discoveries and its model. Rows are those of the first cohort's table.

    Attributes
    ----------
    sets, signs
        Each discovery's row and then its look-alikes', with −1 for those that run against it.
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
    def of(cls, dataset: Dataset, target: Target, fit: Fit, found: GroupTests) -> "Claims":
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
