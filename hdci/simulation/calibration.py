"""Plant known regulators in a real design, and measure each procedure's FDR and power."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtr

from hdci.analysis.fits import TargetFit
from hdci.common.arrays import Floats, Indices
from hdci.common.errors import InputError
from hdci.common.streams import Purpose, stream
from hdci.lpr.tuning import training_weights
from hdci.methods import METHODS, STABLE_METHOD
from hdci.simulation.designs import Truth
from hdci.solvers.design import Design
from hdci.solvers.lasso import LassoProblem, solve_lasso
from hdci.stats.group_tests import TESTS, one_for_each_gene
from hdci.stats.multiple_testing import benjamini_hochberg

# Q-values by repeated sample splitting (Meinshausen, Meier and Bühlmann 2009), for calibration.

_SPLITS = 50


def split_q_values(design: Design, response: Floats, penalty: float, seed: int) -> Floats:
    """Select on one half, test by least squares on the other, and double the median p-value.

    Each split's p-values are multiplied by its number of selected predictors, so the step-up rule
    only divides by their rank. A p-value of 1 stays 1, whatever its rank.
    """
    halves = [
        training_weights(design, 2, stream(seed, Purpose.SPLITS, split))[0]
        for split in range(_SPLITS)
    ]
    problems = [LassoProblem(response, penalty * np.sqrt(2), weights) for weights in halves]
    p_values = np.ones((_SPLITS, design.width))
    for row, weights, fit in zip(p_values, halves, solve_lasso(design, problems), strict=True):
        terms = np.vstack([design.columns[fit.support], design.free])[:, weights == 0]
        degrees_of_freedom, size = terms.shape[1] - len(terms), fit.support.size
        if degrees_of_freedom > 0:
            solver = np.linalg.pinv(terms.T)
            coef = solver @ response[weights == 0]
            residuals = response[weights == 0] - coef @ terms
            sigma = np.linalg.norm(residuals) / np.sqrt(degrees_of_freedom)
            errors = sigma * np.linalg.norm(solver[:size], axis=1)
            with np.errstate(divide="ignore", invalid="ignore"):
                row[fit.support] = np.fmin(
                    2 * stdtr(degrees_of_freedom, -np.abs(coef[:size]) / errors) * size, 1
                )
    pooled = 2 * np.median(p_values, axis=0)
    return benjamini_hochberg(np.where(pooled < 1, pooled, np.inf), tests=1)


# The planted regulators

Outcome = dict[str, Any]
_KEYS = ("procedure", "level", "snr")
_MEASURES = ("calls", "fdr", "power", "jaccard")


@dataclass(frozen=True)
class Calibration:
    """Planted data sets on the design of a target's `fit`."""

    fit: TargetFit

    def plant(self, snr: float, rng: np.random.Generator) -> tuple[Floats, Indices]:
        """Return a new response and its regulators' rows. At SNR 0 it is the real one, shuffled."""
        dataset, target, regression = self.fit.dataset, self.fit.target, self.fit.regression
        if snr == 0:
            return regression.shuffled_response(rng), np.empty(0, dtype=np.int64)
        first, groups = regression.first_rows(), dataset.groups[target.predictors]
        is_other_gene = ~np.isin(target.predictors[first], dataset.own_rows(target))
        candidates = rng.permutation(first[(first >= 0) & is_other_gene])
        count = self.fit.config["calibration_regulators"]
        rows = one_for_each_gene(candidates, groups)[:count]
        if rows.size < count:
            raise InputError(
                f"The design has only {rows.size} genes. Lower `calibration_regulators`."
            )
        coef = rng.uniform(1 / 3, 1, rows.size) * rng.choice([-1, 1], rows.size)
        mean = coef @ regression.design.columns[regression.column_of[rows]]
        return Truth.at_snr(coef, coef != 0, mean, snr).respond(rng), target.predictors[rows]

    def calls(self, response: Floats, seed: int) -> dict[str, list[Indices]]:
        """Return each procedure's calls, as sets of rows. A gene or a discovery has several."""
        fit = self.fit.with_response(response, seed=seed)
        config, regression, predictors = fit.config, fit.regression, fit.target.predictors
        fdr, penalty = config["fdr"], fit.model.tuning.lasso_best
        split = split_q_values(regression.design, regression.response, penalty, seed)
        single = {"sample splitting": regression.first_rows()[split <= fdr]}
        for method in config["methods"]:
            intervals = fit.intervals(method)
            single[f"{method} interval"] = np.flatnonzero(intervals.significant)
            if METHODS[method].is_paired_bootstrap:
                single[f"{method} stable"] = np.flatnonzero(intervals.is_stable)
            if not np.isnan(intervals.q_value).all():
                single[f"{method} q-value"] = np.flatnonzero(intervals.q_value <= fdr)
        calls = {name: list(predictors[rows, None]) for name, rows in single.items()}
        if STABLE_METHOD in config["methods"]:
            genes, features = fit.gene_intervals(STABLE_METHOD, True), fit.dataset.features
            stable = (features.rows_of_gene[gene] for gene in genes.names[genes.is_stable])
            calls[f"{STABLE_METHOD} stable genes"] = [np.intersect1d(x, predictors) for x in stable]
        for test in TESTS:
            name = "discoveries" if test == config["discovery_test"] else f"{test} test"
            tests = replace(fit, config={**config, "discovery_test": test}).tests()
            calls[name] = tests.discoveries(fdr).finds(fit.dataset.groups, fdr)
        return calls

    def outcomes(self, dataset: int, snr: float, second_seed: bool) -> Iterator[Outcome]:
        rng = stream(
            self.fit.config["seed"], Purpose.SIMULATED_RESPONSE, dataset, round(1000 * snr)
        )
        response, planted = self.plant(snr, rng)
        seed = int(rng.integers(2**31))
        again = self.calls(response, seed + 1) if second_seed else {}
        groups = self.fit.dataset.groups
        for procedure, calls in self.calls(response, seed).items():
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
