"""The preprocessing that a training table had, applied to new samples one at a time."""

import warnings
from typing import NamedTuple

import numpy as np

from hdci.common.arrays import Floats, Mask
from hdci.data.transform import MAX_LOG, MIN_DEPTH_ROWS, MISSING_CODES

_MIN_SHARE_OF_READS = 0.25
# A gene whose mean is this high on the log scale is far higher unlogged.
_PLAINLY_EXPRESSED = 7


class Preprocessing(NamedTuple):
    """The preprocessing decisions that were made for a training table.

    Attributes
    ----------
    transform, log_base
        As in `Rescaled`.
    zeros
        "missing" or "measured".
    lowest, highest
        The range of the table's values as they were written.
    """

    transform: str
    log_base: float | None
    zeros: str
    lowest: float
    highest: float

    def mask_missing(self, values: Floats) -> Floats:
        """Return the values with NaN for codes such as -999, and for zeros if they are missing."""
        span = self.highest - self.lowest
        is_far = (values < self.lowest - span) | (values > self.highest + span)
        # On an unlogged scale, 99 or 999 is an ordinary value.
        is_code = np.isin(np.abs(values), MISSING_CODES) & ((values < 0) | self._is_logged)
        is_missing = (is_far & is_code) | ((values == 0) & (self.zeros == "missing"))
        return np.where(is_missing, np.nan, values)

    @property
    def _is_logged(self) -> bool:
        keeps_scale = self.transform in ("none", "median_difference")
        return bool(self.log_base) or (keeps_scale and self.highest <= MAX_LOG)

    def has_other_scale(self, values: Floats, means: Floats) -> Mask:
        """Return the samples that are plainly unlogged where training was logged, or the reverse.

        `values` has the model's rows, and `means` their means after the transform.
        """
        if self._is_logged:
            is_large = values > max(2 * self.highest, MAX_LOG / 2)
            return is_large.sum(axis=0) > 0.05 * np.sum(~np.isnan(values), axis=0)
        if self.transform == "none":
            return np.zeros(values.shape[1], dtype=bool)
        highest_mean = np.where(np.isnan(values), 0, means[:, None]).max(axis=0)
        is_small = ~np.any(values > 2 * highest_mean, axis=0) & (highest_mean > _PLAINLY_EXPRESSED)
        has_fractions = np.any(np.nan_to_num(values) % 1, axis=0)  # unlike shallow counts
        return is_small & has_fractions

    def can_measure_depth(self, reference: Floats) -> bool:
        """Whether rows with these reference values are enough to normalise a sample."""
        if self.transform == "log2cpm":
            return bool(np.nansum(reference) >= _MIN_SHARE_OF_READS * 1e6)
        needs_depth = self.transform.startswith("median")
        return not needs_depth or int(np.sum(~np.isnan(reference))) >= MIN_DEPTH_ROWS

    def apply(self, values: Floats, reference: Floats) -> Floats:
        """Return (rows, samples) values on the model's scale. A sample of unknown depth is NaN."""
        if self.transform == "none":
            return values
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # empty samples
            if self.transform == "median_difference":
                return values - np.nanmedian(values - reference[:, None], axis=0)
            counts = np.maximum(self.log_base**values - 1 if self.log_base else values, 0)
            logged = np.log2(counts / self._depths(counts, reference) + 1)
        return np.where(np.isfinite(logged), logged, np.nan)

    def _depths(self, counts: Floats, reference: Floats) -> Floats | float:
        """Return each sample's depth, relative to the reference profile."""
        if self.transform == "log2":
            return 1.0
        if self.transform == "median_ratio":
            return 2 ** np.nanmedian(np.log2(counts / reference[:, None]), axis=0)
        is_shared = ~np.isnan(counts) & ~np.isnan(reference)[:, None]
        expected = np.where(is_shared, reference[:, None], 0).sum(axis=0)
        return counts.sum(axis=0, where=is_shared) / expected
