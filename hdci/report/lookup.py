"""The data behind a page's table of genes and its gene search."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from hdci.analysis.associations import associations_table
from hdci.analysis.discoveries import gene_tests_table
from hdci.analysis.intervals import intervals_by_method
from hdci.analysis.modules import modules_table
from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns, Floats
from hdci.data.gene_covariates import covariate_rows
from hdci.data.targets import GENE
from hdci.formats import tsv
from hdci.genes.identifiers import genes_of
from hdci.methods import label_of, papers_methods
from hdci.report.synopsis import ENDS, Gene, Synopsis
from hdci.stats.standardize import NEIGHBOUR, REASONS

_LOWEST_POWER, _HIGHEST_POWER, _NO_NUMBER = -17, 17, -32768


def _rounded(values: Floats) -> list[float | None]:
    """Return three significant digits, which keep the page small."""
    exponents = (
        np.floor(np.log10(np.abs(values), where=np.abs(values) > 1e-250, out=np.zeros(values.size)))
        - 2
    )
    digits = np.round(values / 10**exponents)
    rounded = np.where(exponents < 0, digits / 10**-exponents, digits * 10**exponents)
    return [None if value != value else value for value in rounded.tolist()]


def packed(values: Floats) -> str:
    """Encode the values to three significant digits, as base64 of 16-bit integers.

    A code is the value's rank among the three-digit numbers from 1e-17 upwards, with the value's
    sign. Decimal text would be three times as large.
    """
    is_number = np.isfinite(values) & (np.abs(values) < 10.0**_HIGHEST_POWER)
    sizes = np.where(is_number, np.abs(values), 0)
    is_zero = sizes < 10.0**_LOWEST_POWER
    powers = np.floor(np.log10(np.where(is_zero, 1, sizes)))
    digits = np.round(sizes / 10 ** (powers - 2))  # 1000 is the next power's 100
    codes = np.where(is_zero, 0, (powers - _LOWEST_POWER) * 900 + digits - 99)
    codes = np.where(is_number, np.copysign(codes, values), _NO_NUMBER)
    return base64.b64encode(codes.astype("<i2").tobytes()).decode()


def gene_data(results: TargetResults, synopsis: Synopsis, shown: str) -> dict[str, Any]:
    """Return the columns of the page's table of predictors, with the estimates of method `shown`.

    For `mixed`, the p-value is that of the gene's test, and a discovery's estimate is corrected.
    """
    intervals, papers = intervals_by_method(results), papers_methods(results.config["methods"])
    table, tests = intervals[shown], gene_tests_table(results)
    row_of = {name: row for row, name in enumerate(table["id"])}

    def by_row(source: Any, values: Any) -> Floats:
        column = np.full(len(row_of), np.nan)
        column[[row_of[name] for name in source["id"]]] = values
        return column

    numbers = {name: table[name].copy() for name in (*ENDS, "p_value", "selection_frequency")}
    numbers["gene_p"], numbers["gene_q"] = (by_row(tests, tests[x]) for x in ("p_value", "q_value"))
    notes = list(table["note"])
    for row in np.flatnonzero(table["borderline"]):
        notes[row] = "; ".join(filter(None, ["borderline", notes[row]]))
    for row in np.flatnonzero(np.isin(results.target.predictors, results.target.neighbours.rows)):
        notes[row] = notes[row] or REASONS[NEIGHBOUR]
    if shown == "mixed":
        del numbers["selection_frequency"]
        numbers["p_value"] = numbers["gene_p"]
        for gene in synopsis.found:
            notes[row_of[gene["id"]]] = "discovery"
            for name in ENDS:
                numbers[name][row_of[gene["id"]]] = gene[name]
    callers = np.zeros(len(row_of), dtype=np.int64)  # a bit for each of the paper's methods
    for bit, method in enumerate(papers):
        callers[intervals[method]["significant"]] += 1 << bit

    alone = associations_table(results)
    numbers["univariate_p"] = by_row(alone, alone["p_value"])
    numbers["univariate_q"] = by_row(alone, alone["q_value"])
    sizes = ("ratio", "ratio_lower", "ratio_upper") if synopsis.ratio_name else ("effect",)
    features = results.data.dataset.features
    return {name: _rounded(values) for name, values in numbers.items()} | {
        "methods": list(map(label_of, papers)),
        "id": table["id"],
        "symbol": table["symbol"],
        "old_names": _old_names(results),
        "calls": callers.tolist(),
        "note": notes,
        "level": f"{100 * synopsis.level:g}%",
        "ratio_name": synopsis.ratio_name.lower(),
        "univariate": [packed(by_row(alone, alone[name])) for name in sizes],
        "modules": _modules(results),
        "second_cohort": _second_cohort(synopsis, alone, row_of),
        "other_names": other_names(features.symbols, features.organism),
        "intervals": [_intervals(method, own, notes) for method, own in intervals.items()],
        "discoveries": _verdicts(synopsis, table["symbol"], row_of),
        "left_out": _left_out(results),
    }


def _intervals(method: str, table: Any, usual_notes: list[str]) -> dict[str, Any]:
    undefined = np.flatnonzero(np.isnan(table["lower"])).tolist()
    notes = {row: table["note"][row] for row in undefined if table["note"][row] != usual_notes[row]}
    return {
        "name": method,
        "label": label_of(method),
        "ends": [packed(table[x]) for x in ENDS],
        "notes": notes,
    }


def other_names(symbols: Sequence[str], organism: str) -> dict[str, str]:
    """Return each known gene's aliases and ids, with spaces between.

    As for a target, an alias that is some gene's current symbol does not count.
    """
    known, names = genes_of(organism), dict[str, str]()
    if not known:
        return {}
    present = {known.find(symbol).symbol or symbol: symbol for symbol in symbols if symbol}
    present |= {symbol: symbol for symbol in symbols}
    for number, symbol, aliases, ensembl_ids, transcripts, *_ in known.rows:
        if own := present.get(symbol):
            words = [x for x in aliases.split() if x.upper() not in known.symbols]
            # The predicted transcripts, XM_ and XR_, would double the page.
            words += [x for x in transcripts.split() if not x.startswith("X")]
            words += [*ensembl_ids.split(), number, *{symbol} - {own}]
            names[own] = " ".join(words)
    return names


def _modules(results: TargetResults) -> dict[str, dict[str, Any]]:
    """Return each module's genes by centrality, its negatively correlated genes, and its term."""
    modules = tsv.records_of(modules_table(results))
    return {x["module"]: {key: x[key] for key in ("genes", "against", "term")} for x in modules}


def _second_cohort(synopsis: Synopsis, alone: Columns, row_of: dict[str, int]) -> dict[str, Any]:
    """Return the second cohort's verdicts by row: on the discoveries, and on univariate tests."""

    def verdict(row: Gene) -> str:
        words, p_value = synopsis.replication_of(row)
        stand_in = row.get("validation_gene", "")
        as_gene = f", as {stand_in}" if stand_in not in ("", row.get("gene")) else ""
        return words if row["replicated"] is None else f"{words}{as_gene} (p = {p_value:.2g})"

    if not synopsis.validation:
        return {}
    tested = [index for index, each in enumerate(alone["replicated"]) if each is not None]
    univariate = tsv.records_of(tsv.rows_of(alone, tested))
    return {
        "discovery": {row_of[row["id"]]: verdict(row) for row in synopsis.found},
        "univariate": {row_of[row["id"]]: verdict(row) for row in univariate},
    }


def _old_names(results: TargetResults) -> dict[int, str]:
    """Return the table's own name for each predictor that is known here by a newer symbol."""
    features, names = results.data.dataset.features, {}
    for index, row in enumerate(results.target.predictors.tolist() if features.own_names else []):
        if features.own_names[row] not in ("", features.ids[row], features.symbols[row]):
            names[index] = features.own_names[row]
    return names


def _verdicts(synopsis: Synopsis, symbols: list[str], row_of: dict[str, int]) -> dict[int, str]:
    """Return the sentence that a gene's card shows for a discovery or an alternative, by row."""

    def estimate_of(gene: Gene) -> str:
        value, interval = synopsis.numbers_of(gene)
        if not synopsis.ratio_name:
            return f"estimate is {value} ({interval})"
        return "{} is {} ({})".format(synopsis.ratio_name.lower(), *synopsis.ratio_of(gene))

    leader_of = {other: x["gene"] for x in synopsis.found for other in x["look_alikes"]}
    verdicts = {
        row: f"It is an alternative to the discovery {leader_of[symbol or name]}."
        for (name, row), symbol in zip(row_of.items(), symbols, strict=True)
        if (symbol or name) in leader_of
    }
    for gene in synopsis.found:
        corrected = f"Corrected for selection, its {estimate_of(gene)}."
        verdicts[row_of[gene["id"]]] = f"It is a discovery. {corrected}"
    return verdicts


def _left_out(results: TargetResults) -> dict[str, list[str]]:
    """Return the names of the rows that are not predictors, grouped by the reason.

    A row with both an id and a symbol has them on two lines.
    """
    dataset, target = results.data.dataset, results.target
    features, own = dataset.features, set(dataset.own_rows(target))
    covariates = set(covariate_rows(dataset.cohort, features))
    names: dict[str, list[str]] = {}
    for row in np.setdiff1d(np.arange(len(features.ids)), target.predictors).tolist():
        if row in own:
            reason = "it is the target" if target.kind == GENE else "it is the outcome itself"
        elif row in covariates:
            reason = "it is a covariate"
        elif features.ids[row] in features.left_out:
            reason = f"it is {features.left_out[features.ids[row]]}"
        elif row >= features.expressed:
            reason = "it is barely expressed"
        else:
            reason = (
                "it is not among the regulators"
                if results.config["regulators"]
                else "it is a sample field"
            )
        spellings = dict.fromkeys([features.genes[row], features.ids[row]])
        names.setdefault(reason, []).append("\n".join(spellings))
    present = set(features.ids)
    for name, why in features.left_out.items():
        if name and name not in present:
            names.setdefault(f"it was not read as a gene ({why})", []).append(name)
    for cohort, lacking in features.lacking.items():
        names[f"it is absent from the cohort {cohort}"] = lacking
    return names
