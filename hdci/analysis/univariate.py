"""Regressions of a target on one predictor at a time, given the covariates and the donors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices, Mask, blocks
from hdci.data.cohort import MIN_SAMPLES
from hdci.data.dataset import Dataset
from hdci.data.targets import SURVIVAL, TWO_LEVELS, Target
from hdci.solvers.design import weighted_basis
from hdci.stats.associations import Associations, associations_of
from hdci.stats.donors import for_subset, totals, unless_negligible
from hdci.stats.group_tests import GroupTests
from hdci.stats.multiple_testing import critical_value
from hdci.stats.ratios import Cox, Likelihood, Logistic, RatioModel
from hdci.stats.standardize import Standardized
from hdci.stats.survival import martingale_residuals

_BLOCK, _ROUNDING = 1024, 1e-9
_MIN_EVENTS = 3
_NEXT_GENES, _EVENTS_PER_NEXT_GENE = 3, 10
# A discovery is several standard errors from zero. So if its log ratio has a larger error than
# this, for which a 95% interval spans 50-fold, its model is near separation.
_MAX_JOINT_ERROR = 1.0

# The values of `ratio_note`: (near) separation, or a ratio whose direction contradicts the effect.
SEPARATION, DIRECTION = "separation", "direction"


class Ratios(NamedTuple):
    """Odds or hazard ratios for one standard deviation, with their intervals.

    The ratios are NaN for a numeric target. Any other NaN has its reason in `notes`.
    """

    estimates: Floats
    lower: Floats
    upper: Floats
    notes: list[str]

    @classmethod
    def missing(cls, count: int, note: str = "") -> "Ratios":
        estimates, lower, upper = np.full((3, count), np.nan)
        return cls(estimates, lower, upper, [note] * count)

    @classmethod
    def from_logs(cls, logs: Floats, effects: Floats, is_separated: Mask) -> "Ratios":
        """Exponentiate (estimate, lower, upper) logs. A ratio that opposes its effect is NaN."""
        agrees = logs[0] * effects > 0
        estimates, one, other = np.where(agrees, np.exp(np.clip(logs, -700, 700)), np.nan)
        lower, upper = np.minimum(one, other), np.maximum(one, other)
        # Under separation the likelihood is monotone, so the interval is unbounded on one side.
        lower[is_separated & (estimates < 1)] = 0
        upper[is_separated & (estimates > 1)] = np.inf
        notes = np.select([is_separated, ~agrees], [SEPARATION, DIRECTION], default="")
        return cls(estimates, lower, upper, notes.tolist())


class WaldEstimates(NamedTuple):
    """Estimates, with their standard errors and degrees of freedom.

    The `robust_errors` are sandwich estimates, which remain valid under heteroscedasticity.
    """

    values: Floats
    errors: Floats
    degrees_of_freedom: float
    robust_errors: Floats

    def ends(self, level: float) -> tuple[Floats, Floats]:
        half_width = critical_value(self.degrees_of_freedom, level) * self.errors
        return self.values - half_width, self.values + half_width


class DiscoveryRatios(NamedTuple):
    """The discoveries' ratios: from one model of them all, and from a model of each."""

    joint: Ratios
    univariate: Ratios


@dataclass(frozen=True)
class UnivariateModels:
    """The ordinary regressions of a target. `dataset` has only the target's samples.

    Attributes
    ----------
    further_terms : (k, samples) array
        Terms to adjust for, beside the covariates.
    kept
        The subset of samples to fit, by default all. Predictors and terms still have a value for
        every sample.
    """

    dataset: Dataset
    target: Target
    further_terms: Floats | None = None
    kept: Indices | None = None

    @property
    def _some(self) -> Indices | slice:
        return slice(None) if self.kept is None else self.kept

    @cached_property
    def _donors(self) -> Indices:
        donors = self.dataset.cohort.donors
        return unless_negligible(donors if self.kept is None else for_subset(donors, self.kept))

    @cached_property
    def free(self) -> Floats:
        """An orthogonal basis of the intercept and the covariates, as in `Design.free`."""
        terms = self.dataset.matrix.design.free
        if self.further_terms is None and self.kept is None:
            return terms
        if self.further_terms is not None:
            terms = np.vstack([terms, self.further_terms])
        terms = terms[:, self._some]
        # Drop the terms of other cohorts, which are zero in these samples up to rounding.
        terms = terms[np.abs(terms).max(axis=1) > _ROUNDING]
        return weighted_basis(terms, np.full(terms.shape[1], 1 / terms.shape[1]))

    @property
    def can_be_fitted(self) -> bool:
        """Whether the samples are enough, and the target varies enough among them."""
        terms, samples = self.free.shape
        if samples < MIN_SAMPLES or samples - terms < MIN_SAMPLES / 2:
            return False
        if self.target.kind not in (SURVIVAL, TWO_LEVELS):
            return bool(np.ptp(self._response))
        events = self.target.observed[self._some].sum()
        if self.target.kind == TWO_LEVELS:
            events = min(events, samples - events)
        return bool(events >= _MIN_EVENTS)

    def _adjusted(self, values: Floats) -> Floats:
        return values - values @ self.free.T @ self.free / self.free.shape[1]

    @cached_property
    def _response(self) -> Floats:
        target, subset = self.target, self._some
        if target.kind != SURVIVAL:
            return self.dataset.response(target)[subset]
        strata = self.dataset.cohort.strata[subset]
        return martingale_residuals(target.times[subset], target.observed[subset], strata)

    @cached_property
    def _model(self) -> RatioModel | None:
        target, subset = self.target, self._some
        if target.kind not in (SURVIVAL, TWO_LEVELS):
            return None
        likelihood: Likelihood = Logistic(target.observed[subset])
        if target.kind == SURVIVAL:
            strata = self.dataset.cohort.strata[subset]
            likelihood = Cox(target.times[subset], target.observed[subset], strata)
        return RatioModel(likelihood, self.free, self._donors)

    def associations(self, predictors: Floats) -> Associations:
        """Test each row of `predictors`."""
        if self._model:
            residuals, variances = self._model.null_residuals, self._model.null_variances
        else:
            residuals = self._adjusted(self._response)
            variances = np.ones(residuals.size)
        own = predictors[:, self._some]
        return associations_of(own, residuals, variances, self.free, self._donors)

    @cached_property
    def of_every_column(self) -> Associations:
        return self.associations(self.dataset.matrix.design.columns)

    def p_value_of(self, terms: Floats) -> float:
        """Test several terms jointly: by F, by likelihood ratio, or by clustered score tests."""
        wider = replace(self, further_terms=terms)
        added = wider.free[len(self.free) :]
        count, degrees_of_freedom = len(added), self.free.shape[1] - len(wider.free)
        if not count or degrees_of_freedom < 1:
            return np.nan
        if self._donors.size:
            by_sample = np.zeros((count, terms.shape[1]))
            by_sample[:, self._some] = added
            statistics = self.associations(by_sample).statistics
            return float(scipy.special.chdtrc(count, np.sum(statistics**2)))
        if self._model and wider._model:
            gain = wider._model.null_log_likelihood - self._model.null_log_likelihood
            return float(scipy.special.chdtrc(count, max(2 * gain, 0)))
        before, after = (np.sum(x._adjusted(self._response) ** 2) for x in (self, wider))
        return float(
            scipy.special.betainc(degrees_of_freedom / 2, count / 2, min(after / before, 1))
        )

    def slopes(self, predictors: Floats) -> WaldEstimates:
        """Return each row's least-squares slope. With donors, the errors are cluster-robust."""
        values, response = self._adjusted(predictors[:, self._some]), self._adjusted(self._response)
        squares = np.vecdot(values, values)
        squares[squares < _ROUNDING] = np.nan
        slopes = values @ response / squares
        residuals = response - slopes[:, None] * values
        degrees_of_freedom = response.size - len(self.free) - 1
        variances = np.vecdot(residuals, residuals) / degrees_of_freedom / squares
        leverages = values**2 / squares[:, None] + np.sum(self.free**2, axis=0) / response.size
        influences = values * residuals / squares[:, None] / np.maximum(1 - leverages, _ROUNDING)
        robust = np.vecdot(influences, influences)  # HC3
        if self._donors.size:
            degrees_of_freedom = int(self._donors.max())
            influences = totals(values * residuals, self._donors) / squares[:, None]
            variances = robust = (
                np.vecdot(influences, influences)
                * (degrees_of_freedom + 1)
                / max(degrees_of_freedom, 1)
            )
        return WaldEstimates(slopes, np.sqrt(variances), degrees_of_freedom, np.sqrt(robust))

    def log_ratios(self, predictors: Floats) -> WaldEstimates | None:
        """Return each row's log odds or hazard ratio, with NaN under separation."""
        if not self._model:
            return None
        own = np.ascontiguousarray(predictors[:, self._some])
        every = np.arange(len(own))
        estimates, errors, is_separated = self._model.fit_each(own, every)
        degrees_of_freedom, robust = self._donors.max() if self._donors.size else np.inf, errors
        if not self._donors.size:  # clusters of one sample give the usual sandwich estimate
            clustered = replace(self._model, donors=np.arange(own.shape[1]))
            # With few events the sandwich estimate is too small, so the model's error is a floor.
            robust = np.maximum(clustered.fit_each(own, every)[1], errors)
        estimates = np.where(is_separated, np.nan, estimates)
        return WaldEstimates(estimates, errors, degrees_of_freedom, robust)

    def ratios_of_scores(self, scores: Floats, effects: Floats, level: float) -> Ratios:
        """Return each standardised score's univariate ratio, given its univariate effect."""
        count = len(scores)
        return self._univariate_ratios(scores, np.arange(count), np.ones(count), effects, level)

    def ratios_of_rows(self, rows: Indices, effects: Floats, level: float) -> Ratios:
        """Return the univariate ratio of each of the table's `rows`, given its effect."""
        if not self._model:
            return Ratios.missing(rows.size)
        matrix, sds = self.dataset.matrix, self.sds(rows)
        chosen = matrix.column_of[rows]
        return self._univariate_ratios(matrix.design.columns, chosen, sds, effects, level)

    def ratios_of_discoveries(
        self, tests: GroupTests, fdr: float, shifts: Floats, level: float
    ) -> DiscoveryRatios:
        """Return the discoveries' ratios. `shifts` is from `selection_shifts` at this `level`."""
        rows, matrix = tests.discoveries(fdr).rows, self.dataset.matrix
        if not (self._model and rows.size):
            return DiscoveryRatios(Ratios.missing(rows.size), Ratios.missing(rows.size))
        slopes = self.associations(matrix.design.columns[matrix.column_of[rows]]).slopes
        return DiscoveryRatios(
            joint=self._joint_ratios(self._model, tests, fdr, shifts),
            univariate=self.ratios_of_rows(rows, slopes / matrix.scales[rows], level),
        )

    def _joint_ratios(
        self, model: RatioModel, tests: GroupTests, fdr: float, shifts: Floats
    ) -> Ratios:
        """Return the ratios from one model of all the discoveries, corrected for their selection.

        Omitting a real predictor attenuates the other ratios towards 1. So the limit further from 1
        also allows for a model with the next strongest genes.
        """
        found = tests.discoveries(fdr)
        count = found.rows.size
        events = self.target.observed.sum()
        if self.target.kind == TWO_LEVELS:
            events = min(events, self.target.observed.size - events)
        room = min(_NEXT_GENES, int(events) // _EVENTS_PER_NEXT_GENE)
        rows = np.append(found.rows, tests.rows[tests.q_values > fdr][:room])
        matrix, sds = self.dataset.matrix, self.sds(found.rows)
        columns = matrix.design.columns[matrix.column_of[rows]]

        joint = model.together(columns[:count])
        if joint.is_separated.any() or joint.errors.max() > _MAX_JOINT_ERROR:
            return Ratios.missing(count, SEPARATION)

        # Flip each gene so that its effect is positive. The limit further from 1 is then the upper.
        signs = np.sign(found.effects * sds)
        ends = signs * joint.estimates + shifts * joint.errors
        wider = model.together(columns)
        far_ends = signs * wider.estimates[:count] + shifts[2] * wider.errors[:count]
        ends[2] = np.maximum(ends[2], far_ends)
        return Ratios.from_logs(signs * ends * sds, found.effects, joint.is_separated)

    def _univariate_ratios(
        self, predictors: Floats, chosen: Indices, sds: Floats, effects: Floats, level: float
    ) -> Ratios:
        if not self._model:
            return Ratios.missing(chosen.size)
        estimates, errors, is_separated = self._model.fit_each(predictors, chosen)
        half_width = self._model.critical_value(level) * errors
        logs = np.array([estimates, estimates - half_width, estimates + half_width]) * sds
        return Ratios.from_logs(logs, effects, is_separated)

    def sds(self, rows: Indices) -> Floats:
        """Return each row's standard deviation, in units of its column in the design."""
        dataset, sds = self.dataset, np.empty(rows.size)
        for block in blocks(rows.size, _BLOCK):
            values = dataset.cohort.select(dataset.values[rows[block]])
            sds[block] = np.nanstd(values, axis=1, ddof=1)
        return sds / dataset.matrix.scales[rows]


@dataclass(frozen=True)
class RowSets:
    """Signed sets of rows, such as modules. Each member has a row, a set number and a sign."""

    count: int
    rows: Indices
    numbers: Indices
    signs: Floats

    @classmethod
    def of_genes(cls, rows: Indices) -> "RowSets":
        return cls(rows.size, rows, np.arange(rows.size), np.ones(rows.size))

    @property
    def sizes(self) -> Indices:
        return np.bincount(self.numbers, minlength=self.count)

    def with_members(self, is_kept: Mask) -> "RowSets":
        return RowSets(self.count, self.rows[is_kept], self.numbers[is_kept], self.signs[is_kept])

    def taken(self, numbers: Indices) -> "RowSets":
        """Return these sets, numbered in this order."""
        places = np.full(self.count, -1)
        places[numbers] = np.arange(numbers.size)
        subset = self.with_members(places[self.numbers] >= 0)
        return RowSets(numbers.size, subset.rows, places[subset.numbers], subset.signs)

    def scorable(self, matrix: Standardized, own_rows: list[int]) -> "RowSets":
        """Return the sets without the rows that are absent, not fitted, or the target's own."""
        is_fitted = (self.rows >= 0) & (matrix.column_of[self.rows] >= 0)
        return self.with_members(is_fitted & ~np.isin(self.rows, own_rows))

    def scores(self, matrix: Standardized) -> Floats:
        """Return (sets, samples): the mean of each set's standardised rows, standardised again."""
        weights = self.signs * np.sign(matrix.scales[self.rows])
        places = (self.numbers, matrix.column_of[self.rows])
        picks = scipy.sparse.csr_array((weights, places), (self.count, matrix.design.width))
        scores = picks @ matrix.design.columns
        return scores / np.maximum(scores.std(axis=1, ddof=1, keepdims=True), 1e-300)
