"""One target's regression: its intervals by any method, and its tests by either test."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hdci.common.arrays import Floats
from hdci.common.notices import Notice
from hdci.common.parallel import SERIAL, Workers
from hdci.common.store import Store
from hdci.common.streams import Purpose, stream
from hdci.data.dataset import Dataset
from hdci.data.targets import Target
from hdci.methods import METHODS, STABLE_METHOD, bootstrap_methods, check_gives_contrasts
from hdci.mixed import selected_tests
from hdci.stats.group_tests import UNTESTED, GroupTests
from hdci.stats.intervals import Intervals, report_rows
from hdci.stats.standardize import NEIGHBOUR, Regression

# Importing hdci.lpr's solvers loads numba, which the mixed model does without. So they are
# imported where they are first needed.
if TYPE_CHECKING:
    from hdci.lpr.linear_model import LinearModel
    from hdci.stats.contrasts import Contrasts


@dataclass(frozen=True)
class TargetFit:
    """A target's regression. `dataset` has only the target's samples.

    Attributes
    ----------
    store, design_store
        The caches of the stages that depend on the response, and of those that depend only on the
        design.
    values
        A response that replaces the target's own, such as a permutation.
    """

    dataset: Dataset
    target: Target
    config: Mapping[str, Any]
    workers: Workers = SERIAL
    store: Store = field(default_factory=Store)
    design_store: Store = field(default_factory=Store)
    values: Floats | None = None

    def with_response(self, values: Floats, **settings: Any) -> "TargetFit":
        """Return the fit of another response on the same design."""
        return replace(self, values=values, store=Store(), config={**self.config, **settings})

    def _regression_on(self, name: str, dataset: Dataset) -> Regression:
        regression = self.design_store.get(name, lambda: dataset.regression(self.target))
        return regression if self.values is None else regression.with_response(self.values)

    @cached_property
    def regression(self) -> Regression:
        """The regression on the design that all targets share."""
        return self._regression_on("regression", self.dataset)

    @cached_property
    def lasso_regression(self) -> Regression:
        """The regression for the lasso, with the neighbours' mean as a covariate if it is used."""
        if not self.target.neighbours:
            return self.regression
        adjusted = self.dataset.given_neighbours(self.target)
        return self._without_neighbours(self._regression_on("adjusted regression", adjusted))

    def _without_neighbours(self, regression: Regression) -> Regression:
        is_near = np.isin(self.target.predictors, self.target.neighbours.rows)
        return replace(regression, column_of=np.where(is_near, NEIGHBOUR, regression.column_of))

    @cached_property
    def model(self) -> "LinearModel":
        """The linear model of `lasso_regression`."""
        from hdci.lpr.linear_model import LinearModel

        stores = self.store, self.design_store
        return LinearModel.of(self.lasso_regression, self.config, self.workers, *stores)

    @cached_property
    def _unadjusted_model(self) -> "LinearModel":
        from hdci.lpr.linear_model import LinearModel

        return LinearModel.of(
            self.regression, self.config, self.workers, Store(), self.design_store
        )

    def inputs_of(self, method: str) -> tuple[Regression, "LinearModel"]:
        """Return the regression and the linear model that one of the paper's methods fits."""
        if self.target.neighbours and not METHODS[method].adjusts_for_neighbours:
            return self.regression, self._unadjusted_model
        return self.lasso_regression, self.model

    def intervals(self, method: str, calls_only: bool = False) -> Intervals:
        level = self.config["level"]
        if method == "mixed":
            response = self.dataset.mixed_response(self.target, self.regression.response)
            summary = self.dataset.mixed_design.summary(response, level)
            return report_rows(self._without_neighbours(self.regression), summary, method)
        from hdci.lpr.intervals import intervals_by

        regression, model = self.inputs_of(method)
        return report_rows(regression, intervals_by(model, method, level, calls_only), method)

    def warnings(self, name: str) -> list[Notice]:
        """Return the reasons why a method's intervals are too short for this response."""
        method = METHODS[name]
        if method.is_residual_bootstrap:
            from hdci.lpr.residual_bootstrap import overfit_warning

            notices = overfit_warning(self.model, method)
        elif name == "jm":
            from hdci.lpr.jm import collinearity_warning

            notices = collinearity_warning(self.regression.design)
        else:
            return []
        return [notice.about(self.target.short_name) for notice in notices]

    def contrast_intervals(
        self, method: str, contrasts: "Contrasts", calls_only: bool = False
    ) -> Intervals:
        from hdci.lpr.intervals import intervals_by

        check_gives_contrasts(method)
        level = self.config["level"]
        summary = intervals_by(self.model, method, level, calls_only, contrasts.weights)
        return contrasts.report(summary, method)

    def gene_intervals(self, method: str, calls_only: bool = False) -> Intervals:
        """Return an interval for the sum of each gene's rows, with the genes in sorted order."""
        from hdci.stats.contrasts import Contrasts  # it loads SciPy

        genes = np.array(self.dataset.features.genes)[self.target.predictors]
        names, groups = np.unique(genes, return_inverse=True)
        sums = Contrasts.of_groups(self.lasso_regression, groups, names)
        return self.contrast_intervals(method, sums, calls_only)

    def tests(self, mixed: GroupTests | None = None) -> GroupTests:
        """Return the genes' tests by `discovery_test`. Pass `mixed` to reuse the mixed tests."""
        if self.config["discovery_test"] == "residual":
            return self._residual_tests()
        if mixed is not None:
            return mixed
        response = self.dataset.mixed_response(self.target, self.regression.response)
        return selected_tests(self.dataset.spectrum, [response], self.config["fdr"])[0]

    def _residual_tests(self) -> GroupTests:
        from hdci.lpr.residual_test import conditional_tests

        predictors = self.target.predictors
        # The target's own transcripts cannot be discoveries.
        is_own = np.isin(predictors, self.dataset.own_rows(self.target))
        groups = np.where(is_own, UNTESTED, self.dataset.groups[predictors])
        tests = conditional_tests(self.lasso_regression, groups, self.model.tuning.lasso_best)
        return tests.renumbered(predictors)

    def null_calls(self, shuffle: int) -> dict[str, int]:
        """Count the discoveries and each method's calls for one permutation of the response."""
        rng = stream(self.config["seed"], Purpose.SHUFFLE, shuffle + 1)
        shuffled = self.with_response(self.regression.shuffled_response(rng))
        calls = {"discoveries": shuffled.tests().discoveries(self.config["fdr"]).rows.size}
        for method in bootstrap_methods(self.config["methods"]):
            calls[method] = int(shuffled.intervals(method, calls_only=True).significant.sum())
        if STABLE_METHOD in calls:
            genes = shuffled.gene_intervals(STABLE_METHOD, calls_only=True)
            calls["stable_genes"] = int(genes.is_stable.sum())
        return calls
