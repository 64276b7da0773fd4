"""One target's intervals by any method, and the calls that chance makes on its shuffles."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hdci.analysis.findings import linear_model_of, mixed_response, residual_tests
from hdci.common.notices import Notice
from hdci.common.parallel import SERIAL, Workers
from hdci.common.store import Store
from hdci.common.streams import Purpose, stream
from hdci.data.dataset import Dataset
from hdci.data.targets import Target
from hdci.methods import METHODS, STABLE_METHOD, bootstrap_methods, check_gives_contrasts
from hdci.mixed import selected_tests
from hdci.stats.intervals import Intervals, report_rows
from hdci.stats.standardize import Regression

if TYPE_CHECKING:
    from hdci.lpr.linear_model import LinearModel
    from hdci.stats.contrasts import Contrasts


@dataclass(frozen=True)
class TargetFit:
    """A target's regression, or that of a shuffle. `dataset` has only the target's samples."""

    dataset: Dataset
    target: Target
    regression: Regression
    config: Mapping[str, Any]
    workers: Workers = SERIAL
    store: Store = field(default_factory=Store)

    @cached_property
    def model(self) -> "LinearModel":
        """The stages of the methods that need the lasso."""
        model = linear_model_of(
            self.dataset, self.target, self.config, self.workers, self.regression
        )
        return replace(model, store=self.store, design_store=self.store)

    def intervals(self, method: str, calls_only: bool = False) -> Intervals:
        level = self.config["level"]
        if METHODS[method].needs_lasso:
            from hdci.lpr.intervals import intervals_by  # it loads the compiler

            summary = intervals_by(self.model, method, level, calls_only)
        else:
            design = self.dataset.mixed_design(self.target)
            summary = design.summary(self.regression.response, level)
        return report_rows(self.regression, summary, method)

    def warnings(self, name: str) -> list[Notice]:
        """Return the reasons why a method's intervals are too short for this response."""
        method = METHODS[name]
        if method.is_residual_bootstrap:
            from hdci.lpr.residual_bootstrap import overfit_warning  # it loads the compiler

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
        from hdci.lpr.intervals import intervals_by  # it loads the compiler

        check_gives_contrasts(method)
        level = self.config["level"]
        summary = intervals_by(self.model, method, level, calls_only, contrasts.weights)
        return contrasts.report(summary, method)

    def gene_intervals(self, method: str, calls_only: bool = False) -> Intervals:
        """Return an interval for the sum of each gene's rows, with the genes in sorted order."""
        from hdci.stats.contrasts import Contrasts  # it loads SciPy

        genes = np.array(self.dataset.features.genes)[self.target.predictors]
        names, groups = np.unique(genes, return_inverse=True)
        sums = Contrasts.of_groups(self.regression, groups, names)
        return self.contrast_intervals(method, sums, calls_only)

    def null_calls(self, shuffle: int) -> dict[str, int]:
        """Return the number of discoveries, and of each method's calls, on one shuffle, from 0."""
        rng = stream(self.config["seed"], Purpose.SHUFFLE, shuffle + 1)
        shuffled = replace(self, regression=self.regression.shuffled(rng), store=Store())
        calls = {"discoveries": shuffled._count_discoveries()}
        for method in bootstrap_methods(self.config["methods"]):
            calls[method] = int(shuffled.intervals(method, calls_only=True).significant.sum())
        if STABLE_METHOD in calls:
            genes = shuffled.gene_intervals(STABLE_METHOD, calls_only=True)
            calls["stable_genes"] = int(genes.is_stable.sum())
        return calls

    def _count_discoveries(self) -> int:
        dataset, fdr = self.dataset, self.config["fdr"]
        if self.config["discovery_test"] == "residual":
            tests = residual_tests(dataset, self.target, self.model)
        else:
            response = mixed_response(dataset, self.target, self.regression.response)
            (tests,) = selected_tests(dataset.spectrum, [response], fdr)
        return tests.discoveries(fdr).rows.size
