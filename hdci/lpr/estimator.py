"""The lasso + partial ridge estimator: section 2.2 of Liu, Xu and Li (2020).

The lasso (equation 2) selects a set S. The partial ridge (equation 3) then minimises

    ‖y − Xβ‖² / 2n + (λ2 / 2) Σ βⱼ²,  with the sum over the j that are not in S.

So the selected coefficients are not shrunk, and the others are small without being zero. Lasso+ols
(equation 4) is least squares on S alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdci.common.arrays import Floats
from hdci.solvers.design import Design
from hdci.solvers.lasso import LassoFit, LassoProblem, solve_lasso
from hdci.solvers.partial_ridge import expand, partial_ridge


@dataclass(frozen=True)
class Estimates:
    """The lasso on the full sample, and each estimator's coefficients that follow from it."""

    design: Design
    response: Floats
    lambda1: float
    lambda2: float
    fit: LassoFit

    @classmethod
    def at(cls, design: Design, response: Floats, lambda1: float, lambda2: float) -> "Estimates":
        (fit,) = solve_lasso(design, [LassoProblem(response, lambda1)])
        return cls(design, response, lambda1, lambda2, fit)

    @property
    def lasso(self) -> Floats:
        return self._zero_elsewhere(self.fit.coef)

    @property
    def lasso_ols(self) -> Floats:
        return self._zero_elsewhere(self.fit.refit)

    @cached_property
    def lpr(self) -> Floats:
        design, selected = self.design, self.fit.support
        ridge = partial_ridge(design, self.lambda2)
        ((dense, on_selected),) = ridge.solve(self.response[None], [selected])
        coefficients = expand(design, dense[None], slice(None))[:, 0]
        coefficients[selected] += on_selected
        return coefficients * design.usable

    def _zero_elsewhere(self, on_selected: Floats) -> Floats:
        coefficients = np.zeros(self.design.width)
        coefficients[self.fit.support] = on_selected
        return coefficients
