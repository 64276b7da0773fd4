"""The names of an expression matrix's rows and samples, and the look-up of a gene's rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from hdci.common.arrays import NO_FLOATS, Floats, Indices
from hdci.common.errors import InputError, did_you_mean, some_of
from hdci.common.notices import Notice
from hdci.genes.identifiers import HUMAN, Loci, Locus, Match, genes_of, locus_of
from hdci.genes.naming import split_id

_LISTS_OF_ROWS = ("ids", "symbols", "matched_by", "own_names", "shared_with")


def gene_names(ids: Sequence[str], symbols: Sequence[str]) -> list[str]:
    """Return each row's symbol, or its id where it has none."""
    return [symbol or name for name, symbol in zip(ids, symbols, strict=True)]


@dataclass(frozen=True)
class Features:
    """The names of a matrix's rows and samples, and a record of how it was read.

    A row with no known gene has an empty symbol. `Naming` describes the other per-row lists.

    Attributes
    ----------
    annotation
        Why each of the table's other columns is not a sample.
    left_out
        The reason for leaving out each row, under its id and under its symbol.
    barely_expressed
        The number of barely expressed rows. They come last, and are fitted only if named.
    originals, lanes
        The duplicate and near-duplicate samples, as in `Repeats`.
    written_range
        The lowest and the highest value, before any transform.
    lacking
        With several cohorts, the names that each cohort lacks.
    transforms
        The formula that was applied to the values, if any. Several cohorts may have several.
    preprocessing, reference
        The fields of `Preprocessing`, and `Rescaled.reference`. Joined cohorts have those of the
        first cohort.
    first_spreads
        With several cohorts, each row's standard deviation in the first, before standardising.
    """

    ids: list[str]
    symbols: list[str]
    matched_by: list[str]
    samples: list[str]
    notices: list[Notice]
    own_names: list[str] = field(default_factory=list)
    shared_with: list[str] = field(default_factory=list)
    organism: str = HUMAN
    annotation: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    barely_expressed: int = 0
    originals: list[int] = field(default_factory=list)
    lanes: list[int] = field(default_factory=list)
    written_range: list[float] = field(default_factory=list)
    lacking: dict[str, list[str]] = field(default_factory=dict)
    transforms: list[str] = field(default_factory=list)
    preprocessing: dict[str, Any] = field(default_factory=dict)
    reference: Floats = field(default_factory=lambda: NO_FLOATS)
    first_spreads: Floats = field(default_factory=lambda: NO_FLOATS)

    def taken(self, rows: Sequence[int]) -> "Features":
        """Return the features of a subset of the rows."""
        lists: dict[str, Any] = {}
        for name in _LISTS_OF_ROWS:
            if names := getattr(self, name):
                lists[name] = [names[row] for row in rows]
        reference = self.reference[list(rows)] if self.reference.size else NO_FLOATS
        return replace(self, reference=reference, **lists)

    @property
    def expressed(self) -> int:
        """The number of rows that are not barely expressed."""
        return len(self.ids) - self.barely_expressed

    def expressed_among(self, rows: Sequence[int]) -> list[int]:
        return [row for row in rows if row < self.expressed]

    @cached_property
    def genes(self) -> list[str]:
        return gene_names(self.ids, self.symbols)

    @cached_property
    def groups(self) -> Indices:
        """A number for each row's gene."""
        return np.unique(self.genes, return_inverse=True)[1]

    @cached_property
    def rows_of_gene(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row, gene in enumerate(self.genes):
            rows.setdefault(gene, []).append(row)
        return rows

    @cached_property
    def rows_shared_with(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row in range(len(self.shared_with)):
            for gene in self.further_genes(row):
                rows.setdefault(gene, []).append(row)
        return rows

    def locus(self, row: int) -> Locus:
        """Return the full name and genomic location of a row's gene. Only human genes have one."""
        return locus_of(self.symbols[row]) if self.organism == HUMAN else Locus()

    @cached_property
    def loci(self) -> Loci:
        """The genomic locations of the expressed rows."""
        return Loci([self.locus(row) for row in range(self.expressed)])

    def further_genes(self, row: int) -> list[str]:
        listed = self.shared_with[row] if self.shared_with else ""
        return listed.split(";") if listed else []

    def unshared_among(self, rows: list[int]) -> list[int]:
        """Return the `rows` that measure only one gene, or all of them if there is no such row."""
        return [row for row in rows if not self.further_genes(row)] or rows

    def own_rows(self, row: int) -> list[int]:
        """Return every row that shares a gene with this row, including itself."""
        genes = [self.genes[row], *self.further_genes(row)]
        indexes = (self.rows_of_gene, self.rows_shared_with)
        return sorted({each for gene in genes for index in indexes for each in index.get(gene, [])})


Index = dict[str, list[int]]


def rows_for(names: Sequence[str], features: Features) -> Index:
    """Return the rows that match each name. Names with no match are omitted.

    The table's own names are tried first, and aliases last.
    """
    names, found = list(dict.fromkeys(names)), Index()
    for index, keys in _searches(names, features):
        for name, key in zip(names, keys, strict=True):
            if name not in found and key in index:
                found[name] = index[key]
        if len(found) == len(names):
            break
    return {name: found[name] for name in names if name in found}


def _searches(names: Sequence[str], features: Features) -> Iterator[tuple[Index, Iterable[str]]]:
    """Yield each lookup index in order of preference, with the names normalised as its keys are."""
    ids = _index(features.ids)
    yield {name: rows for name, rows in ids.items() if f"{name}~2" not in ids}, names
    for column in (features.genes, features.own_names):
        yield _index(column), names
    folded = list(map(str.casefold, names))
    for column in (features.genes, features.own_names, features.ids):
        yield _index(map(str.casefold, column)), folded
    yield {gene.casefold(): rows for gene, rows in features.rows_shared_with.items()}, folded
    bare = (_unversioned(split_id(each)[0] or each).casefold() for each in features.ids)
    yield _index(bare), map(_unversioned, folded)
    if known := genes_of(features.organism):
        # The symbols from an id table are kept as written, and may be outdated.
        current = _index(known.find(each).symbol or each for each in features.symbols)
        yield current, (_only_gene(known.find(name), current) for name in names)


def _index(names: Iterable[str]) -> Index:
    rows: Index = {}
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    rows.pop("", None)
    return rows


def _unversioned(name: str) -> str:
    return re.sub(r"(\.\d+)?(~\d+)?$", "", name)


def _only_gene(match: Match, genes: Index) -> str:
    """Return the gene of the table that a name unambiguously matches, or ""."""
    present = [symbol for symbol in match.candidates if symbol in genes]
    # A transcript's accession must not match another transcript of the same gene.
    return present[0] if len(present) == 1 and match.matched_by != "transcript" else ""


def target_not_found(name: str, features: Features) -> InputError:
    """Return the error that says why `rows_for` found nothing for a target."""
    reasons = {each.casefold(): why for each, why in features.left_out.items()}
    if name.casefold() in reasons:
        return InputError(
            f"Target {name!r} was left out of the genes ({reasons[name.casefold()]}). To fit it "
            "all the same, name it in `keep_rows`."
        )
    if name in features.samples:
        return InputError(f"Target {name!r} was read as a sample. Set `orientation` the other way.")
    known = genes_of(features.organism)
    candidates = known.find(name).candidates if known else ()
    spellings = {each.casefold() for each in (name, *candidates)}
    missing = {x: set(map(str.casefold, names)) for x, names in features.lacking.items()}
    if cohorts := [cohort for cohort in missing if spellings & missing[cohort]]:
        return InputError(
            f"Target {name!r} is absent from {some_of(cohorts)}, or constant there. Only the genes "
            "that all cohorts have are analysed. Leave that cohort out of `expression`, or choose "
            "another target."
        )
    present = [symbol for symbol in candidates if symbol in features.rows_of_gene]
    if len(present) > 1:
        return InputError(f"Target {name!r} is an alias of {some_of(present)}. Name one of those.")
    if present:
        hint = f" It is a transcript of {present[0]}, which has other rows."
    elif containing := [each for each in features.ids if name.casefold() in each.casefold()]:
        hint = f" These rows contain it: {some_of(sorted(containing, key=len))}."
    else:
        hint = did_you_mean(name, {*features.ids, *features.symbols} - {""})
    if (unnamed := features.symbols[: features.expressed].count("")) > features.expressed / 10:
        hint += f" {unnamed:,} rows have no symbol: `id_table` can name them."
    return InputError(
        f"Target {name!r} is not in the expression table.{hint} "
        f"Give a gene symbol or a row's id, such as {some_of(features.ids[:2])}."
    )
