"""Plant known regulators in a real design, and measure what each way of calling genes finds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hdci.arrays import Indices
from hdci.errors import InputError
from hdci.inference.analysis import Analysis
from hdci.inference.discoveries import UNTESTED, conditional_tests
from hdci.inference.intervals import report_rows
from hdci.inference.splitting import split_q_values
from hdci.inference.standardize import Regression
from hdci.inference.streams import Purpose, stream
from hdci.simulation.designs import Truth

Outcome = dict[str, Any]
_KEYS = ("procedure", "level", "snr")
_MEASURES = ("calls", "fdr", "power", "jaccard")


@dataclass(frozen=True)
class Calibration:
    """`template` gives the settings, and any nodewise scores, for every planted data set."""

    regression: Regression
    groups: Indices
    template: Analysis
    methods: Sequence[str]
    level: float
    fdr: float
    regulators: int

    def plant(self, snr: float, rng: np.random.Generator) -> tuple[Regression, Indices]:
        """Return a new response and its regulators' rows. At SNR 0 it is the real one, shuffled."""
        if snr == 0:
            return self.regression.shuffled(rng), np.empty(0, dtype=np.int64)
        first = self.regression.first_rows()
        candidates = rng.permutation(first[(first >= 0) & (self.groups[first] != UNTESTED)])
        one_for_each_gene = np.sort(np.unique(self.groups[candidates], return_index=True)[1])
        rows = candidates[one_for_each_gene[: self.regulators]]
        if rows.size < self.regulators:
            raise InputError(
                f"The design has only {rows.size} genes. Lower `calibration_regulators`."
            )
        coef = rng.uniform(1 / 3, 1, rows.size) * rng.choice([-1, 1], rows.size)
        mean = coef @ self.regression.design.columns[self.regression.column_of[rows]]
        return self.regression.with_response(
            Truth.at_snr(coef, coef != 0, mean, snr).respond(rng)
        ), rows

    def calls(self, regression: Regression, seed: int) -> dict[str, Indices]:
        """Return the rows that each procedure calls."""
        design, response = regression.design, regression.response
        settings = replace(self.template.settings, seed=seed)
        analysis = replace(
            self.template, response=response, settings=settings, known_tuning=None, known_draws={}
        )
        tests = conditional_tests(regression, self.groups, analysis.tuning.lasso_best)
        split = split_q_values(design, response, analysis.tuning.lasso_best, seed)
        calls = {
            "discoveries": tests.rows[tests.q_values <= self.fdr],
            "sample splitting": regression.first_rows()[split <= self.fdr],
        }
        for method in self.methods:
            intervals = report_rows(regression, analysis.summary(method, self.level), method)
            calls[f"{method} interval"] = np.flatnonzero(intervals.significant)
            if not np.isnan(intervals.q_value).all():
                calls[f"{method} q-value"] = np.flatnonzero(intervals.q_value <= self.fdr)
        return calls

    def outcomes(self, dataset: int, snr: float, second_seed: bool) -> Iterator[Outcome]:
        rng = stream(
            self.template.settings.seed, Purpose.SIMULATED_RESPONSE, dataset, round(1000 * snr)
        )
        regression, planted = self.plant(snr, rng)
        seed = int(rng.integers(2**31))
        again = self.calls(regression, seed + 1) if second_seed else {}
        for procedure, rows in self.calls(regression, seed).items():
            for level, unit in (("row", np.arange(self.groups.size)), ("gene", self.groups)):
                found, true = set(unit[rows]), set(unit[planted])
                jaccard = np.nan
                if procedure in again:
                    other = set(unit[again[procedure]])
                    jaccard = len(found & other) / len(found | other) if found | other else 1.0
                yield {
                    "procedure": procedure,
                    "level": level,
                    "snr": snr,
                    "calls": len(found),
                    "fdr": len(found - true) / max(len(found), 1),
                    "power": len(found & true) / len(true) if true else np.nan,
                    "jaccard": jaccard,
                }


def summarize(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Average over data sets. At SNR 0, `fdr` is the share of data sets with any call."""
    cells: dict[tuple[Any, ...], list[Outcome]] = {}
    for outcome in outcomes:
        cells.setdefault(tuple(outcome[key] for key in _KEYS), []).append(outcome)
    records = []
    for cell, members in sorted(cells.items()):
        record = dict(zip(_KEYS, cell, strict=True)) | {"datasets": len(members)}
        for name in _MEASURES:
            values = np.array([member[name] for member in members], dtype=float)
            record[name], record[f"{name}_se"] = (
                values.mean(),
                values.std(ddof=1) / np.sqrt(values.size),
            )
        records.append(record)
    return records
