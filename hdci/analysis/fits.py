"""One target's intervals by any method, and the calls that chance makes on its shuffles."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hdci.analysis.findings import linear_model_of, mixed_response, residual_tests
from hdci.common.parallel import SERIAL, Workers
from hdci.common.store import Store
from hdci.common.streams import Purpose, stream
from hdci.data.dataset import Dataset
from hdci.data.targets import Target
from hdci.methods import METHODS, bootstrap_methods
from hdci.mixed import selected_tests
from hdci.stats.intervals import Intervals, report_rows
from hdci.stats.standardize import Regression

if TYPE_CHECKING:
    from hdci.lpr.linear_model import LinearModel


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

    def null_calls(self, shuffle: int) -> dict[str, int]:
        """Return the number of discoveries, and of each method's calls, on one shuffle, from 0."""
        rng = stream(self.config["seed"], Purpose.SHUFFLE, shuffle + 1)
        shuffled = replace(self, regression=self.regression.shuffled(rng), store=Store())
        calls = {"discoveries": shuffled._count_discoveries()}
        for method in bootstrap_methods(self.config["methods"]):
            calls[method] = int(shuffled.intervals(method, calls_only=True).significant.sum())
        return calls

    def _count_discoveries(self) -> int:
        dataset, fdr = self.dataset, self.config["fdr"]
        if self.config["discovery_test"] == "residual":
            tests = residual_tests(dataset, self.target, self.model)
        else:
            response = mixed_response(dataset, self.target, self.regression.response)
            (tests,) = selected_tests(dataset.spectrum, [response], fdr)
        return tests.discoveries(fdr).rows.size
