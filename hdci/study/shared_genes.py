"""The genes that cohorts share: which rows match, and what each cohort costs."""

from collections.abc import Mapping

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.reading.features import Features
from hdci.study.dataset import Dataset

_FEWEST_SHARED, _LEAST_SHARE = 20, 0.02


def matching_rows(first: Features, values: Floats, second: Features) -> Indices:
    """Return the second table's row for each of the first's, or −1.

    Rows match by their id, or else by their gene, to its most expressed row. `values` has those of
    the second table's rows that may match.
    """
    levels: Floats = np.nansum(values, axis=1)
    by_gene = {second.genes[row].casefold(): row for row in np.argsort(levels).tolist()}
    by_id = {name: row for row, name in enumerate(second.ids[: len(values)])}
    for name in by_id.keys() - first.ids:
        if name.endswith("~2"):  # an id that only the second table repeats names no one row
            by_id.pop(name.removesuffix("~2"), None)
    rows = np.full(len(first.ids), -1)
    for at, (name, gene) in enumerate(zip(first.ids, first.genes, strict=True)):
        row = by_id.get(name, -1)
        # Two platforms may number their probes alike.
        symbols = {second.symbols[row], first.symbols[at]} - {""}
        is_other_gene = row >= 0 and len(symbols) == 2
        rows[at] = by_gene.get(gene.casefold(), -1) if row < 0 or is_other_gene else row
    return rows


def are_too_few(shared: int, wanted: int) -> bool:
    return shared < max(min(_FEWEST_SHARED, wanted / 2), _LEAST_SHARE * wanted)


def varying_rows(dataset: Dataset) -> Indices:
    """Return the rows that have more than one value among the cohort's samples."""
    values = dataset.cohort.select(dataset.values)
    return np.flatnonzero(np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1))


def on_sharing(cohorts: Mapping[str, Dataset], shared: int) -> Notice:
    """Say how many genes are `shared`, and which cohort costs the most. Too few is an error."""
    genes = {}
    for name, dataset in cohorts.items():
        rows = dataset.features.expressed_among(varying_rows(dataset).tolist())
        genes[name] = {dataset.features.genes[row].casefold() for row in rows}
    without = {
        name: len(set.intersection(*(genes[other] for other in genes if other != name)))
        for name in reversed(genes)  # of equals, the later is blamed
    }
    costliest = max(without, key=without.__getitem__)
    opening = f"The {len(cohorts)} cohorts share {counted(shared, 'gene')}"
    if without[costliest] <= shared and shared:
        return Notice(f"{opening}.")
    cost = f"{costliest} costs the most: without it they would share {without[costliest]:,}."
    if not shared or are_too_few(shared, without[costliest]):
        examples = (f"{some_of(x.features.ids[:2])} in {name}" for name, x in cohorts.items())
        raise InputError(
            f"{opening}, which is too few. {cost} The rows are such as {'; '.join(examples)}. "
            "Check that these are the right files, or name their rows with `id_table`."
        )
    if shared < without[costliest] / 2:
        return warning(f"{opening[0].lower()}{opening[1:]}. {cost} Consider it for `validation`.")
    return Notice(f"{opening}. {cost}")


def lacking_cohorts(cohorts: Mapping[str, Dataset], kept: Features) -> dict[str, list[str]]:
    """Return, for each cohort, the names that another has and it lacks or has as a constant."""
    present: dict[str, set[str]] = {}
    gene_of: dict[str, str] = {}
    for name, dataset in cohorts.items():
        features = dataset.features
        present[name] = {features.genes[row] for row in varying_rows(dataset).tolist()}
        gene_of |= dict(zip([*features.ids, *features.genes], 2 * features.genes, strict=True))
    lost = {name: gene for name, gene in gene_of.items() if gene not in kept.rows_of_gene}
    return {
        cohort: [name for name, gene in lost.items() if gene not in genes]
        for cohort, genes in present.items()
    }
