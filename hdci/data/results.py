"""Results as tables of genes, the same from the workflow and from `hdci fit`."""

import numpy as np

from hdci.arrays import Indices
from hdci.data.expression import Features
from hdci.data.targets import Target
from hdci.inference.discoveries import UNTESTED, GroupTests
from hdci.inference.intervals import Intervals
from hdci.tsv import Columns


def gene_groups(features: Features, target: Target) -> Indices:
    """A label for each predictor's gene. That the target predicts itself is no discovery."""
    labels = np.unique(features.genes, return_inverse=True)[1]
    return np.where(labels == labels[target.row], UNTESTED, labels)[target.predictors]


def intervals_table(features: Features, target: Target, intervals: Intervals) -> Columns:
    symbols = np.array(features.symbols)[target.predictors]
    return {"id": intervals.names, "symbol": symbols, **intervals.columns()}


def tests_table(features: Features, target: Target, tests: GroupTests, fdr: float = 1.0) -> Columns:
    """The genes with a q-value of at most `fdr`."""
    ids, symbols, genes = (
        np.array(names)[target.predictors]
        for names in (features.ids, features.symbols, features.genes)
    )
    columns = {
        "id": ids[tests.rows],
        "symbol": symbols[tests.rows],
        "q_value": tests.q_values,
        "p_value": tests.p_values,
        "effect": tests.effects,
        "look_alikes": np.array([";".join(np.unique(genes[rows])) for rows in tests.look_alikes]),
    }
    return {name: values[tests.q_values <= fdr] for name, values in columns.items()}
