"""An interval for every predictor, from the mixed model and with no bootstrap."""

from dataclasses import dataclass, replace

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.mixed.constants import FIXED_EFFECT_Q_VALUE, INTERVAL_POLYGENIC_RATIO
from hdci.mixed.gene_tests import GeneTests
from hdci.mixed.model import Fit, Projection, column_squares
from hdci.mixed.selection import fit_given, fit_one
from hdci.mixed.spectrum import Response, Spectrum
from hdci.solvers.design import are_few
from hdci.stats.intervals import DesignIntervals, t_summary

# Below this ratio of their eigenvalues, the predictors are collinear but for rounding.
_COLLINEAR = 1e-10


def coefficients(fit: Fit) -> tuple[Floats, Floats]:
    """Return each predictor's estimate and its standard error, given the other selected ones."""
    projection, members = fit.projection, fit.projection.members
    estimates, variances = fit.scores / fit.information, 1 / fit.information
    estimates[members] = projection.member_effects
    variances[members] = column_squares(projection.mixing)
    # K includes a predictor's own random effect, which is part of its coefficient and not error.
    own_shares = projection.ratio * projection.spectrum.weights
    own_shares[projection.response.own] = 0
    variances = np.maximum(variances - own_shares, 1e-6 * variances)
    errors = np.sqrt(variances * projection.squares / projection.degrees_of_freedom)
    return estimates, errors * np.sqrt(fit.inflation())


def _with_confident_genes(spectrum: Spectrum, response: Response) -> Fit:
    """Return the fit with the most significant genes as fixed effects, and the rest as random."""
    tests = GeneTests(fit_one(spectrum, response))
    genes = spectrum.groups[tests.selected.leads[tests.q_values <= FIXED_EFFECT_Q_VALUE]]
    members = [each for each in tests.projection.members if spectrum.groups[each] in genes]
    fit = replace(fit_given(spectrum, response, members), is_strict=tests.fit.is_strict)
    return fit.with_polygenic_ratio(INTERVAL_POLYGENIC_RATIO)


def _with_every_predictor(spectrum: Spectrum, response: Response, members: list[int]) -> Fit:
    """Return the generalised least-squares fit, with the donors' variance chosen by REML."""
    projections, deviances = [], []
    for variant in spectrum.variants:
        projection = Projection(
            variant, response.whitened(spectrum, variant), members, ratio_index=0
        )
        log_determinant = variant.offset - 2 * np.log(projection.mixing.diagonal()).sum()
        projections.append(projection)
        deviances.append(
            log_determinant + projection.degrees_of_freedom * np.log(projection.squares)
        )
    return Fit.at(projections[np.argmin(deviances)])


@dataclass(frozen=True)
class MixedDesign:
    """A design's spectrum. `columns` maps the spectrum's predictors to the design's columns."""

    spectrum: Spectrum
    columns: Indices

    def summary(self, response: Response, level: float) -> DesignIntervals:
        spectrum = self.spectrum
        # Shrinking the other effects biases a coefficient, which only pays among many predictors.
        if members := self._members_for_least_squares(response):
            fit = _with_every_predictor(spectrum, response, members)
        else:
            fit = _with_confident_genes(spectrum, response)
        # Identical rows share a column, which takes a selected row's result or else the first's.
        order = np.append(fit.projection.members, np.arange(spectrum.width)).astype(np.int64)
        representatives = order[np.unique(self.columns[order], return_index=True)[1]]
        estimate, error = (each[representatives] for each in coefficients(fit))
        return t_summary(estimate, error, fit.projection.degrees_of_freedom, level)

    def _members_for_least_squares(self, response: Response) -> list[int]:
        """Return the distinct predictors if they are few and not collinear, and else none."""
        others = np.setdiff1d(np.arange(self.spectrum.width), response.untested)
        distinct = others[np.unique(self.columns[others], return_index=True)[1]]
        samples = self.spectrum.free.shape[1]
        free_terms = samples - response.degrees_of_freedom(self.spectrum)
        if not (distinct.size and are_few(distinct.size, samples, free_terms)):
            return []
        predictors = self.spectrum.rotated[distinct].astype(np.float64)
        eigenvalues = np.linalg.eigvalsh(predictors @ predictors.T)
        return distinct.tolist() if eigenvalues[0] > _COLLINEAR * eigenvalues[-1] else []
