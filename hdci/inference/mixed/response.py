"""A response, as the mixed model sees it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdci.common.arrays import NO_INDICES, Floats, Indices
from hdci.inference.mixed.spectrum import Spectrum

# A residual sum of squares below this share of the total is rounding.
_EXACT_FIT = 1e-10


@dataclass(frozen=True)
class Response:
    """A response in a spectrum's basis.

    Attributes
    ----------
    outside : (n,) array
        The part that no combination of predictors can reach, where p < n.
    own
        The predictors that belong to the target. They are neither tested nor in K.
    """

    rotated: Floats
    outside: Floats
    own: Indices

    @classmethod
    def of(cls, spectrum: Spectrum, values: Floats, own: Indices = NO_INDICES) -> "Response":
        return cls.of_each(spectrum, values[None], [own])[0]

    @classmethod
    def of_each(cls, spectrum: Spectrum, rows: Floats, own: Sequence[Indices]) -> list["Response"]:
        adjusted = rows - (rows @ spectrum.free.T) @ spectrum.free
        rotated = adjusted @ spectrum.basis.T
        return list(map(cls, rotated, adjusted - rotated @ spectrum.basis, own))

    def by_sample(self, spectrum: Spectrum) -> Floats:
        return self.rotated @ spectrum.basis + self.outside

    def moved(self, spectrum: Spectrum, variant: Spectrum) -> "Response":
        """Return this response, which is in `spectrum`'s basis, in that of one of its variants."""
        if variant is spectrum:
            return self
        return Response.of(variant, variant.whitened(self.by_sample(spectrum)), self.own)

    @cached_property
    def outside_squares(self) -> float:
        return float(self.outside @ self.outside)

    @cached_property
    def squares_floor(self) -> float:
        """The smallest residual sum of squares that is not rounding."""
        return _EXACT_FIT * float(self.rotated @ self.rotated + self.outside_squares) + 1e-300


def own_terms(spectrum: Spectrum, response: Response) -> Floats:
    """The rows whose outer products are the target's own part of K."""
    return spectrum.rotated[response.own] * np.sqrt(spectrum.weights[response.own])[:, None]
