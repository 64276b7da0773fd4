"""Plant known regulators in a real design, and measure what each way of calling genes finds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import stdtr

from hdci.analysis.findings import discoveries_for
from hdci.common.arrays import Floats, Indices
from hdci.common.errors import InputError
from hdci.common.store import Store
from hdci.common.streams import Purpose, stream
from hdci.data.dataset import Dataset
from hdci.data.targets import Target
from hdci.lpr.intervals import intervals_by
from hdci.lpr.linear_model import LinearModel
from hdci.lpr.tuning import training_weights
from hdci.methods import METHODS, STABLE_METHOD
from hdci.simulation.designs import Truth
from hdci.solvers.design import Design
from hdci.solvers.lasso import LassoProblem, solve_lasso
from hdci.stats.contrasts import Contrasts
from hdci.stats.group_tests import TESTS, one_for_each_gene
from hdci.stats.intervals import report_rows
from hdci.stats.multiple_testing import benjamini_hochberg
from hdci.stats.standardize import Regression

# Q-values by repeated sample splitting (Meinshausen, Meier and Bühlmann 2009), for calibration.

_SPLITS = 50


def split_q_values(design: Design, response: Floats, penalty: float, seed: int) -> Floats:
    """Select on one half, test by least squares on the other, and take twice the median.

    Each split's p-values are multiplied by the size of its selection, so the step-up rule only
    divides by their rank. One that has reached 1 is no evidence, whatever its rank.
    """
    halves = [
        training_weights(design, 2, stream(seed, Purpose.SPLITS, split))[0]
        for split in range(_SPLITS)
    ]
    problems = [LassoProblem(response, penalty * np.sqrt(2), weights) for weights in halves]
    p_values = np.ones((_SPLITS, design.width))
    for row, weights, fit in zip(p_values, halves, solve_lasso(design, problems), strict=True):
        terms = np.vstack([design.columns[fit.support], design.free])[:, weights == 0]
        freedom, size = terms.shape[1] - len(terms), fit.support.size
        if freedom > 0:
            solver = np.linalg.pinv(terms.T)
            coef = solver @ response[weights == 0]
            sigma = np.linalg.norm(response[weights == 0] - coef @ terms) / np.sqrt(freedom)
            errors = sigma * np.linalg.norm(solver[:size], axis=1)
            with np.errstate(divide="ignore", invalid="ignore"):
                row[fit.support] = np.fmin(
                    2 * stdtr(freedom, -np.abs(coef[:size]) / errors) * size, 1
                )
    pooled = 2 * np.median(p_values, axis=0)
    return benjamini_hochberg(np.where(pooled < 1, pooled, np.inf), tests=1)


# The planted regulators

Outcome = dict[str, Any]
_KEYS = ("procedure", "level", "snr")
_MEASURES = ("calls", "fdr", "power", "jaccard")


@dataclass(frozen=True)
class Calibration:
    """Planted data sets on a target's design. `template` has their settings and scores."""

    dataset: Dataset
    target: Target
    template: LinearModel
    config: Mapping[str, Any]

    @cached_property
    def regression(self) -> Regression:
        return self.dataset.regression(self.target)

    def plant(self, snr: float, rng: np.random.Generator) -> tuple[Regression, Indices]:
        """Return a new response and its regulators' rows. At SNR 0 it is the real one, shuffled."""
        if snr == 0:
            return self.regression.shuffled(rng), np.empty(0, dtype=np.int64)
        first, groups = self.regression.first_rows(), self.dataset.groups[self.target.predictors]
        is_other_gene = ~np.isin(self.target.predictors[first], self.dataset.own_rows(self.target))
        candidates = rng.permutation(first[(first >= 0) & is_other_gene])
        rows = one_for_each_gene(candidates, groups)[: self.config["calibration_regulators"]]
        if rows.size < self.config["calibration_regulators"]:
            raise InputError(
                f"The design has only {rows.size} genes. Lower `calibration_regulators`."
            )
        coef = rng.uniform(1 / 3, 1, rows.size) * rng.choice([-1, 1], rows.size)
        mean = coef @ self.regression.design.columns[self.regression.column_of[rows]]
        response = Truth.at_snr(coef, coef != 0, mean, snr).respond(rng)
        return self.regression.with_response(response), self.target.predictors[rows]

    def calls(self, regression: Regression, seed: int) -> dict[str, list[Indices]]:
        """Return each procedure's calls, as sets of rows. A gene or a discovery has several."""
        design, response, fdr = regression.design, regression.response, self.config["fdr"]
        settings = replace(self.template.settings, seed=seed)
        model = replace(self.template, response=response, settings=settings, store=Store())
        split = split_q_values(design, response, model.tuning.lasso_best, seed)
        single = {"sample splitting": regression.first_rows()[split <= fdr]}
        for method in self.config["methods"]:
            summary = intervals_by(model, method, self.config["level"])
            intervals = report_rows(regression, summary, method)
            single[f"{method} interval"] = np.flatnonzero(intervals.significant)
            if METHODS[method].is_paired_bootstrap:
                single[f"{method} stable"] = np.flatnonzero(intervals.is_stable)
            if not np.isnan(intervals.q_value).all():
                single[f"{method} q-value"] = np.flatnonzero(intervals.q_value <= fdr)
        calls = {name: list(self.target.predictors[rows, None]) for name, rows in single.items()}
        if STABLE_METHOD in self.config["methods"]:
            calls[f"{STABLE_METHOD} stable genes"] = self._stable_genes(regression, model)
        for test in TESTS:
            name = "discoveries" if test == self.config["discovery_test"] else f"{test} test"
            found = discoveries_for(self.dataset, self.target, model, test, fdr)
            calls[name] = found.finds(self.dataset.groups, fdr)
        return calls

    def _stable_genes(self, regression: Regression, model: LinearModel) -> list[Indices]:
        """Return each stable gene's rows."""
        predictors = self.target.predictors
        genes, groups = np.unique(self.dataset.groups[predictors], return_inverse=True)
        sums = Contrasts.of_groups(regression, groups, genes.astype(str))
        summary = intervals_by(model, STABLE_METHOD, self.config["level"], True, sums.weights)
        is_stable = sums.report(summary, STABLE_METHOD).is_stable
        return [predictors[groups == gene] for gene in np.flatnonzero(is_stable)]

    def outcomes(self, dataset: int, snr: float, second_seed: bool) -> Iterator[Outcome]:
        rng = stream(
            self.template.settings.seed, Purpose.SIMULATED_RESPONSE, dataset, round(1000 * snr)
        )
        regression, planted = self.plant(snr, rng)
        seed = int(rng.integers(2**31))
        again = self.calls(regression, seed + 1) if second_seed else {}
        groups = self.dataset.groups
        for procedure, calls in self.calls(regression, seed).items():
            for level, unit in (("row", np.arange(groups.size)), ("gene", groups)):
                found, jaccard = in_units(calls, unit), np.nan
                if procedure in again:
                    other = in_units(again[procedure], unit)
                    jaccard = len(found & other) / len(found | other) if found | other else 1.0
                cell = {"procedure": procedure, "level": level, "snr": snr}
                yield cell | score(found, set(unit[planted])) | {"jaccard": jaccard}


def in_units(calls: Sequence[Indices], unit: Indices) -> set[frozenset[int]]:
    return {frozenset(unit[rows].tolist()) for rows in calls}


def score(found: set[frozenset[int]], true: set[int]) -> Outcome:
    """Return the calls, FDR and power. A set is a true call if it holds a planted regulator."""
    return {
        "calls": len(found),
        "fdr": sum(not call & true for call in found) / max(len(found), 1),
        "power": len(true & set().union(*found)) / len(true) if true else np.nan,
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
            record[name] = values.mean()
            record[f"{name}_se"] = values.std(ddof=1) / np.sqrt(values.size)
        records.append(record)
    return records
