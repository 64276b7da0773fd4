"""Agreement with values computed in R. The tolerances are those published with them."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import hypergeom

import hdci
from hdci.genes.identifiers import human_genes
from hdci.simulation.summary import paper_tables
from hdci.solvers.jm import jm_scores
from hdci.stats.standardize import standardize


def read(shared, name):
    return pd.read_csv(shared / name, sep="\t", index_col=0)


def test_estimates(shared):
    X = read(shared, "data/seqc/genes.tsv.gz").T
    y, expected = X.pop("CAMTA1"), read(shared, "reference/camta1_estimates.tsv")
    lasso = hdci.confidence_intervals(X, y, "pblasso", replicates=2, lambda1=0.02).estimate
    np.testing.assert_allclose(lasso, expected.lasso[1:], rtol=0, atol=1e-5)
    for column, estimator in {
        "lasso_ols": hdci.LassoOLS(0.02),
        "lpr": hdci.LassoPartialRidge(0.02),
        "lpr_lambda2_1": hdci.LassoPartialRidge(0.02, 1.0),
    }.items():
        estimator.fit(X, y)
        np.testing.assert_allclose(
            [estimator.intercept_, *estimator.coef_], expected[column], rtol=0, atol=1e-8
        )
        assert estimator.support_.tolist() == (expected.lasso[1:] != 0).tolist()


def small_intervals(shared, method, **options):
    X = read(shared, "reference/small.tsv.gz")
    y, expected = X.pop("CAMTA1"), read(shared, "reference/small_intervals.tsv")
    result = hdci.confidence_intervals(X, y, method, **options)
    return result, expected[f"{method}_lower"], expected[f"{method}_upper"]


@pytest.mark.parametrize("method", ["pblpr", "rblpr"])
def test_bootstrap_intervals(shared, method):
    result, lower, upper = small_intervals(shared, method, replicates=4000, lambda1=0.0568419999318)
    error = np.maximum(np.abs(result.lower - lower), np.abs(result.upper - upper))
    assert np.median(error / (upper - lower)) < 0.04


def test_ldpe_intervals(shared):
    result, lower, upper = small_intervals(shared, "ldpe")
    assert np.corrcoef(result.estimate, lower + upper)[0, 1] >= 0.95
    assert np.median(result.upper - result.lower) == pytest.approx(
        np.median(upper - lower), rel=0.2
    )


def test_jm_intervals(shared):
    X, expected = read(shared, "reference/small.tsv.gz"), read(shared, "reference/small_jm.tsv")
    y = X.pop("CAMTA1")
    result = hdci.confidence_intervals(X, y, "jm").to_frame().loc[expected.index]
    assert np.corrcoef(result.estimate, expected.estimate)[0, 1] >= 0.93
    lengths = [np.median(each.upper - each.lower) for each in (result, expected)]
    assert lengths[0] == pytest.approx(lengths[1], rel=0.25)
    assert 0 < result.significant.sum() <= 10
    design = standardize(X.T.to_numpy()).design
    vectors = jm_scores(design, np.arange(design.width)).vectors
    bounds = np.abs(vectors @ design.columns.T - np.eye(design.width)).max(axis=1)
    assert np.isclose(bounds, expected.mu[X.columns], rtol=1e-5).mean() > 0.95


def test_enrichment(shared):
    genes = read(shared, "data/seqc/genes.tsv.gz").index
    current = [gene for gene in genes if human_genes().symbols.get(gene.upper()) == gene]
    query = (shared / "reference/go_top2a_query.txt").read_text().split()
    expected = read(shared, "reference/go_top2a_terms.tsv")
    found = hdci.enrich(query, current).set_index("term").loc[expected.index]
    counts = found[["term_size", "list_size", "overlap"]]
    np.testing.assert_array_equal(counts, expected[["term_size", "query", "overlap"]])
    # The reference's background also has nine genes whose only annotation is ND, "no data".
    background = expected.background - 9
    np.testing.assert_array_equal(found.background_size, background)
    tail = hypergeom.sf(expected.overlap - 1, background, expected.term_size, expected["query"])
    np.testing.assert_allclose(found.p_value, tail, rtol=1e-6)


def test_our_copy_of_the_papers_tables(shared):
    ours = paper_tables()
    merged = read(shared, "reference/paper_tables.tsv").reset_index().merge(ours)
    assert len(merged) == 2 * len(ours) == 512
    assert (
        merged.value
        == merged.paper_coverage.where(merged.quantity == "coverage", merged.paper_length)
    ).all()
