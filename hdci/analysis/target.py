"""One target's results: the stages that its tables share, and the tables made so far."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

from hdci.analysis.findings import Findings, find
from hdci.analysis.fits import TargetFit
from hdci.analysis.replication import Validations, validate
from hdci.analysis.shared import SharedData
from hdci.common.arrays import Columns
from hdci.common.notices import Notice
from hdci.common.store import Store
from hdci.config.keys import Config, cohort_names
from hdci.data.dataset import Dataset
from hdci.data.targets import Target
from hdci.lpr.penalties import Tuning
from hdci.methods import tuned_method
from hdci.outputs import TARGET_OUTPUTS


@dataclass
class TargetResults:
    """A target's results. Each is computed when first asked for, unless `store` has it."""

    data: SharedData
    target: Target
    store: Store = field(default_factory=Store)
    tables: dict[str, Columns] = field(default_factory=dict)

    def has(self, name: str) -> bool:
        """Whether this file of `TARGET_OUTPUTS` exists under the settings."""
        return TARGET_OUTPUTS[name].exists(self.config)

    @property
    def config(self) -> Config:
        return self.data.config

    @property
    def has_all_samples(self) -> bool:
        return self.dataset is self.data.dataset

    @cached_property
    def dataset(self) -> Dataset:
        """The data set on the target's samples."""
        return self.data.dataset.for_target(self.target)

    # Stages that several tables share

    @property
    def findings(self) -> Findings:
        """The discoveries, with their ratios, held-out scores and model."""
        return self.store.get("findings", self._find)

    def _find(self) -> Findings:
        (findings,) = find(self.data.dataset, [self.target], self.config, self.data.workers)
        return findings

    @property
    def validation(self) -> Validations | None:
        """The discoveries' tests in the second cohorts, if there are any."""
        return self.store.get("validations", self._validate)

    def _validate(self) -> Validations | None:
        names, level = cohort_names(self.config)["validation"], self.config["level"]
        each = [validate(pair, self.findings, level) for pair in self.data.second_cohorts]
        return Validations(dict(zip(names, each, strict=True))) if each else None

    @property
    def list_notices(self) -> list[Notice]:
        """The notices on the discoveries, and on their validation."""
        return self.findings.notices + (self.validation.notices if self.validation else [])

    @cached_property
    def fit(self) -> TargetFit:
        """The regression that the methods' intervals come from."""
        workers = self.data.workers
        return TargetFit(self.dataset, self.target, self.config, workers, self.store, self.store)

    @property
    def tuning(self) -> Tuning | None:
        method = tuned_method(self.config["methods"])
        if not method:
            return None
        # The store is asked first, since `fit` would load the design and the compiler.
        return self.store.get("tuning", lambda: self.fit.inputs_of(method)[1].tuning)


TableFunction = TypeVar("TableFunction", bound=Callable[..., Columns])


def cached_table(make: TableFunction) -> TableFunction:
    """Cache a table function's result in the target's `tables`, by function and method."""

    @wraps(make)
    def table(results: TargetResults, *method: str) -> Columns:
        name = "/".join([*method, make.__name__])
        if name not in results.tables:
            results.tables[name] = make(results, *method)
        return results.tables[name]

    return cast(TableFunction, table)


def search(data: SharedData, entries: Sequence[Mapping[str, Any]]) -> list[TargetResults]:
    """Find the discoveries of several targets, which share each pass over the matrix."""
    targets = data.check_targets(entries)
    for entry, target in zip(entries, targets, strict=True):
        data.announce(entry, target)
    found = find(data.dataset, targets, data.config, data.workers)
    results = [TargetResults(data, each.target, Store({"findings": each})) for each in found]
    for each in results:
        data.notify(each.list_notices)
    return results
