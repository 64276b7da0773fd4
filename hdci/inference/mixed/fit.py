"""A fitted mixed model: its projection, and every predictor's score under it."""

from dataclasses import dataclass

import numpy as np

from hdci.common.arrays import Floats, Floats32, Indices
from hdci.inference.mixed import collapse
from hdci.inference.mixed.constants import MEMBER_ERRORS, MEMBER_INFLATION, RATIOS, STRICT_ERRORS
from hdci.inference.mixed.projection import Projection, column_squares


@dataclass(frozen=True)
class Fit:
    """The model for one response, given the selected predictors.

    Attributes
    ----------
    scores, information : (p,) arrays
        xⱼᵀPy and xⱼᵀPxⱼ for every predictor.
    products : (k, p) array
        The projection's duals times every predictor.
    is_strict
        The usual search began to collapse, so this one allows for the inflation.
    """

    projection: Projection
    scores: Floats
    information: Floats
    products: Floats
    is_strict: bool = False

    @classmethod
    def of(cls, projection: Projection, products: Floats, is_strict: bool = False) -> "Fit":
        """Return the fit. `products` is the projection's `vectors` times every predictor."""
        spectrum, own = projection.spectrum, projection.response.own.size
        lifts, duals = products[1 : 1 + own], products[1 + own :]
        information = spectrum.information[projection.ratio_index] - column_squares(duals)
        if own:
            information += column_squares(lifts)
        np.maximum(information, spectrum.least_information(projection.ratio_index), out=information)
        return cls(projection, products[0].astype(np.float64), information, duals, is_strict)

    @classmethod
    def at(cls, projection: Projection, is_strict: bool = False) -> "Fit":
        predictors = projection.spectrum.rotated.T
        products = projection.vectors.astype(predictors.dtype, copy=False) @ predictors
        projection.set_samples(projection.vectors @ projection.spectrum.basis)
        return cls.of(projection, products, is_strict)

    def with_faint_effects(self, least_share: float) -> "Fit":
        """Return the fit in which those effects have at least this share of the noise."""
        old, spectrum = self.projection, self.projection.spectrum
        ratio_index = int(np.abs(RATIOS * spectrum.weights.sum() - least_share).argmin())
        if ratio_index <= old.ratio_index:
            return self
        return Fit.at(Projection(spectrum, old.response, old.members, ratio_index), self.is_strict)

    def take_out(self, products: Floats, step: float) -> None:
        """Update the scores for a new member, from its dual times every predictor."""
        floor = self.projection.spectrum.least_information(self.projection.ratio_index)
        np.subtract(self.scores, step * products, out=self.scores)
        np.maximum(self.information - products**2, floor, out=self.information)

    def is_collapsing(self) -> bool:
        """Whether the genes like the members follow the residual far more than chance allows."""
        members, patterns = self.projection.members, self.projection.spectrum.patterns
        if not (members and patterns.size):
            return False
        freedom = self.projection.spectrum.freedom
        return collapse.is_inflated(patterns[:, members], self._pattern_totals(), freedom)

    def looks_imputed(self) -> bool:
        """Whether the fit is strict because of many genes that seem filled in."""
        if not self.is_strict:
            return False
        spectrum = self.projection.spectrum
        inflations = collapse.inflation(spectrum.patterns, self._pattern_totals(), MEMBER_ERRORS)
        return collapse.look_filled_in(
            inflations > MEMBER_INFLATION, spectrum.rotated, spectrum.basis, spectrum.eigenvalues
        )

    def deflated(self, correlations: Floats, predictors: Indices) -> Floats:
        """Return these predictors' correlations, less any inflation if the fit is strict."""
        if not self.is_strict:
            return correlations
        loadings = self.projection.spectrum.patterns[:, predictors]
        return collapse.deflated(correlations, loadings, self._pattern_totals())

    def inflation(self) -> Floats | float:
        """Return the factor by which each predictor's variance is larger, if the fit is strict."""
        if not self.is_strict:
            return 1.0
        patterns = self.projection.spectrum.patterns
        return collapse.inflation(patterns, self._pattern_totals(), STRICT_ERRORS)

    def _pattern_totals(self) -> Floats32:
        projection = self.projection
        statistics = self.scores / np.sqrt(
            self.information * projection.squares / projection.freedom
        )
        statistics[projection.response.own] = 1
        return collapse.pattern_totals(projection.spectrum.patterns, statistics)
