"""Sample fields that look like a donor or a batch, and that the analysis does not allow for."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices
from hdci.common.errors import option
from hdci.common.notices import Notice, warning
from hdci.data.dataset import Dataset, shared_fields
from hdci.data.fields import levels_of
from hdci.formats import vocabulary
from hdci.formats.cells import words_of
from hdci.stats.donors import totals
from hdci.stats.repeats import nearest_samples, sample_profiles

_CODE = re.compile(r"|[a-z]|[a-z]?[\d\W_]+")  # an arbitrary code, such as A, b2 or 17
_MIN_DONORS, _MAX_SAMPLES_PER_DONOR = 8, 30  # for a field that is not named like one
_BATCH_SHARE = 0.15  # of the table's variance, above which a non-biological field is a batch


class Batch(NamedTuple):
    """A field that looks like a batch.

    Attributes
    ----------
    codes
        Each sample's level, as a number.
    share
        The share of the table's variance that it explains, as an adjusted R².
    option
        The flag, and the workflow's setting, that adjust for it.
    """

    name: str
    codes: Indices
    share: float
    option: str

    @property
    def is_technical(self) -> bool:
        return bool(vocabulary.BATCH_FIELD.search(words_of(self.name)))

    @property
    def has_telling_name(self) -> bool:
        return self.is_technical or bool(vocabulary.GROUPING_FIELD.search(words_of(self.name)))

    @property
    def indicators(self) -> Floats:
        return np.eye(self.codes.max() + 1)[self.codes].T


class SuspectFields(NamedTuple):
    donor_warnings: list[Notice]
    batches: list[Batch]


def is_named_like_a_donor(name: str) -> bool:
    return bool(vocabulary.DONOR_FIELD.fullmatch(words_of(name)))


def suspect_fields(dataset: Dataset) -> SuspectFields:
    """Return the warning about a field that looks like a donor, if any, and the likely batches."""
    cohort, fields = dataset.cohort, dict(_unused_fields(dataset))
    if not fields:
        return SuspectFields([], [])
    profiles = sample_profiles(cohort.select(dataset.expressed))
    donor = None if cohort.donor_field else _likeliest_donor(dataset, fields, profiles)
    batches = []
    for name, levels in fields.items():
        codes = np.unique(levels, return_inverse=True)[1]
        if name != donor and codes.max() <= codes.size / 3:
            hint = option("covariates", ",".join([*cohort.covariate_names, f"factor({name})"]))
            batch = Batch(name, codes, explained(profiles, codes)[0], hint)
            if _is_likely(batch, levels):
                batches.append(batch)
    return SuspectFields([_donor_warning(donor, fields[donor])] if donor else [], batches)


def _is_likely(batch: Batch, levels: np.ndarray) -> bool:
    """Whether a field is named like a batch, or explains much variance and is not biological.

    A subtype explains much variance too, but its levels are words and not codes.
    """
    words = words_of(batch.name)
    if batch.has_telling_name:
        return not vocabulary.NOT_A_BATCH_FIELD.search(words)
    are_codes = all(
        _CODE.fullmatch(x) or vocabulary.BATCH_FIELD.search(words_of(x)) for x in set(levels)
    )
    return batch.share >= _BATCH_SHARE and are_codes and not vocabulary.BIOLOGY_FIELD.search(words)


def explained(values: Floats, codes: Indices) -> tuple[float, float]:
    """Return the adjusted R² of a one-way ANOVA, and its p-value if `values` has one column.

    `values` is centred, with a row for each sample.
    """
    sizes = np.bincount(codes)
    share = np.sum(totals(values.T, codes) ** 2 / sizes) / (np.sum(values**2) + 1e-300)
    degrees_of_freedom = codes.size - sizes.size
    p_value = scipy.special.betainc(degrees_of_freedom / 2, (sizes.size - 1) / 2, max(1 - share, 0))
    return max(1 - (1 - share) * (codes.size - 1) / degrees_of_freedom, 0), p_value


def _unused_fields(dataset: Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each field that groups the samples and is not in the model, with "" for a blank."""
    samples, cohort = dataset.samples, dataset.cohort
    if samples is None:
        return
    in_use = {*map(samples.find, cohort.roles), *shared_fields(samples, dataset.features)}
    for name, cells in samples.fields.items():
        if name in in_use or name in samples.repeated:
            continue
        own = [cells[entry] for entry in cohort.entries]
        if 1 < len(set(own)) < len(own):
            levels = np.array(levels_of(own))
            if any(np.unique(levels[cohort.strata == x]).size > 1 for x in set(cohort.strata)):
                yield name, _by_cohort(levels, cohort.origins)


def _by_cohort(levels: np.ndarray, origins: Indices) -> np.ndarray:
    """Append the cohort's number to each level, since cohorts may reuse a patient's id."""
    if not origins.size:
        return levels
    return np.array([x and f"{x} {origin}" for x, origin in zip(levels, origins, strict=True)])


def _likeliest_donor(
    dataset: Dataset, fields: dict[str, np.ndarray], profiles: Floats
) -> str | None:
    """Return a field named like a donor, or else one whose small groups have similar samples."""
    donors, nearest = dataset.cohort.donors, nearest_samples(profiles, 1)[0][:, 0]
    scores = {}
    for name, levels in fields.items():
        _, codes, sizes = np.unique(levels, return_inverse=True, return_counts=True)
        is_shared = (sizes[codes] > 1) & (levels != "")
        if donors.size:  # the near-duplicate samples may account for the field already
            pairs = np.unique(np.column_stack([codes, donors])[is_shared], axis=0)
            is_shared &= np.bincount(pairs[:, 0], minlength=sizes.size)[codes] > 1
        if not is_shared.any():
            continue
        nearest_share = np.mean((codes == codes[nearest])[is_shared])
        is_named = is_named_like_a_donor(name) and sizes.size > 2
        is_measured = any(re.fullmatch(r"-?\d+\.\d+", level) for level in levels)
        has_small_groups = (
            not is_measured
            and sizes.size >= _MIN_DONORS
            and sizes[codes][is_shared].max() <= _MAX_SAMPLES_PER_DONOR
        )
        are_similar = nearest_share > 0.5 and is_shared.sum() >= _MIN_DONORS
        if is_named or (has_small_groups and are_similar):
            scores[name] = (is_named, round(nearest_share, 1), sizes.size)
    return max(scores, key=scores.__getitem__, default=None)


def _donor_warning(name: str, levels: np.ndarray) -> Notice:
    known = levels[levels != ""]
    blanks = f"Fill in its {levels.size - known.size} blanks, and add" if "" in levels else "Add"
    return warning(
        f"the field {name} looks like a donor: {known.size:,} samples have "
        f"{np.unique(known).size:,} values of it. They are fitted as if independent, which can "
        f"give false discoveries. {blanks} {option('donor', name)}."
    )
