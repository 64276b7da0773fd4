"""Heuristic warnings about a user's data. They never change a value or a result.

There is one entry point each for a data set, a target, and a list of discoveries.
"""

from hdci.advice.discoveries import BatchCheck, lost_predictor_warning, trait_warning
from hdci.advice.fields import suspect_fields
from hdci.advice.tissue import normal_tissue_warning
from hdci.common.notices import Notice
from hdci.data.dataset import Dataset
from hdci.data.targets import GENE, Target
from hdci.mixed import Response
from hdci.stats.group_tests import GroupTests


def data_warnings(dataset: Dataset) -> list[Notice]:
    """Return the warning about a sample field that looks like a donor, if there is one."""
    return suspect_fields(dataset).donor_warnings


def target_warnings(dataset: Dataset, target: Target) -> list[Notice]:
    """Return the warning about normal tissue among an outcome's samples, for each cohort."""
    if target.kind == GENE or not dataset.samples:
        return []
    cohort, notices = dataset.for_target(target).cohort, []
    for number, (name, part) in enumerate(cohort.parts()):
        samples = dataset.samples.part(number) if name else dataset.samples
        assert samples, "a cohort that gives an outcome has a sample table"
        observed = target.observed[cohort.strata == number]
        found = normal_tissue_warning(target.name, observed, samples, dataset.features, part)
        notices += [notice.about(name) if name else notice for notice in found]
    return notices


class ListAdvice:
    """The warnings about the lists of targets that share a data set."""

    def __init__(self, dataset: Dataset, fdr: float) -> None:
        suspects = suspect_fields(dataset)
        self.data_warnings = suspects.donor_warnings
        self._dataset, self._batches = dataset, BatchCheck(dataset, suspects.batches, fdr)

    def warnings(
        self, target: Target, response: Response, found: GroupTests, by_mixed_model: GroupTests
    ) -> list[Notice]:
        return [
            *self._batches.warnings(target, response, by_mixed_model),
            *trait_warning(self._dataset, found),
            *lost_predictor_warning(self._dataset, target, found),
        ]
