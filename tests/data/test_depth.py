"""Depth and scale, judged from simulated values."""

import numpy as np
import pandas as pd
import pytest

from hdci.config.schema import defaults
from hdci.data.expression import read_matrix

RNG = np.random.default_rng(0)
LOGGED = RNG.uniform(2, 9, (400, 1)) + RNG.normal(0, 0.6, (400, 40))
DEPTHS = RNG.normal(0, 0.8, 40)
COUNTS = RNG.poisson(2 ** (LOGGED + DEPTHS))


def log_cpm(counts):
    return np.log2(counts / counts.sum(axis=0) * 1e6 + 1)


def depth_left(values):
    """The standard deviation, between samples, of the usual gene's level."""
    return np.median(values - values.mean(axis=1, keepdims=True), axis=0).std()


@pytest.fixture
def read(tmp_path):
    def read(values, **options):
        frame = pd.DataFrame(values).add_prefix("S").add_prefix("p", axis=0).rename_axis("gene")
        frame.to_csv(tmp_path / "table.csv")
        values, features = read_matrix(tmp_path / "table.csv", defaults() | options)
        return values, " ".join(x for x in features.notices if x.startswith("Warning"))

    return read


@pytest.mark.parametrize(("log", "decimals"), [(np.log2, 3), (np.log, 4), (np.log10, 6)])
def test_logged_counts_are_restored(read, log, decimals):
    values, warnings = read(log(COUNTS + 1).round(decimals))
    np.testing.assert_allclose(values, log_cpm(COUNTS), atol=0.01)
    assert not warnings


def test_estimated_counts_are_counts_and_tpm_is_not(read):
    estimated = COUNTS * RNG.uniform(0.9, 1.1, COUNTS.shape)
    np.testing.assert_allclose(read(estimated)[0], log_cpm(estimated))
    tpm = estimated / estimated.sum(axis=0) * 1e6
    values, warnings = read(tpm)
    np.testing.assert_allclose(values, np.log2(tpm + 1))
    assert not warnings


@pytest.mark.parametrize(
    ("values", "options"),
    [(LOGGED + DEPTHS, {}), (LOGGED + DEPTHS - 6, {}), (COUNTS, {"transform": "log2"})],
)
def test_depth_that_stays_gets_a_warning_whose_cure_works(read, values, options):
    assert "set `transform` to median_ratio" in read(values, **options)[1]
    cured, warnings = read(values, transform="median_ratio")
    assert depth_left(cured) < 0.1 and not warnings


def test_a_dominant_gene_does_not_set_the_depth(read):
    counts = np.vstack([COUNTS, RNG.poisson(2 ** (16 + DEPTHS + RNG.normal(0, 2, 40)))])
    obeyed, warnings = read(counts, transform="log2cpm")
    assert depth_left(obeyed) > 0.5 and "Unset `transform`" in warnings
    values, warnings = read(counts)
    assert depth_left(values) < 0.1 and not warnings


def test_small_unlogged_values(read):
    unlogged = 2**LOGGED
    values = unlogged / unlogged.max() * 90
    np.testing.assert_allclose(read(values)[0], np.log2(values + 1))
    assert "set `transform` to log2" in read(values / 9)[1]
    assert not read(values / 9, transform="log2")[1]
    assert not read(LOGGED)[1]


def test_real_counts_as_estimates_and_as_logs(shared, read):
    counts = pd.read_table(shared / "data/gbm/counts.tsv.gz", index_col=0).to_numpy()[::5, :60]
    estimated = counts * np.random.default_rng(1).uniform(0.9, 1.1, counts.shape)
    expected = read(counts)[0]
    np.testing.assert_allclose(read(np.log2(counts + 1).round(4))[0], expected, atol=1e-3)
    for values in (estimated, np.log2(estimated + 1)):
        assert (
            depth_left(read(values)[0][:2000])
            < 0.2
            < depth_left(np.log2(counts + 1)[counts.min(axis=1) > 9])
        )


@pytest.mark.parametrize("code", [-999, 9999])
def test_a_missing_code_does_not_set_the_scale(read, code):
    is_gap = np.arange(LOGGED.size).reshape(LOGGED.shape) % 97 == 0
    values, warnings = read(np.where(is_gap, code, LOGGED))
    np.testing.assert_allclose(values, np.where(is_gap, np.nan, LOGGED))
    assert f"has {code} in {is_gap.sum()} cells" in warnings
