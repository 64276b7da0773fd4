"""Does a target's answer depend on a field that looks like a batch?"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hdci.common.arrays import NO_INDICES
from hdci.common.errors import some_of
from hdci.common.notices import Notice, warning
from hdci.inference.group_tests import GroupTests
from hdci.inference.mixed import Response, Spectrum, selected_tests
from hdci.study.dataset import Dataset
from hdci.study.suspect_fields import Batch, explained
from hdci.study.targets import GENE, Target

_P_VALUE = 0.001  # a field that the target follows less surely is not tried
_LARGE_SHARE = 0.2  # of the target's variance: the held-out R² then rests on the batch
_WHOLE_SHARE = 0.8  # of an outcome's: adjusting would leave next to nothing of it


def _is_the_outcome(batch: Batch, target: Target) -> bool:
    if target.kind == GENE:
        return False
    centred = target.observed - target.observed.mean()
    return explained(centred[:, None], batch.codes)[0] >= _WHOLE_SHARE


@dataclass(frozen=True)
class BatchCheck:
    """The likely batches of a data set, and its spectrum with each of them as a covariate."""

    dataset: Dataset
    batches: list[Batch]
    fdr: float
    _spectra: dict[str, Spectrum] = field(default_factory=dict)

    def warnings(self, target: Target, response: Response, found: GroupTests) -> Iterator[Notice]:
        values = response.by_sample(self.dataset.spectrum)
        for batch in self.batches:
            share, p_value = explained(values[:, None], batch.codes)
            if p_value > _P_VALUE or batch.name in target.fields:
                continue
            if _is_the_outcome(batch, target):
                if batch.is_technical:
                    yield (
                        warning(
                            f"the field {batch.name} looks like a batch, and {target.name} "
                            "follows it almost exactly. No adjustment can tell the two apart."
                        )
                    )
                continue
            lost = self._lost(batch, response, found) if found.rows.size else []
            if lost or (batch.is_named_so and share >= _LARGE_SHARE):
                loss = f", and adjusting for it takes {some_of(lost)} off the list" if lost else ""
                yield (
                    warning(
                        f"the field {batch.name} looks like a batch. It explains {share:.0%} "
                        f"of {target.name}'s variance{loss}. If it is technical, and not biology, "
                        f"add {batch.option}."
                    )
                )

    def _lost(self, batch: Batch, response: Response, found: GroupTests) -> list[str]:
        """Return the discoveries of which no gene is found once the batch is adjusted for."""
        dataset = self.dataset
        if batch.name not in self._spectra:
            self._spectra[batch.name] = dataset.spectrum.adjusted_for(batch.indicators)
        spectrum = self._spectra[batch.name]
        adjusted = Response.of(spectrum, response.by_sample(dataset.spectrum), response.own)
        (tests,) = selected_tests(spectrum, [adjusted], self.fdr)
        left = dataset.groups[np.concatenate([NO_INDICES, *tests.discoveries(self.fdr).sets()])]
        return [
            dataset.features.genes[rows[0]]
            for rows in found.sets()
            if not np.isin(dataset.groups[rows], left).any()
        ]
