"""Join the matrix's samples to their metadata by name, and code the covariates and donors."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hdci.common.arrays import NO_INDICES, Floats, Indices
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice
from hdci.formats.samples import Samples
from hdci.inference.samples import donors as by_donor
from hdci.inference.samples.repeats import NO_REPEATS, Repeats, without_copies
from hdci.reading.matching import Pairs, match_samples
from hdci.study.covariates import Term, donors_in_field, field_of, term_column, terms_for
from hdci.study.fields import Field, canonical, is_unavailable

FEWEST_SAMPLES = 10


@dataclass(frozen=True)
class Cohort:
    """The samples analysed: their columns in the matrix, and their entries in the metadata.

    `regulators` holds the only rows that may predict, unless all may. `donors` is empty if no two
    samples share one. `further_entries` pairs a sample's entry with each other that it has.

    If it is several cohorts in one, `origins` has each sample's place among their `names`, and the
    last covariates, which have no `terms`, are their intercepts.
    """

    columns: Indices
    entries: Indices
    covariates: Floats
    notices: list[Notice]
    regulators: Indices | None = None
    donors: Indices = field(default_factory=lambda: NO_INDICES)
    covariate_names: list[str] = field(default_factory=list)
    donor_field: str | None = None
    terms: list[Term] = field(default_factory=list)
    further_entries: list[list[int]] = field(default_factory=list)
    origins: Indices = field(default_factory=lambda: NO_INDICES)
    names: list[str] = field(default_factory=list)

    def read(self, samples: Samples, name: str, key: str) -> Field:
        """Return the field that the setting `key` names. A sample's entries must agree on it."""
        cells, entries = list(samples.values(name, key)), self.entries.tolist()
        name, owners = samples.find(name) or name, next(iter(samples.fields.values()))
        for entry, other in self.further_entries:
            if is_unavailable(cells[entry]):
                cells[entry] = cells[other]
            agree = is_unavailable(cells[other]) or canonical(cells[other]) == canonical(
                cells[entry]
            )
            if not agree and entry in entries:
                raise InputError(
                    f"{samples.source}: sample {owners[entry]!r} occurs more than once, with "
                    f"{name} = {cells[entry]} and {cells[other]}. Keep one entry for each sample."
                )
        return Field(
            samples.source, name, [cells[at] for at in entries], [owners[at] for at in entries]
        )

    def term_values(self, terms: Sequence[Term], samples: Samples | None) -> Floats:
        """Return (samples, terms). A term whose field this table lacks is zero."""
        values = np.zeros((self.entries.size, len(terms)))
        for column, (name, level) in zip(values.T, terms, strict=True):
            if samples and samples.find(name):
                column[:] = term_column(self.read(samples, name, "covariates"), level)
        return values

    @property
    def strata(self) -> Indices:
        """Each sample's cohort, as a number. With one cohort, that is 0."""
        return self.origins if self.names else np.zeros(self.columns.size, dtype=np.int64)

    @property
    def roles(self) -> dict[str, str]:
        """The sample fields in the model, each with the setting that names it."""
        roles = dict.fromkeys(map(field_of, self.covariate_names), "covariates")
        return roles | {self.donor_field: "donor"} if self.donor_field else roles

    def select(self, values: Floats) -> Floats:
        return values if self.columns.size == values.shape[-1] else values[..., self.columns]

    def among(self, kept: Indices) -> "Cohort":
        return replace(
            self,
            columns=self.columns[kept],
            entries=self.entries[kept],
            covariates=self.covariates[kept],
            donors=by_donor.of_some(self.donors, kept),
            origins=self.origins[kept] if self.names else NO_INDICES,
        )


def _matched(names: list[str], samples: Samples, has_donor: bool, notices: list[Notice]) -> Pairs:
    """Return each matched column's entries in the sample table, and say which have no match."""
    pairs = match_samples(names, samples, has_donor, notices)
    known = next(iter(samples.fields.values()))
    if len(pairs) < min(FEWEST_SAMPLES, len(names)):
        raise InputError(
            f"Only {len(pairs)} of the expression table's samples ({some_of(names, 3)}) are in "
            f"{samples.source} ({some_of(known, 3)}). Use the same names in both; if the first "
            f"names are genes, set `orientation`.{samples.other_tables}"
        )
    if unmatched := [name for at, name in enumerate(names) if at not in pairs]:
        notices.append(
            Notice(f"Left out, since {samples.source} lacks them: {some_of(unmatched)}.")
        )
    used = {known[entry] for entries in pairs.values() for entry in entries}
    if unused := [name for name in dict.fromkeys(known) if name not in used]:
        notices.append(
            Notice(f"In {samples.source}, but with no expression values: {some_of(unused)}.")
        )
    return pairs


def check_size(names: list[str], terms: int, are_all_distinct: bool) -> None:
    """Stop if these samples are too few for so many covariate terms."""
    if len(names) - terms < FEWEST_SAMPLES:
        hint = " If those names are genes, set `orientation`." if are_all_distinct else ""
        raise InputError(
            f"Found {len(names)} {'' if are_all_distinct else 'distinct '}samples "
            f"({some_of(names, 3)}) and {terms} covariate terms; "
            f"at least {FEWEST_SAMPLES + terms} samples are needed.{hint}"
        )


def build_cohort(
    names: list[str],
    samples: Samples | None,
    covariates: Sequence[str],
    donor: str | None = None,
    repeats: Repeats = NO_REPEATS,
) -> Cohort:
    notices: list[Notice] = []
    pairs = {at: [at] for at in range(len(names))}
    if samples is not None:
        pairs = _matched(names, samples, bool(donor), notices)
    elif covariates:
        raise InputError("`covariates` are sample fields. Set `samples` to the file that has them.")
    elif donor:
        raise InputError("`donor` is a sample field. Set `samples` to the file that has it.")
    columns, entries = np.array([(at, own[0]) for at, own in pairs.items()], dtype=np.int64).T
    kept, donors = without_copies(repeats, columns, names, notices)
    columns, entries = columns[kept], entries[kept]
    further = [[own[0], other] for own in pairs.values() for other in own[1:]]
    cohort = Cohort(
        columns,
        entries,
        np.empty((columns.size, 0)),
        notices,
        covariate_names=list(covariates),
        donor_field=donor,
        further_entries=further,
    )

    terms = []
    if samples:
        for name in covariates:
            covariate = cohort.read(samples, field_of(name), "covariates")
            terms += terms_for(name, covariate, samples.fields, notices)
    own_names = [names[at] for at in columns]
    check_size(own_names, len(terms), are_all_distinct=kept.size == len(pairs))
    if donor and samples:
        named = donors_in_field(cohort.read(samples, donor, "donor"), own_names, notices)
        donors = by_donor.joined(named, donors)
    return replace(
        cohort, covariates=cohort.term_values(terms, samples), donors=donors, terms=terms
    )
