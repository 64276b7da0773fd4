"""The expression matrix: oriented, checked, transformed, and with a symbol for each row."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.common.errors import InputError, some_of
from hdci.formats import limits
from hdci.formats.body import table_of
from hdci.formats.cells import is_counter
from hdci.formats.elements import Wanted
from hdci.formats.opening import read_grid
from hdci.formats.record import made_unique
from hdci.genes.naming import Naming, name_rows, remarks_on
from hdci.inference.samples.repeats import find_repeats
from hdci.reading.features import Features
from hdci.reading.gene_rows import clinical_rows, flagged_rows
from hdci.reading.id_table import name_from_table, names_any
from hdci.reading.orientation import GENES_IN_ROWS, find_orientation, is_gene, refuse_other_layouts
from hdci.reading.sample_columns import left_out_columns, matching, maxquant_pattern
from hdci.reading.scale import LOGGED, clean, codes_to_missing, scale_of, zeros_to_missing
from hdci.reading.transform import rescale

CLINICAL = "values unlike any gene's"
_DECIMAL_MARKS = {"point": ".", "comma": ","}


def _repeated(names: Sequence[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _by_reason(names: Sequence[str], reasons: Mapping[int, str]) -> str:
    groups: dict[str, list[str]] = {}
    for at in sorted(reasons):
        groups.setdefault(reasons[at], []).append(names[at])
    return "; ".join(f"{some_of(some, 8)} ({reason})" for reason, some in groups.items())


def _others(count: int, left_out: Mapping[int, str]) -> Indices:
    return np.delete(np.arange(count), list(left_out))


def _named(ids: Sequence[str], naming: Naming, patterns: Sequence[str]) -> set[int]:
    if not patterns:
        return set()
    return set(
        np.flatnonzero(matching(ids, patterns) | matching(naming.symbols, patterns)).tolist()
    )


def _not_genes(
    path: Path,
    clinical: list[int],
    named: list[int],
    ids: list[str],
    naming: Naming,
    flagged: dict[int, str],
    options: Mapping[str, Any],
    notices: list[str],
) -> dict[int, str]:
    """Return the rows that are no genes, with the reason. A trait's name alone is no reason."""
    wanted = _named(ids, naming, options["keep_rows"])
    excluded = _named(ids, naming, options["exclude_rows"])
    if named := [row for row in named if row not in wanted | excluded]:
        notices.append(
            f"Warning: {path}: these are named like traits, but their values are like the "
            f"genes', so they are fitted: {some_of(ids[row] for row in named)}. `exclude_rows` "
            "leaves them out. An outcome, a covariate or a donor is never a predictor."
        )
    for row in {*clinical, *named}:  # RIN is an old name of RIT2, but not here
        naming.symbols[row], naming.matched_by[row] = "", "unknown"
    reasons = dict.fromkeys(clinical, CLINICAL) | flagged
    unwanted = {row: why for row, why in reasons.items() if row not in wanted}
    return unwanted | dict.fromkeys(excluded, "`exclude_rows`")


def _fitting_settings(
    values: Floats, ids: list[str], samples: list[str], options: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the settings that were meant for another table, as far as they suit this one."""
    settings: dict[str, Any] = {
        key: [pattern for pattern in options[key] if matching(samples, [pattern]).any()]
        for key in ("sample_columns", "exclude_columns")
    }
    if options["transform"] in ("log2", "log2cpm") and scale_of(values) == LOGGED:
        settings["transform"] = "auto"
    if options["id_table"] and not names_any(Path(options["id_table"]), ids, options["encoding"]):
        settings["id_table"] = None
    return settings


def read_matrix(
    path: Path,
    options: Mapping[str, Any],
    hint: str | None = None,
    lenient: bool = False,
    element: Wanted | None = None,
) -> tuple[Floats, Features]:
    """Return the values as (rows, samples), and their names.

    `options` has the configuration's keys for reading. `hint` is a name known to be a gene's.
    With `lenient`, a setting that does not fit this table is passed over. `element` takes the
    place of that key.
    """
    notices: list[str] = []
    decimal = _DECIMAL_MARKS.get(options["decimal"])
    grid = read_grid(path, options["encoding"], notices, element or Wanted(options["element"]))
    table = table_of(grid, is_gene, decimal, notices)
    if not np.isfinite(table.values).any():
        raise InputError(
            f"{path} has no values, only missing ones. Check that it is the right file."
        )
    refuse_other_layouts(path, table)
    options = {**options, "sample_columns": options["sample_columns"] or maxquant_pattern(table)}
    orientation, reason = find_orientation(table, options["orientation"], hint)
    values, ids, samples = table.values, table.row_names, table.column_names
    beside, faults, is_declared = table.annotations, table.faults, bool(table.declared)
    annotation = dict.fromkeys(beside, "annotation")
    if orientation != GENES_IN_ROWS:
        values, ids, samples, beside = values.T.copy(), samples, ids, {}
    del grid, table  # so that a copy of the values replaces them
    limits.check(path, "samples", len(samples), limits.SAMPLES)

    if lenient:
        options = {**options, **_fitting_settings(values, ids, samples, options)}
    remarks: list[str] = []
    if options["id_table"]:
        source, encoding = Path(options["id_table"]), options["encoding"]
        naming = name_from_table(source, ids, encoding, options["organism"], remarks)
    else:
        entrez = False if is_counter(ids) else None
        naming = name_rows(ids, beside, remarks, entrez, options["organism"])
    clinical, named = clinical_rows(values, ids, naming)
    if orientation != GENES_IN_ROWS:  # no gene has a word among its values
        clinical += [row for row in named if row in faults]
        named = [row for row in named if row not in faults]
    not_genes = _not_genes(
        path, clinical, named, ids, naming, flagged_rows(ids, beside), options, remarks
    )
    rows = _others(len(ids), not_genes)
    if not rows.size:
        raise InputError(f"`exclude_rows` leaves no row of {path}. Narrow it.")
    values = values[rows] if not_genes else values
    not_samples = left_out_columns(path, values, samples, options, is_declared, remarks)
    columns = _others(len(samples), not_samples)
    values = values[:, columns].copy() if not_samples else values
    unused = not_samples if orientation == GENES_IN_ROWS else not_genes
    for at, fault in faults.items():
        if at not in unused or unused[at] == "no values":
            raise fault

    layout = orientation.replace("_", " ")
    notices.append(
        f"{path}: {rows.size:,} features × {columns.size:,} samples, {layout}, going by {reason}."
    )
    if annotation:
        listed = some_of(annotation)
        notices.append(f"{path}: these columns were read as annotation, not expression: {listed}.")
    if not_samples:
        notices.append(
            f"{path}: these are not samples, and were left out: "
            f"{_by_reason(samples, not_samples)}. `sample_columns` overrules this."
        )
    if not_genes:
        notices.append(
            f"{path}: these were left out of the genes: {_by_reason(ids, not_genes)}. "
            "To adjust for one, use `covariates`; to fit it, `keep_rows`."
        )
    annotation |= {samples[at]: why for at, why in not_samples.items()}
    samples = [samples[at] for at in columns]
    longest = max([*samples, *(ids[at] for at in rows)], key=len)
    place = f"{path}, column {longest[:40]!r}…"
    limits.check(place, "characters in a name", len(longest), limits.NAME_LENGTH)
    if repeated := _repeated(samples):
        raise InputError(
            f"{path}: these sample names occur twice: {some_of(repeated)}. Rename or remove one."
        )
    if repeated := _repeated(ids):
        notices.append(
            f"{path}: repeated ids are all kept, later ones as ID~2 and so on: {some_of(repeated)}."
        )
    codes_to_missing(path, values, notices)
    zeros_to_missing(path, values, options["transform"], notices)
    clean(path, values, [ids[at] for at in rows], notices)
    written_range = [float(np.nanmin(values)), float(np.nanmax(values))]
    is_wanted = np.isin(rows, list(_named(ids, naming, options["keep_rows"])))
    is_low = rescale(path, values, is_wanted, ~np.isin(rows, named), options, notices)
    expressed = int(np.sum(~is_low))
    if is_low.any():
        order = np.argsort(is_low, kind="stable")
        values, rows = values[order], rows[order]

    left_out = {
        name: why for at, why in not_genes.items() for name in (ids[at], naming.symbols[at])
    }
    ids, naming = np.array(made_unique(ids))[rows].tolist(), naming.taken(rows.tolist())
    notices += remarks
    if not options["id_table"]:
        notices += remarks_on(naming.taken(range(expressed)), ids[:expressed])
    repeats = find_repeats(values[:expressed])
    return values, Features(
        ids=ids,
        samples=samples,
        notices=notices,
        annotation=annotation,
        left_out=left_out,
        barely_expressed=len(ids) - expressed,
        originals=repeats.originals.tolist(),
        lanes=repeats.lanes.tolist(),
        written_range=written_range,
        **vars(naming),
    )
