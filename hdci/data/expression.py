"""The expression matrix: oriented, checked, transformed, and with a symbol for each row."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hdci.common.arrays import Floats, Indices
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, warning
from hdci.data.features import Features
from hdci.data.gene_rows import clinical_rows, flagged_rows
from hdci.data.id_table import name_from_table, names_any
from hdci.data.orientation import OrientedTable, read_oriented
from hdci.data.preprocessing import Preprocessing
from hdci.data.sample_columns import left_out_columns, matching, refuse_measures_of_one_sample
from hdci.data.transform import (
    FORMULAS,
    LOGGED,
    Rescaled,
    clean,
    codes_to_missing,
    rescale,
    scale_of,
    zeros_to_missing,
)
from hdci.formats import limits
from hdci.formats.cells import is_counter
from hdci.formats.elements import ElementChoice
from hdci.formats.record import TableSource, made_unique
from hdci.genes.naming import Naming, name_rows, remarks_on
from hdci.stats.repeats import find_repeats

CLINICAL = "values unlike any gene's"


def read_matrix(
    source: TableSource,
    options: Mapping[str, Any],
    hint: str | None = None,
    lenient: bool = False,
    element: ElementChoice | None = None,
    choose: Callable[[list[str], dict[str, list[str]]], Indices] | None = None,
) -> tuple[Floats, Features]:
    """Return the values as (rows, samples), and their names.

    `options` has the configuration's keys for reading. `hint` is a known gene name, which helps to
    detect the orientation. With `lenient`, a setting that does not fit this table is ignored.
    `element` overrides the key of that name. `choose` takes the samples' names and annotation, and
    returns the samples to keep. It is called before the values are filtered or normalised.
    """
    notices: list[Notice] = []
    remarks: list[Notice] = []  # these come after the notices on the layout and the scale
    table = read_oriented(
        source, options, hint, element or ElementChoice(options["element"]), notices
    )
    options = {**options, "sample_columns": options["sample_columns"] or table.sample_patterns}
    if lenient:
        options |= _fitting_settings(table.values, table.ids, table.samples, options)

    naming = _name_genes(table, options, remarks)
    not_genes, like_traits = _not_genes(table, naming, options, remarks)
    rows = _keep_genes(table, not_genes)
    not_samples = left_out_columns(
        table.path, table.values, table.samples, options, table.is_declared, remarks
    )
    columns = _others(len(table.samples), not_samples)
    _check_cells(table, not_genes if table.is_transposed else not_samples)
    _check_names(
        table.path,
        [table.ids[index] for index in rows],
        [table.samples[index] for index in columns],
    )
    if choose:
        beside = table.annotations if table.is_transposed else {}
        other_names = {name: [cells[index] for index in columns] for name, cells in beside.items()}
        columns = columns[choose([table.samples[index] for index in columns], other_names)]
    if columns.size < len(table.samples):
        table.values = table.values[:, columns].copy()
    samples = [table.samples[index] for index in columns]
    notices += _layout_notices(table, not_genes, not_samples)

    preprocessing, rescaled = _apply_transform(table, rows, naming, like_traits, options, notices)
    reference = rescaled.reference
    if rescaled.is_low.any():  # move the barely expressed rows to the end
        order = np.argsort(rescaled.is_low, kind="stable")
        table.values, rows, reference = table.values[order], rows[order], reference[order]
    expressed = int(np.sum(~rescaled.is_low))

    left_out = {}
    for row, why in not_genes.items():
        left_out[table.ids[row]] = left_out[naming.symbols[row]] = why
    annotation = dict.fromkeys(table.annotations, "annotation")
    annotation |= {table.samples[index]: why for index, why in not_samples.items()}
    ids, naming = np.array(made_unique(table.ids))[rows].tolist(), naming.taken(rows.tolist())
    if not options["id_table"]:
        remarks += remarks_on(naming.taken(range(expressed)), ids[:expressed])
    repeats = find_repeats(table.values[:expressed])
    return table.values, Features(
        ids=ids,
        samples=samples,
        notices=notices + remarks,
        annotation=annotation,
        left_out=left_out,
        barely_expressed=len(ids) - expressed,
        originals=repeats.originals.tolist(),
        lanes=repeats.lanes.tolist(),
        written_range=[preprocessing.lowest, preprocessing.highest],
        transforms=[] if rescaled.transform == "none" else [FORMULAS[rescaled.transform]],
        preprocessing=preprocessing._asdict(),
        reference=reference,
        **vars(naming),
    )


def read_new_samples(
    source: TableSource, options: Mapping[str, Any], model_ids: Sequence[str]
) -> tuple[Floats, Features]:
    """Read the samples to be scored, and return their untransformed values and their names.

    Unlike `read_matrix`, this never drops a sample or one of the model's rows for unusual values.
    """
    notices: list[Notice] = []
    table = read_oriented(source, options, model_ids[0], ElementChoice(options["element"]), [])
    options = {**options, "sample_columns": options["sample_columns"] or table.sample_patterns}
    if not (options["sample_columns"] or table.is_declared):
        refuse_measures_of_one_sample(table.path, table.samples, options["exclude_columns"])

    naming, is_in_model = _name_genes(table, options, []), np.isin(table.ids, model_ids)
    not_genes = _not_genes(table, naming, options, [])[0]
    not_genes = {x: why for x, why in not_genes.items() if why != CLINICAL or not is_in_model[x]}
    rows = _keep_genes(table, not_genes)
    not_samples = left_out_columns(
        table.path, table.values, table.samples, options, table.is_declared, [], are_new=True
    )
    columns = _others(len(table.samples), not_samples)
    _check_cells(table, not_genes if table.is_transposed else not_samples)
    samples = [table.samples[index] for index in columns]
    _check_names(table.path, [table.ids[index] for index in rows], samples)
    values = table.values[:, columns]
    values[~np.isfinite(values)] = np.nan
    notices += [x for x in _layout_notices(table, not_genes, not_samples) if "left out" in x]
    ids = np.array(made_unique(table.ids))[rows].tolist()
    naming = naming.taken(rows.tolist())
    return values, Features(ids, samples=samples, notices=notices, **vars(naming))


def _keep_genes(table: OrientedTable, not_genes: Mapping[int, str]) -> Indices:
    """Drop the other rows from the table's values, and return the rows that stay."""
    rows = _others(len(table.ids), not_genes)
    if not rows.size:
        raise InputError(f"`exclude_rows` leaves no row of {table.path}. Narrow it.")
    if not_genes:
        table.values = table.values[rows]
    return rows


def _name_genes(table: OrientedTable, options: Mapping[str, Any], notices: list[Notice]) -> Naming:
    if options["id_table"]:
        source, encoding = Path(options["id_table"]), options["encoding"]
        return name_from_table(source, table.ids, encoding, options["organism"], notices)
    beside = {} if table.is_transposed else table.annotations
    entrez = False if is_counter(table.ids) else None
    return name_rows(table.ids, beside, notices, entrez, options["organism"])


def _not_genes(
    table: OrientedTable, naming: Naming, options: Mapping[str, Any], notices: list[Notice]
) -> tuple[dict[int, str], list[int]]:
    """Return the rows that are not genes, with the reason, and the rows named like a trait."""
    ids = table.ids
    clinical, like_traits = clinical_rows(table.values, ids, naming)
    if table.is_transposed:  # a column with text among its values is not a gene
        clinical += [row for row in like_traits if row in table.faults]
        like_traits = [row for row in like_traits if row not in table.faults]
    wanted = _named(ids, naming, options["keep_rows"])
    excluded = _named(ids, naming, options["exclude_rows"])
    if doubtful := [row for row in like_traits if row not in wanted | excluded]:
        notices.append(
            warning(
                f"{table.path}: these are named like traits, but their values are like the "
                f"genes', so they are fitted: {some_of(ids[row] for row in doubtful)}. "
                "`exclude_rows` leaves them out. An outcome, a covariate or a donor is never a "
                "predictor."
            )
        )
    for row in {*clinical, *doubtful}:  # RIN is an old name of RIT2, but not here
        naming.symbols[row], naming.matched_by[row] = "", "unknown"
    flagged = flagged_rows(ids, {} if table.is_transposed else table.annotations)
    reasons = dict.fromkeys(clinical, CLINICAL) | flagged
    unwanted = {row: why for row, why in reasons.items() if row not in wanted}
    return unwanted | dict.fromkeys(excluded, "`exclude_rows`"), like_traits


def _check_cells(table: OrientedTable, unused: Mapping[int, str]) -> None:
    """Raise an error for a non-numeric cell, unless its column of the file is `unused`."""
    for index, fault in table.faults.items():
        if index not in unused or unused[index] == "no values":
            raise fault


def _check_names(path: Path, ids: list[str], samples: list[str]) -> None:
    longest = max([*samples, *ids], key=len)
    place = f"{path}, column {longest[:40]!r}…"
    limits.check(place, "characters in a name", len(longest), limits.NAME_LENGTH)
    if repeated := _repeated(samples):
        raise InputError(
            f"{path}: these sample names occur twice: {some_of(repeated)}. Rename or remove one."
        )


def _layout_notices(
    table: OrientedTable, not_genes: Mapping[int, str], not_samples: Mapping[int, str]
) -> list[Notice]:
    rows, samples = table.values.shape
    lines = [f"{rows:,} features × {samples:,} samples, {table.layout}."]
    if table.annotations:
        listed = some_of(table.annotations)
        lines.append(f"these columns were read as annotation, not expression: {listed}.")
    if not_samples:
        lines.append(
            "these are not samples, and were left out: "
            f"{_by_reason(table.samples, not_samples)}. `sample_columns` overrules this."
        )
    if not_genes:
        lines.append(
            f"these were left out of the genes: {_by_reason(table.ids, not_genes)}. "
            "To adjust for one, use `covariates`; to fit it, `keep_rows`."
        )
    if repeated := _repeated(table.ids):
        lines.append(
            f"repeated ids are all kept, later ones as ID~2 and so on: {some_of(repeated)}."
        )
    return [Notice(f"{table.path}: {line}") for line in lines]


def _apply_transform(
    table: OrientedTable,
    rows: Indices,
    naming: Naming,
    like_traits: list[int],
    options: Mapping[str, Any],
    notices: list[Notice],
) -> tuple[Preprocessing, Rescaled]:
    """Transform the values in place, and return what was done."""
    path, values = table.path, table.values
    codes_to_missing(path, values, notices)
    are_zeros_missing = zeros_to_missing(path, values, options["transform"], notices)
    clean(path, values, [table.ids[index] for index in rows], notices)
    lowest, highest = float(np.nanmin(values)), float(np.nanmax(values))
    is_wanted = np.isin(rows, list(_named(table.ids, naming, options["keep_rows"])))
    is_gene = ~np.isin(rows, like_traits)
    rescaled = rescale(path, values, is_wanted, is_gene, options, notices)
    zeros = "missing" if are_zeros_missing else "measured"
    return Preprocessing(rescaled.transform, rescaled.log_base, zeros, lowest, highest), rescaled


def _fitting_settings(
    values: Floats, ids: list[str], samples: list[str], options: Mapping[str, Any]
) -> dict[str, Any]:
    """Return overrides that switch off the settings which fit only another cohort's table."""
    settings: dict[str, Any] = {
        key: [pattern for pattern in options[key] if matching(samples, [pattern]).any()]
        for key in ("sample_columns", "exclude_columns")
    }
    if options["transform"] in ("log2", "log2cpm") and scale_of(values) == LOGGED:
        settings["transform"] = "auto"
    if options["id_table"] and not names_any(Path(options["id_table"]), ids, options["encoding"]):
        settings["id_table"] = None
    return settings


def _repeated(names: Sequence[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _by_reason(names: Sequence[str], reasons: Mapping[int, str]) -> str:
    groups: dict[str, list[str]] = {}
    for index in sorted(reasons):
        groups.setdefault(reasons[index], []).append(names[index])
    return "; ".join(f"{some_of(group, 8)} ({reason})" for reason, group in groups.items())


def _others(count: int, left_out: Mapping[int, str]) -> Indices:
    return np.delete(np.arange(count), list(left_out))


def _named(ids: Sequence[str], naming: Naming, patterns: Sequence[str]) -> set[int]:
    if not patterns:
        return set()
    return set(
        np.flatnonzero(matching(ids, patterns) | matching(naming.symbols, patterns)).tolist()
    )
