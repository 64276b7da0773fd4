"""Find the rows of thousands of names at once."""

from collections.abc import Iterable, Iterator, Sequence

from hdci.genes.identifiers import human_genes
from hdci.genes.organism import HUMAN
from hdci.genes.spelling import split_id
from hdci.study.features import Features
from hdci.study.targets import unversioned

Index = dict[str, list[int]]


def _index(names: Iterable[str]) -> Index:
    rows: Index = {}
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    rows.pop("", None)
    return rows


def _searches(names: Sequence[str], features: Features) -> Iterator[tuple[Index, Iterable[str]]]:
    """Indexes with the names as each spells them, in the order that `rows_named` tries them."""
    ids = _index(features.ids)
    yield {name: rows for name, rows in ids.items() if f"{name}~2" not in ids}, names
    for column in (features.genes, features.own_names):
        yield _index(column), names
    for column in (features.genes, features.own_names, features.ids):
        yield _index(map(str.casefold, column)), map(str.casefold, names)
    yield features.rows_shared_with, names
    bare = (unversioned(split_id(each)[0] or each).casefold() for each in features.ids)
    yield _index(bare), (unversioned(name).casefold() for name in names)
    if features.organism == HUMAN:
        current = _index(human_genes().find(symbol).symbol for symbol in features.symbols)
        yield current, (human_genes().find(name).symbol for name in names)


def rows_for(names: Sequence[str], features: Features) -> tuple[Index, list[str]]:
    """Return the rows of each name that has some, and the names that have none."""
    names, found = list(dict.fromkeys(names)), Index()
    for index, keys in _searches(names, features):
        for name, key in zip(names, keys, strict=True):
            if name not in found and key in index:
                found[name] = index[key]
        if len(found) == len(names):
            break
    return {name: found[name] for name in names if name in found}, [
        x for x in names if x not in found
    ]
