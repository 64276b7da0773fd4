"""A linear model y = Xβ + ε, with the costly stages that the paper's methods share.

The Python call, `hdci fit`, the simulations and the workflow all go through `LinearModel`. The
workflow computes the stages in separate jobs, and its store has them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.errors import InputError, check_count
from hdci.common.parallel import SERIAL, Workers
from hdci.common.store import Store
from hdci.lpr.bootstrap import Draws
from hdci.lpr.estimator import Estimates
from hdci.lpr.penalties import Tuning
from hdci.lpr.scores import ScoreTable, compute_scores
from hdci.lpr.tuning import cross_validate, tune_nodewise, universal_penalty
from hdci.methods import LASSO_SCHEMES
from hdci.solvers.design import Design
from hdci.solvers.scores import ScoreVectors
from hdci.stats.standardize import Regression

LDPE_STARTS = ("cv_lasso", "scaled_lasso")


@dataclass(frozen=True)
class LassoSettings:
    """The statistical settings, named as in the configuration."""

    replicates: int = 1000
    seed: int = 0
    lambda1: float | None = None
    lambda2: float | None = None
    lambda_nodewise: float | None = None
    cv_folds: int = 5
    cv_repeats: int = 10
    ldpe_start: str = "cv_lasso"

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "LassoSettings":
        return cls(**{each.name: config[each.name] for each in fields(cls) if each.name in config})

    def checked(self) -> "LassoSettings":
        """Return these settings, or say which of them a Python caller got wrong."""
        for name, least in (("replicates", 2), ("seed", 0), ("cv_folds", 2), ("cv_repeats", 1)):
            check_count(name, getattr(self, name), least)
        for name in ("lambda1", "lambda2", "lambda_nodewise"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and 0 < float(value) < np.inf):
                raise InputError(f"{name} must be a positive number or None, not {value!r}.")
        if self.ldpe_start not in LDPE_STARTS:
            raise InputError(f"ldpe_start must be {' or '.join(LDPE_STARTS)}.")
        return self


def whole_matrix(design: Design) -> Design:
    return replace(design, usable=np.ones(design.width, dtype=bool))


@dataclass
class LinearModel:
    """One response on one design. It computes each stage when first needed, unless a store has it.

    Attributes
    ----------
    store
        The stages that depend on the response: the tuning, and each scheme's replicates.
    design_store
        Those that other responses on this design share: the nodewise regressions.
    """

    design: Design
    response: Floats
    settings: LassoSettings
    workers: Workers = SERIAL
    store: Store = field(default_factory=Store)
    design_store: Store = field(default_factory=Store)

    @classmethod
    def of(
        cls,
        regression: Regression,
        config: Mapping[str, Any],
        workers: Workers,
        store: Store,
        design_store: Store,
    ) -> "LinearModel":
        settings = LassoSettings.of(config)
        return cls(regression.design, regression.response, settings, workers, store, design_store)

    @property
    def tuning(self) -> Tuning:
        return self.store.get("tuning", self._tune)

    def _tune(self) -> Tuning:
        settings = self.settings
        if settings.lambda1 is not None:
            return Tuning.fixed(settings.lambda1)
        seed, folds, repeats = settings.seed, settings.cv_folds, settings.cv_repeats
        return cross_validate(self.design, self.response, seed, folds, repeats, self.workers)

    @property
    def lambda2(self) -> float:
        return self.settings.lambda2 or 1 / self.design.samples

    def estimates_for(self, scheme: str) -> Estimates:
        """Return the full sample's fit, around which a scheme's replicates are drawn."""
        lambda1 = self._lambda1_for(scheme)
        return self.store.get(
            f"estimates at {lambda1!r}, {self.lambda2!r}",
            lambda: Estimates.at(self.design, self.response, lambda1, self.lambda2),
        )

    def _lambda1_for(self, scheme: str) -> float:
        if scheme == "desparsified" and self.settings.ldpe_start == "scaled_lasso":
            return universal_penalty(self.design, self.response)
        if scheme == "desparsified":
            return self.tuning.lasso_one_se
        # The plain lasso has its own best penalty, which is below that of lasso+ols.
        return self.tuning.lasso_best if scheme in LASSO_SCHEMES else self.tuning.lambda1

    def draws(self, scheme: str, draw: Callable[["LinearModel", str, range], Draws]) -> Draws:
        """Return all of a scheme's replicates. `draw` makes them, unless the store has them."""
        numbers = range(self.settings.replicates)
        return self.store.get(f"{scheme}_draws", lambda: draw(self, scheme, numbers))

    def scores(self, kind: str) -> ScoreTable:
        return self.design_store.get(f"{kind}_scores", lambda: self._score_table(kind))

    def _score_table(self, kind: str) -> ScoreTable:
        design, penalty = self.design, np.nan
        if kind == "ldpe":
            penalty = self.design_store.get("nodewise_penalty", self._tune_nodewise)
        columns = np.flatnonzero(design.usable)
        # The workflow's targets share regressions on the whole matrix. Only those that used a row
        # which this design lacks are redone.
        shared: list[ScoreVectors] = self.design_store.get(f"{kind}_regressions", list)
        if shared:
            affected = np.concatenate([part.depending_on(design.left_out) for part in shared])
            columns = np.intersect1d(columns, affected)
        own = compute_scores(design, kind, columns, penalty, self.workers)
        return ScoreTable.of(design, chain(shared, own))

    def _tune_nodewise(self) -> float:
        # On the whole matrix, as in the workflow, where targets share the regressions.
        given = self.settings.lambda_nodewise
        return given or tune_nodewise(whole_matrix(self.design), self.workers)
