"""signature.tsv: the whole model as text, and the scores that it gives new samples.

A sample's score is the sum of weight × (value − mean) / sd over the genes.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns, Floats
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.data.cohort import FEWEST_SAMPLES
from hdci.data.expression import read_matrix
from hdci.data.features import Features, gene_names
from hdci.data.stacking import matching_rows
from hdci.data.transform import COUNTS, LARGEST_LOG, LOGGED, scale_of
from hdci.formats import tsv
from hdci.formats.cells import to_number
from hdci.formats.record import TableSource
from hdci.formats.samples import read_samples

COLUMNS = ("id", "symbol", "mean", "sd", "weight")
_LEAST_LEFT, _MUCH_LACKING = 0.3, 0.25  # of the model's weight
_FAR = 2.0  # standard deviations, for the median value. On the model's own scale that is 0.7.
_BLOCK = 4096


def signature_table(results: TargetResults) -> Columns:
    """Return the genes' part of the whole model, the heaviest gene first."""
    dataset, signature = results.dataset, results.findings.signature
    features, has_weight = dataset.features, signature.weights[1] != 0
    rows = signature.rows[has_weight]
    means, spreads = np.empty((2, rows.size))
    for first in range(0, rows.size, _BLOCK):
        some = slice(first, first + _BLOCK)
        values = dataset.cohort.select(dataset.values[rows[some]])
        means[some], spreads[some] = np.nanmean(values, axis=1), np.nanstd(values, axis=1, ddof=1)
    weights = signature.weights[1][has_weight] * spreads / np.abs(dataset.matrix.scales[rows])
    if features.first_spreads.size:  # several cohorts, which are on the first one's scale
        spreads *= features.first_spreads[rows]
    names = ([each[row] for row in rows.tolist()] for each in (features.ids, features.symbols))
    table = dict(zip(COLUMNS, (*names, means, spreads, weights), strict=True))
    return tsv.rows_of(
        table, np.argsort(-np.abs(weights).astype(np.float32), kind="stable").tolist()
    )


def new_scores(
    signature: Columns,
    table: TableSource,
    config: Mapping[str, Any],
    rescale: bool,
    notices: list[Notice],
) -> Columns:
    """Return the score of each sample of a table. `rescale` uses its own means and sds."""
    ids, symbols = list(signature["id"]), list(signature["symbol"])
    means, spreads, weights = (np.asarray(signature[x], dtype=float) for x in COLUMNS[2:])
    # Anything that looks at other samples, such as filtering, would make a score depend on them.
    values, features = read_matrix(table, {**config, "transform": "none"}, hint=ids[0])
    notices += [notice for notice in features.notices if "left out" in notice]
    if np.median(means) < LARGEST_LOG:
        values = _logged(values, config["transform"], notices)

    rows = matching_rows(Features(ids, symbols, [], [], []), values, features)
    is_present = rows >= 0
    if rescale:
        means, spreads = _own_scale(values[rows], table)
        is_present &= spreads > 0
    notices += _on_lacking(gene_names(ids, symbols), weights, is_present, table, features)
    deviations = (values[rows[is_present]] - means[is_present, None]) / spreads[is_present, None]
    notices += _on_scale(deviations, table)
    return {"sample": features.samples, "score": weights[is_present] @ np.nan_to_num(deviations)}


def _logged(values: Floats, transform: str, notices: list[Notice]) -> Floats:
    """Return the values on the log scale, each sample by itself."""
    if transform == "median_ratio":
        raise InputError(
            "The median of ratios makes a sample's score depend on the other samples. Normalise "
            "the table first, or set `transform` to log2cpm."
        )
    if transform == "auto":
        transform = {LOGGED: "none", COUNTS: "log2cpm"}.get(scale_of(values), "log2")
    if transform == "none":
        return values
    formula = "log2(CPM + 1)" if transform == "log2cpm" else "log2(x + 1)"
    notices.append(Notice(f"The values were taken to {formula}. `transform` overrules this."))
    if transform == "log2cpm":
        values = values * 1e6 / np.maximum(np.nansum(values, axis=0), 1e-100)
    return np.log2(np.maximum(values, 0) + 1)


def _own_scale(values: Floats, table: TableSource) -> tuple[Floats, Floats]:
    if values.shape[1] < FEWEST_SAMPLES:
        raise InputError(
            f"{table} has {counted(values.shape[1], 'sample')}, and `rescale` needs at least "
            f"{FEWEST_SAMPLES} to measure each gene's mean and spread. Leave it out."
        )
    known = np.ma.masked_invalid(values)
    return known.mean(axis=1).filled(0), known.std(axis=1, ddof=1).filled(0)


def _on_lacking(
    genes: list[str], weights: Floats, is_present: np.ndarray, table: TableSource, theirs: Features
) -> list[Notice]:
    """Say how much weight lies on genes that the table lacks, and stop if too little is left.

    Thousands of faint weights outweigh one strong gene in a sum, so their squares count too.
    """
    share = np.abs(weights[~is_present]).sum() / np.abs(weights).sum()
    share_of_squares = np.sum(weights[~is_present] ** 2) / np.sum(weights**2)
    if is_present.all():
        return [Notice(f"{table} has every gene of the model, and lacks 0% of its weight.")]
    lacking = [genes[at] for at in np.argsort(-np.abs(weights)) if not is_present[at]]
    problem = (
        f"{table} lacks {len(lacking):,} of the model's {len(genes):,} genes, which hold "
        f"{share:.0%} of its weight. The heaviest are {some_of(lacking[:5])}."
    )
    if min(share, share_of_squares) > 1 - _LEAST_LEFT:
        raise InputError(
            f"{problem} Too little of the model is left. The table's rows are such as "
            f"{some_of(theirs.ids[:3])}. Name them with `id_table`, or fit the model again with "
            "the genes that both tables have as `regulators`."
        )
    text = f"{problem} Each counts as its mean."
    return [warning(text) if max(share, share_of_squares) > _MUCH_LACKING else Notice(text)]


def _on_scale(deviations: Floats, table: TableSource) -> list[Notice]:
    distance = np.nanmedian(np.abs(deviations))
    if distance <= _FAR:
        return []
    return [
        warning(
            f"{table} is on another scale than the model: a usual value lies {distance:.1f} "
            "standard deviations from the model's mean. The scores may mean little. If it is a "
            "cohort from another platform, add --rescale (in Python, rescale=True)."
        )
    ]


def checked_signature(columns: Mapping[str, Any], source: str) -> Columns:
    """Return a signature's columns, which a user may have edited, or say what is wrong."""
    if len(set(columns.get("target", []))) > 1:
        targets = some_of(dict.fromkeys(columns["target"]))
        raise InputError(f"{source} has the models of {targets}. Keep the rows of one target.")
    if absent := [name for name in COLUMNS if name not in columns and name != "symbol"]:
        raise InputError(
            f"{source} has no column {some_of(absent)}. Give a target's signature.tsv, which has "
            f"{', '.join(COLUMNS)}."
        )
    ids = [str(name).removeprefix("'") for name in columns["id"]]
    symbols = columns.get("symbol", [""] * len(ids))
    signature: dict[str, Any] = {"id": ids}
    signature["symbol"] = [x if isinstance(x, str) and x != "NA" else "" for x in symbols]
    for name in COLUMNS[2:]:
        numbers = np.array([to_number(cell, ".") for cell in columns[name]], dtype=float)
        is_bad = ~np.isfinite(numbers) | ((numbers <= 0) & (name == "sd"))
        if is_bad.any():
            kind = "a positive number" if name == "sd" else "a number"
            raise InputError(f"{source}: the {name} of {ids[is_bad.argmax()]} must be {kind}.")
        signature[name] = numbers
    if not signature["weight"].any():
        raise InputError(f"{source} gives no gene a weight. Give a target's signature.tsv.")
    return signature


def read_signature(path: Path) -> Columns:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Give a target's signature.tsv.")
    return checked_signature(read_samples(path, None).fields, str(path))
