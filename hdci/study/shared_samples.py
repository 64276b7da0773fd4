"""Samples that are in two cohorts' tables, and must count only once."""

import numpy as np

from hdci.common.arrays import Indices, every_nth
from hdci.common.errors import InputError, some_of
from hdci.common.notices import warning
from hdci.inference.samples.repeats import shared_samples
from hdci.study.cohort import FEWEST_SAMPLES
from hdci.study.dataset import Dataset

_MOST_ROWS = 2000


def without_shared_samples(
    first: Dataset, second: Dataset, pairs: Indices, names: tuple[str, str]
) -> Dataset:
    """Return `second` without the samples that `first` has, and add a warning to its notices.

    `pairs` is (2, genes): each one's rows for the same genes. `names` are the two tables'.
    """
    samples = [each.sample_names for each in (first, second)]
    ours, theirs = pairs[:, every_nth(max(pairs.shape[1], 1), _MOST_ROWS)]
    one, other = (
        first.cohort.select(first.values[ours]),
        second.cohort.select(second.values[theirs]),
    )
    is_shared, both = (
        shared_samples(one, other, *samples),
        f"both tables, {names[0]} and {names[1]}",
    )
    if not is_shared.any():
        known = set(samples[0])
        if alike := [name for name in samples[1] if name in known]:
            second.notices.append(
                warning(
                    f"{len(alike):,} sample names are in {both}, with other values: "
                    f"{some_of(alike)}. If they are the same patients, leave them out of the "
                    "second."
                )
            )
        return second
    listed = some_of(np.array(samples[1])[is_shared])
    count = f"{is_shared.sum():,} of the {is_shared.size:,} samples of {names[1]}"
    problem = f"{count} are in both tables: {listed}. The other table is {names[0]}."
    if np.sum(~is_shared) < FEWEST_SAMPLES + second.cohort.covariates.shape[1]:
        raise InputError(f"{problem} Too few others are left. Give a cohort of other samples.")
    second.notices.append(warning(f"{problem} They are left out of {names[1]}."))
    return second.on_samples(np.flatnonzero(~is_shared))
