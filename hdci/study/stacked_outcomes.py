"""An outcome in several cohorts. Each one's fields are read by themselves, to one coding."""

from dataclasses import replace

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.formats.samples import Samples
from hdci.reading.features import Features
from hdci.study.cohort import Cohort
from hdci.study.outcomes import choose_outcome, on_too_few_events
from hdci.study.targets import NUMBER, Target


def stacked_outcome(name: str, samples: Samples, features: Features, cohort: Cohort) -> Target:
    """Return the target. A number is standardised within each cohort, as the genes are."""
    members = [np.flatnonzero(cohort.origins == at) for at in range(len(cohort.names))]

    def part(at: int, first: Target | None = None) -> Target:
        return _in_one(name, samples.part(at), features, cohort, at, members[at], first)

    # The cohort that shows most of the outcome says how it is coded.
    alone = [part(at) for at in range(len(members))]
    model = max(alone, key=lambda target: (target.kind == NUMBER, len(target.levels)))
    parts = [part(at, model) for at in range(len(members))]

    kept = np.concatenate([own[x.samples] for own, x in zip(members, parts, strict=True)])
    scaled = [_standardised(x.observed) if x.kind == NUMBER else x.observed for x in parts]
    observed = np.concatenate(scaled)
    if problem := on_too_few_events(model.kind, observed, cohort.among(kept).donors, "it"):
        raise InputError(f"{samples.source}: the outcome {name!r} {problem}")

    units = " It is standardised within each cohort." if model.kind == NUMBER else ""
    notices = [Notice(f"{name}: {kept.size:,} samples of {len(parts)} cohorts have it.{units}")]
    for cohort_name, target in zip(cohort.names, parts, strict=True):
        notices += [notice.about(cohort_name) for notice in target.notices]
    return replace(
        model,
        samples=kept,
        notices=notices,
        observed=observed,
        times=np.concatenate([target.times for target in parts]),
        fields=list(dict.fromkeys(field for target in parts for field in target.fields)),
    )


def _in_one(
    name: str,
    samples: Samples | None,
    features: Features,
    cohort: Cohort,
    at: int,
    members: Indices,
    first: Target | None,
) -> Target:
    lead = f"The cohort {cohort.names[at]} cannot give {name}."
    if samples is None:
        raise InputError(f"{lead} Give its sample table in `samples`, or leave that cohort out.")
    own = replace(cohort.among(members), covariates=np.empty((members.size, 0)))
    try:
        return choose_outcome(name, samples, features, own, first, is_one_of_several=True)
    except InputError as error:
        raise InputError(f"{lead} {error} Or leave that cohort out.") from None


def _standardised(values: Floats) -> Floats:
    if not np.ptp(values):
        return np.zeros(values.size)
    return (values - values.mean()) / values.std(ddof=1)
