"""Join the matrix's samples to their metadata by name, and code the covariates and donors."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from hdci.common.arrays import NO_INDICES, Floats, Indices
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.data.covariates import Term, donors_in_field, field_of, term_column, terms_for
from hdci.data.fields import Field, canonical, is_unavailable
from hdci.formats import vocabulary
from hdci.formats.cells import is_counter, is_number, plain, squashed
from hdci.formats.samples import SampleTable
from hdci.stats import donors as by_donor
from hdci.stats.repeats import NO_REPEATS, Repeats, without_copies

Pairs = dict[int, list[int]]  # a column of the matrix, and the entries that name it
OtherNames = Mapping[str, list[str]]  # the columns of text in a table with samples in rows

# A word ends at punctuation, or where letters follow digits, as in S01Aligned and TCGA's 01A.
_WORD = re.compile(r"[^\W\d_]*\d+|[^\W\d_]+")
_MAX_WORDS = 24
# Illumina's software puts the sample's place in the run, as S59, before the lane or the read.
_RUNNING_NUMBER = re.compile(
    r"(?<=[^\W_])[-._](S\d+)(?P<lane>[-._]L\d{3}|[-._][RI][12](?!\d))?(?(lane)|(?![^\W_]))"
)
_MIN_FOR_A_CLASH = 10
_MAX_TRIED = 300  # columns of numbers


def _normalised(name: str) -> str:
    """Normalise a name: drop GEO's " [2]", punctuation, case, R's X prefix and leading zeros."""
    return re.sub(r"^x?0*(?=\d)", "", squashed(re.sub(r"\s*\[\d+\]$", "", name)))


def _by_equality(
    names: Sequence[str], values: Sequence[str], normalise: Callable[[str], str]
) -> Pairs:
    keys = list(map(normalise, names))
    counts = Counter(keys)
    column_of = {key: index for index, key in enumerate(keys) if key and counts[key] == 1}
    pairs: Pairs = {}
    for entry, key in enumerate(map(normalise, values)):
        if key in column_of:
            pairs.setdefault(column_of[key], []).append(entry)
    return pairs


def _words(name: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(plain(name).casefold()))[-_MAX_WORDS:]


def _contained_names(longer: Sequence[str], shorter: Sequence[str]) -> dict[int, int]:
    """For each name in `longer`, find the longest name in `shorter` that occurs in it as words."""
    keys = list(map(_words, shorter))
    counts = Counter(keys)
    # Skip short values such as an age or a sex, which would occur by chance in any barcode.
    position_of = {
        key: index
        for index, key in enumerate(keys)
        if counts[key] == 1 and re.search(r"\D.|.\D|\d{4}", "".join(key))
    }
    lengths, found = sorted({len(key) for key in position_of}, reverse=True), {}
    if len(position_of) < 0.9 * len(keys):
        return {}
    for index, name in enumerate(longer):
        words = _words(name)
        running = [_words(x[1]) for x in _RUNNING_NUMBER.finditer(name) if x["lane"]]
        for length in lengths:
            runs = Counter(
                words[start : start + length] for start in range(len(words) - length + 1)
            )
            if hits := (runs - Counter(running)).keys() & position_of.keys():
                if len(hits) == 1:
                    found[index] = position_of[hits.pop()]
                break
    return found


def _by_containment(names: Sequence[str], values: Sequence[str]) -> Pairs:
    """Pair names of which one contains the other, as a barcode contains its patient's id."""
    forward = {column: [entry] for column, entry in _contained_names(names, values).items()}
    backward: Pairs = {}
    for entry, column in _contained_names(values, names).items():
        backward.setdefault(column, []).append(entry)
    return max(forward, backward, key=len)


def _by_containment_with_repeats(names: Sequence[str], values: Sequence[str]) -> Pairs:
    """Pair names by containment where a patient has several entries, as in the GDC's tables."""
    entries: dict[str, list[int]] = {}
    for entry, value in enumerate(values):
        entries.setdefault(value, []).append(entry)
    distinct = list(entries)
    found = _contained_names(names, distinct)
    # A project's or a hospital's code also occurs in the barcodes, but each occurs in many.
    if len(set(found.values())) < len(found) / 3:
        return {}
    return {column: entries[distinct[index]] for column, index in found.items()}


def _is_row_number(heading: str, values: list[str]) -> bool:
    return bool(vocabulary.ROW_NUMBER_FIELD.fullmatch(squashed(heading))) and is_counter(values)


def _naming_fields(samples: SampleTable) -> list[str]:
    """Return the fields that may name the samples, without a very wide table's gene columns."""
    fields = list(samples.fields)
    words = [x for x in fields[_MAX_TRIED:] if not is_number(samples.fields[x][0])]
    return fields[:_MAX_TRIED] + words


def _best_field(samples: SampleTable, pair: Callable[[list[str]], Pairs]) -> tuple[str, Pairs]:
    """Return the field that matches the most samples. Row numbers are the last resort."""
    found = {field: pair(samples.fields[field]) for field in _naming_fields(samples)}
    most = max(map(len, found.values()))
    numbers = [field for field in found if _is_row_number(field, samples.fields[field])]
    good = [field for field in found if len(found[field]) >= 0.9 * most]
    named = [field for field in found if field not in numbers and len(found[field]) >= most / 2]
    candidates = [field for field in good if field in named] or named or good
    best = max(candidates, key=lambda field: len(found[field]))
    for other in candidates if most >= _MIN_FOR_A_CLASH else ():
        if any(
            found[best].get(column, entries) != entries for column, entries in found[other].items()
        ):
            raise InputError(
                f"{samples.source}: the columns {best!r} and {other!r} both name the samples, but "
                "pair them differently. Remove the one that is not the samples' own names."
            )
    return best, found[best]


def _describe_partial(names: Sequence[str], values: Sequence[str], pairs: Pairs) -> str:
    column, (entry, *_) = next(iter(pairs.items()))
    return (
        f"Samples were matched by part of their name, such as {names[column]} to {values[entry]}."
    )


def _running_number_warning(
    names: Sequence[str], values: Sequence[str], pairs: Pairs
) -> list[Notice]:
    """Warn if the samples were matched by what may be a sequencer's running number."""
    rests = set()
    for column, (entry, *_) in pairs.items():
        found = _RUNNING_NUMBER.search(names[column])
        if not found or _words(found[1]) != _words(values[entry]):
            return []
        rests.add(names[column].replace(found[0], ""))
    if len(rests) < len(pairs):
        return []
    column, (entry, *_) = next(iter(pairs.items()))
    return [
        warning(
            f"{names[column]} was matched to {values[entry]}, but that part of the name may be the "
            "sequencer's running number. If so, the samples are paired wrongly: give them the same "
            "names in both tables."
        )
    ]


def _shared_entries(field: str, values: Sequence[str], pairs: Pairs) -> list[Notice]:
    uses = Counter(entries[0] for entries in pairs.values())
    shared = [values[entry] for entry, count in uses.items() if count > 1]
    if not shared:
        return []
    return [
        warning(
            f"several samples belong to each of {some_of(shared)}, and are fitted as if "
            f"independent. Set `donor` to {field}, or leave out normal tissue with "
            "`subset` or `exclude_columns`."
        )
    ]


def match_samples(
    names: Sequence[str], samples: SampleTable, has_donor: bool, notices: list[Notice]
) -> Pairs:
    """Match samples through the field that names most of them. Exact matches are preferred."""
    exact = _best_field(samples, lambda values: _by_equality(names, values, str))
    loose = _best_field(samples, lambda values: _by_equality(names, values, _normalised))
    field, pairs = max(exact, loose, key=lambda each: len(each[1]))
    enough = min(len(names), len(samples.fields[field])) / 2
    if len(pairs) < enough:
        in_part = _best_field(samples, partial(_by_containment, names))
        if len(in_part[1]) < enough:
            repeated = _best_field(samples, partial(_by_containment_with_repeats, names))
            in_part = max(in_part, repeated, key=lambda each: len(each[1]))
        if len(in_part[1]) > len(pairs):
            field, pairs = in_part
            notices.append(Notice(_describe_partial(names, samples.fields[field], pairs)))
            notices += _running_number_warning(names, samples.fields[field], pairs)
            if not has_donor:
                notices += _shared_entries(field, samples.fields[field], pairs)
    if _is_row_number(field, samples.fields[field]):
        notices.append(
            warning(
                f"only the row numbers of {samples.source} match the samples. If its rows "
                "were ever sorted, the pairs are wrong: add a column of the samples' names."
            )
        )
    notices.append(
        Notice(f"Samples were matched through the column {field!r} of {samples.source}.")
    )
    return dict(sorted(pairs.items()))


# The cohort, with its covariates and donors

MIN_SAMPLES = 10


@dataclass(frozen=True)
class Cohort:
    """The samples analysed: their columns in the matrix, and their entries in the metadata.

    `regulators` has the rows that may predict, or None for all. `donors` is empty if no two samples
    share a donor. `further_entries` pairs a sample's first entry with each duplicate entry. For
    several joined cohorts, `origins` has each sample's index into `names`, and the last covariates
    are the cohorts' intercepts, which have no `terms`. `has_others` says whether the study has any
    other cohort, joined or for validation.

    If it is several cohorts in one, `origins` has each sample's place among their `names`, and the
    last covariates, which have no `terms`, are their intercepts. It `has_others` if the study has
    any other cohort, joined or for validation.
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
    has_others: bool = False

    def read(self, samples: SampleTable, name: str, key: str) -> Field:
        """Return the field that the setting `key` names. A sample's entries must agree on it."""
        cells, entries = list(samples.values(name, key)), self.entries.tolist()
        name, sample_names = samples.find(name) or name, samples.names
        for entry, other in self.further_entries:
            if is_unavailable(cells[entry]):
                cells[entry] = cells[other]
            is_same = canonical(cells[other]) == canonical(cells[entry])
            agree = is_same or is_unavailable(cells[other])
            if not agree and entry in entries:
                raise InputError(
                    f"{samples.source}: sample {sample_names[entry]!r} occurs more than once, with "
                    f"{name} = {cells[entry]} and {cells[other]}. Keep one entry for each sample."
                )
        return Field(
            samples.source,
            name,
            [cells[index] for index in entries],
            [sample_names[index] for index in entries],
        )

    def term_values(self, terms: Sequence[Term], samples: SampleTable | None) -> Floats:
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

    def parts(self) -> list[tuple[str, "Cohort"]]:
        """Return the joined cohorts with their names. A single cohort has the name ""."""
        members = (np.flatnonzero(self.origins == index) for index in range(len(self.names)))
        return list(zip(self.names, map(self.among, members), strict=True)) or [("", self)]

    def among(self, kept: Indices) -> "Cohort":
        return replace(
            self,
            columns=self.columns[kept],
            entries=self.entries[kept],
            covariates=self.covariates[kept],
            donors=by_donor.for_subset(self.donors, kept),
            origins=self.origins[kept] if self.names else NO_INDICES,
        )


class UnmatchedSamplesError(InputError):
    """The sample table does not have the expression table's samples."""

    names: list[str]


def _by_any_names(
    names: list[str], other_names: OtherNames, samples: SampleTable, has_donor: bool
) -> tuple[Pairs, list[Notice]]:
    """Match by the samples' names. If few match, try the expression table's other text columns."""
    notices: list[Notice] = []
    pairs = match_samples(names, samples, has_donor, notices)
    enough = min(len(names), samples.size) / 2
    for heading, cells in other_names.items():
        if len(pairs) < enough and len(set(cells)) > len(cells) / 2:
            theirs = [Notice(f"The expression table's column {heading!r} names its samples.")]
            distinct = {cell: index for index, cell in enumerate(dict.fromkeys(cells))}
            found = match_samples(list(distinct), samples, has_donor, theirs)
            if len(found) >= enough / 2 and len(found) > len(pairs):
                places = enumerate(map(distinct.__getitem__, cells))
                pairs = {column: found[index] for column, index in places if index in found}
                shared = [] if has_donor else _shared_entries(heading, samples.names, pairs)
                notices = theirs + shared
    return pairs, notices


def matched_cohort(
    names: list[str],
    samples: SampleTable,
    other_names: OtherNames,
    has_donor: bool,
) -> Cohort:
    """Return the samples that are in the sample table. Its notices say which have no match."""
    pairs, notices = _by_any_names(names, other_names, samples, has_donor)
    known = samples.names
    if len(pairs) < min(MIN_SAMPLES, len(names)):
        error = UnmatchedSamplesError(
            f"Only {len(pairs)} of the expression table's samples ({some_of(names, 3)}) are in "
            f"{samples.source} ({some_of(known, 3)}). Use the same names in both; if the first "
            f"names are genes, set `orientation`.{samples.other_tables}"
        )
        error.names = names
        raise error
    if unmatched := [name for index, name in enumerate(names) if index not in pairs]:
        notices.append(
            Notice(f"Left out, since {samples.source} lacks them: {some_of(unmatched)}.")
        )
    used = {known[entry] for entries in pairs.values() for entry in entries}
    if unused := [name for name in dict.fromkeys(known) if name not in used]:
        notices.append(
            Notice(f"In {samples.source}, but with no expression values: {some_of(unused)}.")
        )
    columns, entries = np.array([(index, own[0]) for index, own in pairs.items()], dtype=np.int64).T
    further = [[own[0], other] for own in pairs.values() for other in own[1:]]
    return Cohort(columns, entries, np.empty((columns.size, 0)), notices, further_entries=further)


def check_size(source: str, names: list[str], terms: int, are_all_distinct: bool) -> None:
    """Raise an error if there are too few samples for this number of covariate terms."""
    if len(names) - terms < MIN_SAMPLES:
        hint = " If those names are genes, set `orientation`." if are_all_distinct else ""
        beside = f", and {counted(terms, 'covariate term')}" if terms else ""
        raise InputError(
            f"{source} has only {len(names)} {'' if are_all_distinct else 'distinct '}samples "
            f"({some_of(names, 3)}){beside}; at least {MIN_SAMPLES + terms} samples are "
            f"needed.{hint}"
        )


def build_cohort(
    names: list[str],
    samples: SampleTable | None,
    covariates: Sequence[str],
    donor: str | None = None,
    repeats: Repeats = NO_REPEATS,
    source: str = "The expression table",
    matched: Cohort | None = None,
) -> Cohort:
    """Return the cohort with its covariates and donors. Its samples may be `matched` already."""
    if samples is not None:
        matched = matched or matched_cohort(names, samples, {}, bool(donor))
    elif covariates:
        raise InputError("`covariates` are sample fields. Set `samples` to the file that has them.")
    elif donor:
        raise InputError("`donor` is a sample field. Set `samples` to the file that has it.")
    else:
        everyone = np.arange(len(names))
        matched = Cohort(everyone, everyone, np.empty((len(names), 0)), [])
    notices = matched.notices
    kept, donors = without_copies(repeats, matched.columns, names, notices)
    cohort = replace(matched.among(kept), covariate_names=list(covariates), donor_field=donor)

    terms = []
    if samples:
        for name in covariates:
            covariate = cohort.read(samples, field_of(name), "covariates")
            terms += terms_for(name, covariate, samples.fields, notices)
    own_names = [names[index] for index in cohort.columns]
    check_size(source, own_names, len(terms), are_all_distinct=kept.size == matched.columns.size)
    if donor and samples:
        named = donors_in_field(cohort.read(samples, donor, "donor"), own_names, notices)
        donors = by_donor.joined(named, donors)
    return replace(
        cohort, covariates=cohort.term_values(terms, samples), donors=donors, terms=terms
    )
