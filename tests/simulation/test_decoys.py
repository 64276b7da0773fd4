import numpy as np
import pytest

from hdci.config.schema import defaults
from hdci.mixed import constants
from hdci.simulation.decoys import (
    DecoyDataset,
    DecoyTally,
    decoy_check,
    summarize_decoys,
    with_random_genes,
)
from tests.cohorts import read_dataset


@pytest.fixture(scope="module")
def subset(shared):
    return read_dataset(shared / "data/seqc/genes.tsv.gz", defaults() | {"samples": None})


def measure(dataset):
    rng = np.random.default_rng(7)
    return summarize_decoys(decoy_check(dataset, with_random_genes(dataset, 0, 150, rng), 0.1, rng))


def test_real_targets_get_discoveries_and_few_are_decoys(subset):
    measured = measure(subset)
    assert measured["discoveries"] / measured["runs"] > 4
    assert measured["fdr"] <= 0.12


@pytest.mark.slow
def test_the_decoys_notice_a_test_that_is_too_bold(subset, monkeypatch):
    monkeypatch.setattr(constants, "COVERAGE", 0.01)
    monkeypatch.setattr(constants, "SAMPLES_PER_RANK", 20)
    assert measure(subset)["fdr"] > 0.12


def test_decoys_resemble_genes_and_the_targets_are_set_aside(subset):
    decoyed = DecoyDataset.of(subset, np.arange(40), np.random.default_rng(0))
    assert decoyed.first_decoy == 2000
    assert decoyed.dataset.groups.size - 2000 == np.unique(subset.groups[40:]).size // 4
    columns, target = decoyed.dataset.matrix.design.columns, subset.matrix.design.columns[0]
    with_target = np.abs(columns @ target) / target.size
    assert with_target.max() < 0.99
    assert with_target[2000:].mean() == pytest.approx(with_target[:2000].mean(), rel=0.1)


def test_the_rate_is_pooled():
    summary = summarize_decoys([DecoyTally(10, 1, 4.0), DecoyTally(30, 0, 0.0)])
    assert (summary["discoveries"], summary["only_decoys"], summary["fdr"]) == (40, 1, 0.1)
    assert np.isnan(summarize_decoys([])["fdr"])
