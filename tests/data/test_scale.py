"""`transform: auto`, and the rows that are barely expressed."""

import numpy as np
import pandas as pd
import pytest

import hdci
from hdci.config.schema import defaults
from tests.cohorts import expression_frame, read_dataset

LOGGED = expression_frame(n=30).clip(0)
COUNTS = (2 ** (LOGGED / 2 + 4)).round().astype(int)
COUNTS.iloc[[1, *range(50, 91)], 3:] = 0  # ALK, and 41 more
IS_EXPRESSED = (COUNTS > 0).sum(axis=1) > 3
LOG_CPM = np.log2(COUNTS / COUNTS.sum() * 1e6 + 1)


@pytest.fixture
def read(tmp_path):
    def read(frame, **options):
        frame.to_csv(tmp_path / "table.csv")
        dataset = read_dataset(tmp_path / "table.csv", defaults() | {"samples": None} | options)
        return dataset, " ".join(dataset.notices)

    return read


def test_counts_are_logged_and_filtered_with_one_notice(read):
    dataset, _ = read(COUNTS)
    np.testing.assert_allclose(dataset.expressed, LOG_CPM[IS_EXPRESSED])
    (notice,) = (each for each in dataset.notices if "`transform`" in each)
    assert "42 of its 91 rows" in notice and "set `transform` to none" in notice
    assert dataset.target("MYCN").predictors.size == IS_EXPRESSED.sum() - 1


def test_a_named_target_or_regulator_is_never_filtered_out(read):
    dataset, _ = read(COUNTS)
    np.testing.assert_allclose(dataset.response(dataset.target("ALK")), LOG_CPM.loc["ALK"])
    dataset, _ = read(COUNTS, regulators=["ALK", "TP53"])
    ids = np.array(dataset.features.ids)
    assert set(ids[dataset.spectrum.rows]) == {"ALK", "TP53"}


@pytest.mark.parametrize(
    ("frame", "options", "expected", "words"),
    [
        (LOGGED, {}, LOGGED, ""),
        (COUNTS * 1.37, {}, np.log2(COUNTS * 1.37 + 1), "is not on a log scale"),
        (COUNTS, {"transform": "none"}, COUNTS, "looks like raw counts"),
        (COUNTS, {"transform": "log2cpm"}, LOG_CPM, "rows are barely expressed"),
        (LOGGED, {"transform": "log2"}, np.log2(LOGGED + 1), "looks logged already"),
        (COUNTS * 1.37 - 30 * (COUNTS == 0) * (LOGGED > 7), {}, None, "looks unlogged"),
    ],
    ids=range(6),
)
def test_other_scales_and_explicit_settings(read, frame, options, expected, words):
    dataset, notices = read(frame, **options)
    np.testing.assert_allclose(dataset.expressed, frame if expected is None else expected)
    assert words in notices
    assert words or "`transform`" not in notices


def test_sparse_counts_keep_the_genes_that_can_be_tested(read):
    rng = np.random.default_rng(0)
    cells = pd.DataFrame(rng.poisson(np.geomspace(0.002, 2, 300)[:, None], (300, 1000)))
    dataset, _ = read(cells.add_prefix("cell").add_prefix("probe", axis=0).rename_axis("gene"))
    seen_in = (cells > 0).sum(axis=1)
    assert dataset.features.expressed == (seen_in >= 35).sum() > 1.5 * (seen_in >= 200).sum()


def test_python_reads_values_as_they_are_written_unless_asked(tmp_path):
    COUNTS.to_csv(tmp_path / "counts.csv")
    np.testing.assert_array_equal(hdci.read_expression(tmp_path / "counts.csv"), COUNTS.T)
    logged = hdci.read_expression(tmp_path / "counts.csv", transform="auto")
    np.testing.assert_allclose(logged, LOG_CPM[IS_EXPRESSED].T)
