"""All that follows for one target. Its tables are the rows of `hdci.outputs`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from hdci.analysis.findings import Findings, find
from hdci.analysis.fits import TargetFit
from hdci.analysis.replication import Validations, validate
from hdci.analysis.shared import SharedData
from hdci.common.notices import Notice
from hdci.common.store import Store
from hdci.config.keys import Config, cohort_names
from hdci.data.dataset import Dataset
from hdci.data.targets import Target
from hdci.lpr.penalties import Tuning
from hdci.methods import METHODS
from hdci.outputs import TARGET_OUTPUTS


def table_stage(name: str, method: str | None = None) -> str:
    """Return the name under which a store keeps a table."""
    return f"{method}/{name}" if method else name


@dataclass
class TargetResults:
    """A target's results. Each is computed when first asked for, unless `store` has it."""

    data: SharedData
    target: Target
    store: Store = field(default_factory=Store)

    def table(self, name: str, method: str | None = None) -> Any:
        """Return a row of `TARGET_OUTPUTS`: a list or an array under each heading, or else text."""
        arguments = [method] if method else []
        output = TARGET_OUTPUTS[name]
        return self.store.get(table_stage(name, method), lambda: output.make(self, *arguments))

    def has(self, name: str) -> bool:
        """Whether the settings give this table."""
        return TARGET_OUTPUTS[name].exists(self.config)

    def by_method(self, name: str) -> dict[str, Any]:
        return {method: self.table(name, method) for method in self.config["methods"]}

    @property
    def config(self) -> Config:
        return self.data.config

    @property
    def has_all_samples(self) -> bool:
        return self.dataset is self.data.dataset

    @cached_property
    def dataset(self) -> Dataset:
        """The data set on the target's samples."""
        return self.data.dataset.seen_by(self.target)

    # What several tables share

    @property
    def findings(self) -> Findings:
        """Every gene's test given the others, and what follows for the discoveries."""
        return self.store.get("findings", self._find)

    def _find(self) -> Findings:
        (findings,) = find(self.data.dataset, [self.target], self.config, self.data.workers)
        return findings

    @property
    def validation(self) -> Validations | None:
        """The discoveries' tests in the second cohorts, if there are any."""
        return self.store.get("validations", self._validate)

    def _validate(self) -> Validations | None:
        names, signature = cohort_names(self.config)["validation"], self.findings.signature
        each = [
            validate(cohorts, self.target, signature, self.config["level"])
            for cohorts in self.data.second_cohorts
        ]
        return Validations(dict(zip(names, each, strict=True))) if each else None

    @property
    def list_notices(self) -> list[Notice]:
        """The notices on the discoveries, and on their validation."""
        return self.findings.notices + (self.validation.notices if self.validation else [])

    @cached_property
    def fit(self) -> TargetFit:
        """The regression that the methods' intervals come from."""
        regression = self.dataset.regression(self.target)
        workers = self.data.workers
        return TargetFit(self.dataset, self.target, regression, self.config, workers, self.store)

    @property
    def tuning(self) -> Tuning | None:
        if not any(METHODS[method].needs_tuning for method in self.config["methods"]):
            return None
        # The store is asked first, since `fit` would load the design and the compiler.
        return self.store.get("tuning", lambda: self.fit.model.tuning)


def search(data: SharedData, entries: Sequence[Mapping[str, Any]]) -> list[TargetResults]:
    """Return each target's results, with its discoveries found. The searches share their passes."""
    targets = data.check_targets(entries)
    for entry, target in zip(entries, targets, strict=True):
        data.announce(entry, target)
    found = find(data.dataset, targets, data.config, data.workers)
    results = [TargetResults(data, each.target, Store({"findings": each})) for each in found]
    for each in results:
        data.tell(each.list_notices)
    return results
