"""Warnings about discoveries: a clinical variable among them, a dropped gene, or a batch effect."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import scipy

from hdci.advice.fields import Batch, explained
from hdci.common.arrays import NO_INDICES
from hdci.common.errors import option, some_of
from hdci.common.notices import Notice, warning
from hdci.data.dataset import Dataset
from hdci.data.gene_rows import is_in_words
from hdci.data.targets import GENE, Target
from hdci.mixed import Response, Spectrum, selected_tests
from hdci.stats.group_tests import GroupTests

_SAMPLE_SIZE = 200  # rows to sample, to see how a table names its genes
_LOST_P_VALUE = 0.01  # after Bonferroni's correction for all rows


def trait_warning(dataset: Dataset, found: GroupTests) -> list[Notice]:
    """Warn of a discovery whose name is an ordinary word, if most rows have gene-like names."""
    features = dataset.features
    names = [features.genes[row] for row in found.rows.tolist()]
    names = [name for name in names if is_in_words(name)]
    others = features.genes[:: len(features.ids) // _SAMPLE_SIZE + 1]
    if not names or np.mean(list(map(is_in_words, others))) > 0.2:
        return []
    return [
        warning(
            f"among the discoveries, {some_of(names)} is not named like a gene. If it is a "
            f"clinical variable, add {option('exclude_rows', ','.join(names))}."
        )
    ]


def lost_predictor_warning(dataset: Dataset, target: Target, found: GroupTests) -> list[Notice]:
    """Warn if a gene that one cohort lacks predicts better than every fitted gene."""
    features, matrix, own = dataset.features, dataset.matrix, dataset.own_rows(target)
    if not dataset.cohort.names:
        return []
    is_lost = np.isin(features.ids, list(features.left_out)) & (matrix.column_of < 0)
    lost = np.setdiff1d(np.flatnonzero(is_lost), own)
    if not lost.size:
        return []
    columns = matrix.design.columns
    # Each cohort's values are standardised already. Missing values are imputed with the mean.
    values = dataset.cohort.select(dataset.values[lost])
    is_known = ~np.isnan(values)
    means = np.nansum(values, axis=1) / np.maximum(is_known.sum(axis=1), 1)
    values = np.where(is_known, values - means[:, None], 0)
    threshold = -scipy.special.ndtri(_LOST_P_VALUE / len(features.ids) / 2)

    response = matrix.design.adjust(dataset.response(target))
    discovered = columns[matrix.column_of[found.rows]].T
    residual = response - discovered @ np.linalg.lstsq(discovered, response)[0]
    strong: dict[int, None] = {}
    for outcome in (response, residual):
        fitted = np.abs(columns @ outcome) / np.linalg.norm(outcome)
        fitted[[x for x in matrix.column_of[own] if x >= 0]] = 0
        errors = np.sqrt(
            (is_known @ outcome**2) * np.sum(values**2, axis=1) / is_known.sum(axis=1).clip(1)
        )
        statistics = np.abs(values @ outcome) / np.maximum(errors, 1e-12)
        order = np.argsort(-statistics)
        strong |= dict.fromkeys(
            lost[order][statistics[order] > max(fitted.max(), threshold)].tolist()
        )
    if not strong:
        return []
    listed = some_of(f"{features.genes[x]} ({features.left_out[features.ids[x]]})" for x in strong)
    return [
        warning(
            f"a gene that is fitted in no cohort predicts {target.short_name} better than any that "
            f"is: {listed}. To test it, leave that cohort out of `expression`."
        )
    ]


_P_VALUE = 0.001  # a batch with a larger p-value against the target is ignored
_LARGE_SHARE = 0.2  # of the target's variance, above which a batch inflates the held-out R²
_CONFOUNDED_SHARE = 0.8  # of an outcome's variance, above which the two are confounded


def _is_confounded_with(batch: Batch, target: Target) -> bool:
    if target.kind == GENE:
        return False
    centred = target.observed - target.observed.mean()
    return explained(centred[:, None], batch.codes)[0] >= _CONFOUNDED_SHARE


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
            if _is_confounded_with(batch, target):
                if batch.is_technical:
                    yield (
                        warning(
                            f"the field {batch.name} looks like a batch, and {target.name} "
                            "follows it almost exactly. No adjustment can tell the two apart."
                        )
                    )
                continue
            lost = self._lost(batch, response, found) if found.rows.size else []
            if lost or (batch.has_telling_name and share >= _LARGE_SHARE):
                loss = f", and adjusting for it takes {some_of(lost)} off the list" if lost else ""
                yield (
                    warning(
                        f"the field {batch.name} looks like a batch. It explains {share:.0%} "
                        f"of {target.name}'s variance{loss}. If it is technical, and not biology, "
                        f"add {batch.option}."
                    )
                )

    def _lost(self, batch: Batch, response: Response, found: GroupTests) -> list[str]:
        """Return the discoveries that vanish, with their alternatives, given the batch."""
        dataset = self.dataset
        if batch.name not in self._spectra:
            self._spectra[batch.name] = dataset.spectrum.adjusted_for(batch.indicators)
        spectrum = self._spectra[batch.name]
        adjusted = response.mapped(dataset.spectrum, spectrum, lambda values: values)
        (tests,) = selected_tests(spectrum, [adjusted], self.fdr)
        kept = dataset.groups[np.concatenate([NO_INDICES, *tests.discoveries(self.fdr).sets()])]
        return [
            dataset.features.genes[rows[0]]
            for rows in found.sets()
            if not np.isin(dataset.groups[rows], kept).any()
        ]
