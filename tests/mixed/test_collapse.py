"""Imputed values must not give a list."""

import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.impute import KNNImputer, SimpleImputer

import hdci
from benchmarks.warnings_rate import floored_tables
from hdci.analysis.findings import find
from hdci.common.arrays import NO_INDICES
from hdci.config.schema import defaults
from hdci.mixed import GeneTests, Response, Spectrum, collapse, fit_each
from hdci.simulation.example import simulate_profiles
from hdci.stats.standardize import standardize, standardize_rows
from tests.cohorts import execute, read_dataset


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


def with_a_floor(floored_rows):
    """200 rows of 60 samples. The first `floored_rows` are cut off in a third of the samples."""
    values = np.random.default_rng(0).standard_normal((200, 60))
    thirds = np.quantile(values[:floored_rows], 1 / 3, axis=1, keepdims=True)
    values[:floored_rows] = np.maximum(values[:floored_rows], thirds)
    return values


@pytest.mark.parametrize(("floored_rows", "weight"), [(10, 1), (80, 0.05), (195, 1)])
def test_floored_rows_count_less_only_where_they_would_dilute_the_others(floored_rows, weight):
    values, covariate = with_a_floor(floored_rows), np.arange(60.0)[:, None]
    matrix = standardize(values, covariate)
    spectrum = Spectrum.of(matrix, np.arange(200))
    assert spectrum.width == matrix.design.width == 200
    weights = np.where(np.arange(200) < floored_rows, weight, 1)
    dense = (matrix.design.columns.T * weights) @ matrix.design.columns
    kernel = (spectrum.basis.T * spectrum.eigenvalues) @ spectrum.basis
    np.testing.assert_allclose(kernel, dense, atol=1e-8)
    assert (spectrum.gene_shares == 1).all()


def test_floored_regulators_keep_their_row_numbers():
    matrix = standardize_rows(with_a_floor(80), None, NO_INDICES, np.arange(70, 100))
    assert matrix.floored.tolist() == list(range(70, 80))


@pytest.mark.parametrize("is_filled", [False, True])
def test_a_group_of_genes_looks_filled_in_only_if_it_is(is_filled):
    rng = np.random.default_rng(0)
    values, is_suspect = rng.standard_normal((1000, 80)), np.arange(1000) < 200
    values[is_suspect] += simulate_profiles(200, 80, 5, rng)
    if is_filled:
        values[is_suspect, :30] = values[is_suspect, 30:].mean(axis=1, keepdims=True)
    spectrum = Spectrum.of(standardize(values), np.arange(1000))
    parts = (spectrum.rotated, spectrum.basis, spectrum.eigenvalues)
    assert collapse.look_imputed(is_suspect, *parts) == is_filled


@pytest.fixture(scope="module")
def with_faint_rows(shared, tmp_path_factory):
    """The glioblastomas' 17,977 expressed rows, followed by 18,000 faint ones."""
    path = tmp_path_factory.mktemp("faint") / "log2rpm.tsv"
    pd.concat(floored_tables(shared / "data/gbm", seed=0)).to_csv(path, sep="\t")
    return read_dataset(path, defaults() | {"samples": None})


@pytest.mark.parametrize("effect", [0, 0.6])
def test_the_error_rate_holds_with_faint_rows(with_faint_rows, effect):
    spectrum, rng = with_faint_rows.spectrum, np.random.default_rng(0)
    planted = rng.choice(spectrum.width, (100, 4), replace=False)
    signals = spectrum.rotated[planted].sum(axis=1) @ spectrum.basis
    targets = effect * signals + rng.standard_normal(signals.shape)
    responses = [Response.of(spectrum, values, NO_INDICES) for values in targets]
    false_shares = []
    for at, fit in fit_each(spectrum, responses):
        truth = spectrum.rows[planted[at]] if effect else NO_INDICES
        sets = GeneTests(fit).of_all(0.1).discoveries(0.1).sets()
        false = sum(not np.isin(rows, truth).any() for rows in sets)
        false_shares.append(false / max(len(sets), 1))
    assert np.mean(false_shares) <= 0.1


def test_faint_rows_of_a_real_table_are_not_taken_for_imputed(with_faint_rows):
    dataset = with_faint_rows
    names = dataset.features.ids[:17_977:300]
    findings = find(dataset, [dataset.target(name) for name in names], defaults())
    said = [" ".join(each.notices) for each in findings]
    assert len(said) == 60 and dataset.spectrum.width == 35_977
    assert sum("imputed" in each for each in said) <= 3
    assert sum("stricter test" in each for each in said) <= 12


def test_the_sequenced_stand_in_gets_no_warning_for_camta1(shared, tmp_path):
    tool = shared / "tools/geo_mirror.py"
    execute([sys.executable, tool, "mirror", "--rows", 8000, "--sequenced"], tmp_path)
    (table,), (samples,) = tmp_path.rglob("*log2RPM*"), tmp_path.rglob("*series_matrix*")
    dataset = read_dataset(table, defaults() | {"samples": samples})
    (findings,) = find(dataset, [dataset.target("CAMTA1")], defaults())
    assert not any(each.is_warning for each in [*dataset.notices, *findings.notices])
    assert sum("No gene symbol" in each for each in dataset.notices) == 1
    assert dataset.target("CAMTA1", "keep").predictors.size == 7999
