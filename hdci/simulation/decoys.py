"""The false discovery rate on real targets, measured with decoy genes.

A decoy is a real gene's fitted values from the other genes, plus its permuted residuals. It
correlates with a target as real genes do, but is conditionally independent of it. With d decoys
among p genes,

    FDR ≈ (discoveries made only of decoys) × p/d ÷ (the other discoveries).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from hdci.analysis.fits import TargetFit
from hdci.common.arrays import NO_FLOATS, Floats, Indices, blocks
from hdci.common.errors import InputError
from hdci.common.store import Store
from hdci.config.keys import Config
from hdci.data.dataset import Dataset
from hdci.data.neighbours import Neighbours
from hdci.data.targets import Target
from hdci.mixed import GeneTests, fit_each, pooling_p_values
from hdci.mixed.model import woodbury_factors
from hdci.solvers.lasso import BATCH, LassoProblem, solve_lasso
from hdci.stats.donors import shuffled
from hdci.stats.group_tests import GroupTests, one_for_each_gene
from hdci.stats.multiple_testing import pooled_q_values
from hdci.stats.standardize import (
    UNLISTED,
    Standardized,
    share_at_floor,
    standardize,
)

GENES_PER_DECOY = 4
_GENES_PER_TARGET = 10
_BY_DEFAULT = {"discovery_test": "mixed"}


class TooFewGenes(InputError):
    """Too few genes may predict for any decoys to be made."""


class DecoyTally(NamedTuple):
    """A target's real and decoy discoveries and the implied false ones, by each kind of q-value."""

    others: int
    only_decoys: int
    false: float
    pooled_others: int = 0
    pooled_only_decoys: int = 0
    pooled_false: float = 0.0


def random_genes(dataset: Dataset, count: int, rng: Generator) -> Indices:
    """Return one row each for `count` random genes that are expressed in half of the samples."""
    expressed = share_at_floor(dataset.cohort.select(dataset.expressed)) <= 0.5
    column_of = dataset.matrix.column_of[: expressed.size]
    rows = np.flatnonzero(expressed & ((column_of >= 0) | (column_of == UNLISTED)))
    return one_for_each_gene(rng.permutation(rows), dataset.groups)[:count]


def _sparse_residuals(matrix: Standardized, groups: Indices, sources: Indices) -> Floats:
    design = matrix.design
    penalty = np.sqrt(np.log(max(design.width, 2)) / design.samples)
    residuals = []
    for batch in blocks(sources.size, BATCH):
        problems = [
            LassoProblem(
                design.columns[matrix.column_of[row]],
                penalty,
                excluded=matrix.column_of[groups == groups[row]],
            )
            for row in sources[batch]
        ]
        residuals += [fit.refit_residual for fit in solve_lasso(design, problems)]
    return np.array(residuals).reshape(sources.size, design.samples)


def _ridge_residuals(matrix: Standardized, groups: Indices, sources: Indices) -> Floats:
    """Return the residuals of a ridge that gives the other genes as much variance as the noise."""
    columns = matrix.design.columns
    inverse = np.linalg.inv(np.eye(columns.shape[1]) + columns.T @ columns / len(columns))
    residuals = np.empty((sources.size, columns.shape[1]))
    for residual, row in zip(residuals, sources, strict=True):
        own = columns[np.unique(matrix.column_of[groups == groups[row]])]
        own = own / np.sqrt(len(columns))
        solved, source = own @ inverse, columns[matrix.column_of[row]]
        woodbury = woodbury_factors(solved, solved @ own.T)
        residual[:] = inverse @ source + (woodbury @ source) @ woodbury
    return residuals


@dataclass(frozen=True)
class DecoyDataset:
    """A data set without its targets, and with decoys from row `first_decoy` on.

    `origins` has each row's source in the real table. For a decoy, that is the gene it was made
    from.
    """

    dataset: Dataset
    origins: Indices
    first_decoy: int

    @classmethod
    def of(cls, dataset: Dataset, targets: Indices, rng: Generator) -> "DecoyDataset":
        real, covariates = dataset.matrix, dataset.cohort.covariates
        rows = np.flatnonzero(
            (real.column_of >= 0) & ~np.isin(dataset.groups, dataset.groups[targets])
        )
        groups = dataset.groups[rows]
        sources = one_for_each_gene(rng.permutation(rows.size), groups)
        sources = sources[: sources.size // GENES_PER_DECOY]
        if sources.size < 2:
            raise TooFewGenes(f"The decoy check needs at least {2 * GENES_PER_DECOY + 1} genes.")
        values = real.design.columns[np.append(real.column_of[rows], np.zeros_like(sources))]
        rest = standardize(values[: rows.size], covariates)
        sparse, dense = np.array_split(sources, 2)
        residuals = np.vstack(
            [_sparse_residuals(rest, groups, sparse), _ridge_residuals(rest, groups, dense)]
        )
        fitted = rest.design.columns[rest.column_of[sources]] - residuals
        del rest
        donors = dataset.cohort.donors
        values[rows.size :] = fitted + [shuffled(each, donors, rng) for each in residuals]
        groups = np.append(groups, groups.max() + 1 + np.arange(sources.size))
        # The values here are standardised already, and no longer show which rows are floored.
        origins = np.append(rows, rows[sources])
        floored = np.flatnonzero(np.isin(origins, real.floored))
        matrix = replace(standardize(values, covariates, donors), floored=floored)
        decoyed = Dataset.of_matrix(values, groups, covariates, donors)
        decoyed.adjusts_for_neighbours = dataset.adjusts_for_neighbours
        return cls(decoyed.with_store(Store({"design": matrix})), origins, rows.size)

    def target(self, response: Floats, neighbours: Neighbours) -> Target:
        """Return a target for this data set. A neighbour's decoy counts as a neighbour."""
        near = np.flatnonzero(np.isin(self.origins, neighbours.rows))
        target = self.dataset.numeric_target(response)
        return replace(target, neighbours=neighbours._replace(rows=near)) if near.size else target

    def _tests(self, targets: Sequence[Target], config: Config) -> list[GroupTests]:
        """Return each target's leading tests, with the p-values that a network pools."""
        responses = [self.dataset.mixed_response(target) for target in targets]
        found = {}
        for index, fit in fit_each(self.dataset.spectrum, responses):
            mixed = GeneTests(fit).of_leading(config["fdr"])
            mixed = replace(mixed, p_values=pooling_p_values(fit, mixed))
            tests = TargetFit(self.dataset, targets[index], config).tests(mixed)
            found[index] = tests if tests is mixed else tests.discoveries(config["fdr"])
        return [found[index] for index in range(len(targets))]

    def tallies(self, targets: Sequence[Target], config: Config) -> list[DecoyTally]:
        groups, fdr = self.dataset.groups, config["fdr"]
        genes = np.unique(groups[: self.first_decoy]).size
        genes_per_decoy = genes / (groups.size - self.first_decoy)

        def counted(tests: GroupTests) -> tuple[int, int, float]:
            finds = tests.finds(groups, fdr)
            decoys = sum(int(rows.min() >= self.first_decoy) for rows in finds)
            return len(finds) - decoys, decoys, decoys * genes_per_decoy

        found = self._tests(targets, config)
        p_values = np.concatenate([NO_FLOATS, *(each.p_values for each in found)])
        q_values = np.concatenate([NO_FLOATS, *(each.q_values for each in found)])
        pooled = pooled_q_values(p_values * np.unique(groups).size, q_values, len(found))
        starts = np.cumsum([0, *(each.rows.size for each in found)])
        return [
            DecoyTally(*counted(each), *counted(replace(each, q_values=pooled[start:stop])))
            for each, start, stop in zip(found, starts, starts[1:], strict=False)
        ]


def decoy_check(
    dataset: Dataset, targets: Indices, fdr: float, rng: Generator, model: Config = _BY_DEFAULT
) -> list[DecoyTally]:
    """Tally the targets against one draw of decoys. `model` has the settings for the test."""
    own = standardize(dataset.cohort.select(dataset.values[targets]), dataset.cohort.covariates)
    decoyed = DecoyDataset.of(dataset, targets, rng)
    fitted = [
        decoyed.target(own.design.columns[column], dataset.neighbours_of(row))
        for row, column in zip(targets.tolist(), own.column_of, strict=True)
        if column >= 0
    ]
    return decoyed.tallies(fitted, {**model, "fdr": fdr})


def affordable(dataset: Dataset, targets: int) -> int:
    """Limit the number of targets to set aside, so that most genes remain as predictors."""
    genes = np.unique(dataset.groups[: dataset.features.expressed]).size
    return min(targets, genes // _GENES_PER_TARGET)


def with_random_genes(dataset: Dataset, own: int, count: int, rng: Generator) -> Indices:
    """Return row `own`, and then up to `count` random genes."""
    count = affordable(dataset, count)
    others = random_genes(dataset, count + 1, rng)
    return np.append(own, others[dataset.groups[others] != dataset.groups[own]][:count])


def network_decoy_check(
    dataset: Dataset, targets: Indices, count: int, fdr: float, rng: Generator
) -> list[DecoyTally]:
    """Tally up to `count` of a network's targets. A network with too few regulators has none."""
    sample = rng.permutation(targets)[: affordable(dataset, count)]
    try:
        return decoy_check(dataset, sample, fdr, rng) if sample.size else []
    except TooFewGenes:
        return []


def summarize_decoys(tallies: Sequence[DecoyTally], pooled: bool = False) -> dict[str, Any]:
    """Return the rate over all runs, and with `pooled` also that at the pooled q-value."""
    columns = np.array([DecoyTally(*each) for each in tallies], dtype=float).reshape(-1, 6).T
    summary = {"runs": len(tallies)} | _rate(*columns[:3])
    if pooled:
        summary |= {f"pooled_{name}": value for name, value in _rate(*columns[3:]).items()}
    return summary


def _rate(others: Floats, only_decoys: Floats, false: Floats) -> dict[str, Any]:
    """Return the FDR estimate, with a ratio estimator's standard error over the runs."""
    fdr = error = np.nan
    if others.sum():
        fdr = false.sum() / others.sum()
        error = np.linalg.norm(false - fdr * others) / others.sum() if false.any() else np.nan
    return {
        "discoveries": int(others.sum()),
        "only_decoys": int(only_decoys.sum()),
        "fdr": fdr,
        "fdr_se": error,
    }
