"""Find the rows that a name stands for."""

import re
from collections.abc import Iterable, Iterator, Sequence

from hdci.common.errors import InputError, did_you_mean, some_of
from hdci.genes.identifiers import Match, genes_of
from hdci.genes.naming import split_id
from hdci.reading.features import Features

Index = dict[str, list[int]]


def rows_for(names: Sequence[str], features: Features) -> Index:
    """Return the rows of each name that has some.

    The table's own names come first, and other names for a gene last.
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
    """Yield each index in turn, with the names as it spells them."""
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
        # An id table's symbols stay as they were written, perhaps long ago.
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
    """Return the one gene of the table that a name can mean, or ""."""
    present = [symbol for symbol in match.candidates if symbol in genes]
    # Another transcript of the same gene is no stand-in for one asked for by its accession.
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
    if cohorts := [
        x for x, lost in features.lacking.items() if spellings & {*map(str.casefold, lost)}
    ]:
        return InputError(
            f"Target {name!r} is absent from {some_of(cohorts)}, or constant there. Only the genes "
            "that all cohorts have are analysed. Leave that out of `expression`, or choose another."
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
