"""signature.tsv: the genes' part of a target's model, with its preprocessing, as a plain table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns, Floats, blocks
from hdci.common.errors import InputError, some_of
from hdci.data.features import Features
from hdci.data.preprocessing import Preprocessing
from hdci.data.transform import TRANSFORMS
from hdci.formats import tsv
from hdci.formats.cells import detect_decimal, is_missing, squashed, text_of, to_number
from hdci.formats.samples import read_samples

COLUMNS = ("id", "symbol", "mean", "sd", "weight")
_PREPROCESSING_COLUMNS = ("reference", *Preprocessing._fields)
_NUMBERS = ("mean", "sd", "weight", "reference", "log_base", "lowest", "highest")
_CHOICES = {"transform": TRANSFORMS, "zeros": ("missing", "measured")}
_BLOCK = 4096


def signature_table(results: TargetResults) -> Columns:
    """Return the model's rows by absolute weight. Rows of weight 0 serve to normalise depth."""
    dataset, model = results.dataset, results.findings.model
    features = dataset.features
    weights = np.zeros(len(features.ids))
    weights[model.rows] = model.weights[1] / np.abs(dataset.matrix.scales[model.rows])
    measures_depth = ~np.isnan(features.reference)
    measures_depth[features.expressed :] = False
    measures_depth[dataset.own_rows(results.target)] = False
    rows = np.flatnonzero((weights != 0) | measures_depth)

    means, sds = np.empty((2, rows.size))
    for block in blocks(rows.size, _BLOCK):
        values = np.ma.masked_invalid(dataset.cohort.select(dataset.values[rows[block]]))
        means[block] = values.mean(axis=1).filled(0)
        sds[block] = values.std(axis=1, ddof=1).filled(0)
    weights = weights[rows] * sds
    if features.first_spreads.size:  # several cohorts, which are on the first one's scale
        sds *= features.first_spreads[rows]
    kept = features.taken(rows.tolist())
    table = dict(zip(COLUMNS, (kept.ids, kept.symbols, means, sds, weights), strict=True))
    table["reference"] = kept.reference
    for name, value in features.preprocessing.items():
        table[name] = [np.nan if value is None else value] * rows.size
    heaviest_first = np.argsort(-np.abs(weights).astype(np.float32), kind="stable")
    return tsv.rows_of(table, heaviest_first.tolist())


@dataclass(frozen=True)
class Signature:
    """A saved model. A sample's score is the sum of weight × (value − mean) / sd over the rows.

    A signature from release 0.5 or earlier has no `preprocessing`.
    """

    features: Features
    means: Floats
    sds: Floats
    weights: Floats
    reference: Floats
    preprocessing: Preprocessing | None

    @classmethod
    def read(cls, path: Path) -> "Signature":
        if not path.is_file():
            raise InputError(f"There is no file {path}. Give a target's signature.tsv.")
        return cls.from_columns(read_samples(path, None).fields, str(path))

    @classmethod
    def from_columns(cls, given: Mapping[Any, Sequence[Any]], source: str) -> "Signature":
        """Check a signature's columns, which a user may have edited."""
        columns = _checked_headings(given, source)
        ids = [text_of(name).removeprefix("'") for name in columns["id"]]
        symbols = [
            "" if is_missing(x) else text_of(x) for x in columns.get("symbol", [""] * len(ids))
        ]
        numbers = _numbers(columns, ids, source)
        if not numbers["weight"].any():
            raise InputError(f"{source} gives no gene a weight. Give a target's signature.tsv.")
        return cls(
            features=Features(ids, symbols, [], [], []),
            means=numbers["mean"],
            sds=np.where(numbers["weight"] == 0, 1.0, numbers["sd"]),
            weights=numbers["weight"],
            reference=numbers.get("reference", np.full(len(ids), np.nan)),
            preprocessing=_preprocessing(columns, numbers, source),
        )


def _checked_headings(given: Mapping[Any, Sequence[Any]], source: str) -> dict[str, Sequence[Any]]:
    """Return the columns under their standard headings, ignoring case and punctuation."""
    by_heading = {squashed(str(heading)): cells for heading, cells in given.items()}
    if len(targets := dict.fromkeys(by_heading.get("target", []))) > 1:
        raise InputError(
            f"{source} has the models of {some_of(targets)}. Keep the rows of one target."
        )
    ours = (*COLUMNS, *_PREPROCESSING_COLUMNS)
    columns = {name: by_heading[squashed(name)] for name in ours if squashed(name) in by_heading}
    needed = ours if "transform" in columns else COLUMNS
    # A spreadsheet or R may have dropped a column that held only NA.
    optional = ("symbol", "reference", "log_base")
    if absent := [name for name in needed if name not in columns and name not in optional]:
        raise InputError(
            f"{source} has no column {some_of(absent)}. Give a target's signature.tsv, which has "
            f"{', '.join(needed)}."
        )
    return columns


def _numbers(
    columns: Mapping[str, Sequence[Any]], ids: list[str], source: str
) -> dict[str, Floats]:
    decimal = detect_decimal([*columns["mean"], *columns["weight"]], ";") or "."
    numbers = {}
    for name in filter(columns.__contains__, _NUMBERS):
        parsed = [to_number(cell, decimal) for cell in columns[name]]
        numbers[name] = np.array(parsed, dtype=float)
        is_bad = ~np.isfinite(numbers[name])
        if name in ("reference", "log_base"):  # these may be NA
            is_bad = np.array([number is None for number in parsed])
        if name != "sd" and is_bad.any():
            raise InputError(f"{source}: the {name} of {ids[is_bad.argmax()]} must be a number.")
    is_bad = ~(np.isfinite(numbers["sd"]) & (numbers["sd"] > 0)) & (numbers["weight"] != 0)
    if is_bad.any():
        raise InputError(f"{source}: the sd of {ids[is_bad.argmax()]} must be a positive number.")
    return numbers


def _preprocessing(
    columns: Mapping[str, Sequence[Any]], numbers: Mapping[str, Floats], source: str
) -> Preprocessing | None:
    if "transform" not in columns:
        return None
    chosen = {}
    for name, choices in _CHOICES.items():
        cells = {text_of(cell).lower() for cell in columns[name]}
        if len(cells) > 1 or not cells <= set(choices):
            raise InputError(
                f"{source}: {name} is {some_of(sorted(map(repr, cells)))}. It must be the same in "
                f"every row, and one of {', '.join(choices)}."
            )
        chosen[name] = cells.pop()
    log_base = numbers.get("log_base", [np.nan])[0]
    return Preprocessing(
        transform=chosen["transform"],
        log_base=None if np.isnan(log_base) else float(log_base),
        zeros=chosen["zeros"],
        lowest=float(numbers["lowest"][0]),
        highest=float(numbers["highest"][0]),
    )
