"""Imputed values must not give a list."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.impute import KNNImputer, SimpleImputer

import hdci
from hdci.config.schema import defaults
from hdci.inference.mixed import collapse
from hdci.simulation.example import simulate_profiles
from hdci.study.findings import find
from tests.cohorts import read_dataset


def with_a_block_filled(imputer):
    """A third of 1,500 genes lack half of the samples. Gene 0 follows gene 1000."""
    rng = np.random.default_rng(0)
    X = simulate_profiles(1500, 100, 5, rng).T
    X[:, 0] = X[:, 1000] + 0.3 * rng.standard_normal(100)
    if imputer:
        X[:50, :500] = np.nan
        X = imputer.fit_transform(X)
    return pd.DataFrame(X).add_prefix("g")


def calls(X, targets):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        edges = hdci.network(X, targets=targets, top=0)
    return edges, " ".join(str(each.message) for each in raised)


@pytest.mark.parametrize("imputer", [SimpleImputer(), KNNImputer()], ids=str)
def test_a_filled_block_gives_no_runaway_list(imputer, monkeypatch):
    X, targets = with_a_block_filled(imputer), [f"g{at}" for at in range(1, 41)]
    edges, said = calls(X, targets)
    assert len(edges) <= 0.3 * len(targets)
    assert "may have imputed values" in said
    monkeypatch.setattr(collapse, "is_inflated", lambda *_: False)
    assert len(calls(X, targets)[0]) > 2 * len(targets)


def test_a_clean_table_gets_no_warning_and_keeps_its_discovery():
    edges, said = calls(with_a_block_filled(None), [f"g{at}" for at in range(40)])
    assert not said
    assert edges.regulator[edges.target == "g0"].tolist()[0] == "g1000"


def test_a_single_target_is_told_what_seems_wrong():
    X = with_a_block_filled(SimpleImputer())
    with pytest.warns(UserWarning, match="In 50 of its 100 samples it has one value"):
        found = hdci.discoveries(X.drop(columns="g3"), X.g3)
    assert len(found) <= 1


def test_a_published_table_with_imputed_values(shared):
    X = hdci.read_expression(shared / "data/cohorts/breast_imputed.tsv.gz")
    edges, said = calls(X, [*X.columns[::200], "ESR1", "ERBB2"])
    found = edges.groupby("target").regulator.agg(set)
    assert found.map(len).max() <= 6
    assert "GATA3" in found["ESR1"] and "GRB7" in found["ERBB2"]
    assert "may have imputed values" in said


@pytest.mark.parametrize(
    ("table", "fewest", "most"), [("gbm/expression", 0, 1), ("cohorts/breast_imputed", 20, 50)]
)
def test_the_warning_is_for_imputed_tables(shared, table, fewest, most):
    config = defaults() | {"samples": None}
    dataset = read_dataset(shared / f"data/{table}.tsv.gz", config)
    targets = [dataset.target(name) for name in dataset.features.ids[::250][:50]]
    said = [" ".join(findings.notices) for findings in find(dataset, targets, config)]
    assert fewest <= sum("may have imputed values" in each for each in said) <= most
