"""A target against one predictor at a time, given only the covariates and the donors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.inference.associations import Associations, associations_of
from hdci.inference.group_tests import GroupTests
from hdci.inference.likelihoods import Cox, Likelihood, Logistic
from hdci.inference.ratios import RatioModel
from hdci.inference.samples.donors import if_they_matter
from hdci.study.dataset import Dataset
from hdci.study.targets import SURVIVAL, TWO_LEVELS, Target

_BLOCK = 1024
_RUNNERS_UP, _EVENTS_PER_RUNNER_UP = 3, 10


@dataclass(frozen=True)
class Regressions:
    """The ordinary regressions of a target. `dataset` has only the target's samples.

    Ratios are (3, predictors) arrays: the estimate, and its interval's lower and upper ends. They
    are for one standard deviation, and NaN for a target that is a number.
    """

    dataset: Dataset
    target: Target

    @cached_property
    def _donors(self) -> Indices:
        return if_they_matter(self.dataset.cohort.donors)

    @cached_property
    def _model(self) -> RatioModel | None:
        target = self.target
        if target.kind not in (SURVIVAL, TWO_LEVELS):
            return None
        likelihood: Likelihood = Logistic(target.observed)
        if target.kind == SURVIVAL:
            likelihood = Cox(target.times, target.observed, self.dataset.cohort.strata)
        return RatioModel(likelihood, self.dataset.matrix.design.free, self._donors)

    def associations(self, predictors: Floats) -> Associations:
        """Test each row of `predictors`."""
        design = self.dataset.matrix.design
        if self._model:
            residuals, variances = self._model.null_residuals, self._model.null_variances
        else:
            residuals = design.adjust(self.dataset.response(self.target))
            variances = np.ones(residuals.size)
        return associations_of(predictors, residuals, variances, design.free, self._donors)

    def ratios_of_scores(self, scores: Floats, level: float) -> Floats:
        """Return the ratio of each standardised score alone."""
        return self._ratios_alone(scores, np.arange(len(scores)), np.ones(len(scores)), level)

    def ratios_of_rows(self, rows: Indices, level: float) -> Floats:
        """Return the ratio of each of the table's `rows` alone."""
        if not self._model:
            return np.full((3, rows.size), np.nan)
        matrix = self.dataset.matrix
        columns = matrix.column_of[rows]
        return self._ratios_alone(matrix.design.columns, columns, self._spreads(rows), level)

    def ratios_of_discoveries(self, tests: GroupTests, fdr: float, shifts: Floats) -> Floats:
        """Return the ratios from one model of all the discoveries, corrected for their selection.

        `shifts` is that correction, as `selection_shifts` gives it. A ratio is nearer 1 for each
        real predictor that its model lacks, so an interval's far end allows for the runners-up.
        """
        found = tests.discoveries(fdr)
        count = found.rows.size
        if not (self._model and count):
            return np.full((3, count), np.nan)
        events = self.target.observed.sum()
        if self.target.kind == TWO_LEVELS:
            events = min(events, self.target.observed.size - events)
        room = min(_RUNNERS_UP, int(events) // _EVENTS_PER_RUNNER_UP)
        rows = np.append(found.rows, tests.rows[tests.q_values > fdr][:room])
        matrix, spreads = self.dataset.matrix, self._spreads(found.rows)
        columns = matrix.design.columns[matrix.column_of[rows]]

        # Each gene is turned so that its effect is positive, and the far end is the upper.
        turns = np.sign(found.effects * spreads)
        estimates, errors = self._model.together(columns[:count])
        ends = turns * estimates + shifts * errors
        estimates, errors = (each[:count] for each in self._model.together(columns))
        ends[2] = np.maximum(ends[2], turns * estimates + shifts[2] * errors)
        return _as_ratios(turns * ends * spreads)

    def _ratios_alone(
        self, predictors: Floats, chosen: Indices, spreads: Floats, level: float
    ) -> Floats:
        if not self._model:
            return np.full((3, chosen.size), np.nan)
        estimates, errors = self._model.each_alone(predictors, chosen)
        reach = self._model.reach(level) * errors
        return _as_ratios(np.array([estimates, estimates - reach, estimates + reach]) * spreads)

    def _spreads(self, rows: Indices) -> Floats:
        """Return each row's standard deviation, in units of its column in the design."""
        dataset, spreads = self.dataset, np.empty(rows.size)
        for first in range(0, rows.size, _BLOCK):
            values = dataset.cohort.select(dataset.values[rows[first : first + _BLOCK]])
            spreads[first : first + _BLOCK] = np.nanstd(values, axis=1, ddof=1)
        return spreads / dataset.matrix.scales[rows]


def _as_ratios(logs: Floats) -> Floats:
    """Return the ratios, with their ends in order."""
    estimates, one, other = np.exp(np.clip(logs, -700, 700))
    return np.array([estimates, np.minimum(one, other), np.maximum(one, other)])
