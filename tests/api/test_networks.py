"""`hdci.network`, against single targets and against a dense computation of the score."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control
from sklearn.metrics import average_precision_score

import hdci
from hdci.analysis import network
from hdci.mixed import network as ranking

TFS = [f"tf{number}" for number in range(12)]


def simulate(seed, samples=80, genes=40):
    """Each gene follows one of the first twelve, and all share a batch effect."""
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((samples, len(TFS)))
    parents = rng.integers(len(TFS), size=genes)
    others = factors[:, parents] * rng.choice([-1, 1], genes) + 0.7 * rng.standard_normal(
        (samples, genes)
    )
    batch = rng.standard_normal(samples)
    values = np.hstack([factors, others]) + 0.5 * batch[:, None]
    names = TFS + [f"gene{number}" for number in range(genes)]
    known = {(TFS[parent], name) for parent, name in zip(parents, names[len(TFS) :], strict=True)}
    return pd.DataFrame(values, columns=names), known, batch


def by_pair(edges):
    return edges.set_index(["regulator", "target"]).sort_index()


@pytest.mark.parametrize("regulators", [None, TFS])
@pytest.mark.parametrize("samples", [30, 80])
@pytest.mark.filterwarnings("ignore:y has all but a copy")
def test_a_targets_discoveries_are_those_it_gets_alone(regulators, samples):
    X, *_ = simulate(0, samples)
    X["twin"] = X.tf0 + 0.02 * X.gene5
    X.loc[:3, "gene1"] = np.nan
    sex = np.arange(samples) % 2
    regulators = regulators and [*regulators, "twin"]
    edges = hdci.network(X, regulators, top=2, covariates=sex)
    assert edges.look_alikes.map(len).any()
    for target in X.columns[X.columns.isin(["tf0", "twin"]) | (np.arange(X.shape[1]) % 4 == 1)]:
        others = X[regulators or X.columns].drop(columns=target, errors="ignore")
        alone = hdci.discoveries(others.fillna(others.mean()), X[target], covariates=sex)
        ours = edges[(edges.target == target) & edges.discovery].set_index("regulator")
        assert set(ours.index) == set(alone.index)
        ours = ours.loc[alone.index]
        np.testing.assert_allclose(ours[["effect", "q_value"]], alone[["effect", "q_value"]], 1e-6)
        assert ours.look_alikes.tolist() == alone.look_alikes.tolist()


def test_each_target_lists_its_top_regulators_and_any_further_discovery():
    X, *_ = simulate(1)
    everything, edges = (hdci.network(X, TFS, top=top) for top in (50, 1))
    assert len(everything) == 12 * 11 + 40 * 12
    assert (everything.discovery == (everything.q_value <= 0.1)).all()
    is_best = everything.score == everything.groupby("target").score.transform("max")
    expected = everything[is_best | everything.discovery].reset_index(drop=True)
    pd.testing.assert_frame_equal(edges, expected)
    assert hdci.network(X, TFS, top=0).discovery.all()


def test_the_score_against_a_dense_ridge_for_each_target():
    X, *_ = simulate(2, samples=50, genes=9)
    X.iloc[0, 3] = 30  # for the cap
    n, p = len(X), len(TFS)

    def unit(rows):
        rows = rows - rows.mean(axis=1, keepdims=True)
        return rows / rows.std(axis=1, keepdims=True)

    capped = unit(X.T.to_numpy()).clip(-4, 4)
    sizes = capped.std(axis=1)
    capped -= capped.mean(axis=1, keepdims=True)
    variances, directions = np.linalg.eigh(capped.T @ capped)
    damping = (
        directions * (1 + variances / variances.mean() / ranking.DAMPED_FROM) ** -0.5 @ directions.T
    )
    genes = unit(capped @ damping)
    squares = unit(unit(capped[:p] ** 2) @ damping)
    terms = np.vstack(
        [genes[:p], unit(squares - genes[:p] * (squares * genes[:p]).mean(1, keepdims=True))]
    )

    def evidence(y, used):
        P = np.linalg.inv(np.eye(n) + used.T @ used / (ranking.PENALTY * (n + p)))
        z2 = (terms @ P @ y) ** 2 / np.diag(terms @ P @ terms.T) / (y @ P @ y) * (n - 1)
        return z2[:p] + z2[p:]

    totals = sum(evidence(y, terms) for y in genes)
    regulator_means = (totals - (n - 1) + 1) / len(genes)
    scores = hdci.network(X, TFS, top=p).pivot(index="regulator", columns="target", values="score")
    for at, target in enumerate(X):
        others = np.arange(p) != at
        z2 = evidence(genes[at], np.delete(terms, at, axis=0) if at < p else terms)[others]
        means = regulator_means[others] * (z2.sum() + 1) / (z2.size + 1)
        expected = np.sqrt(z2 / np.sqrt(means)) * sizes[at] * sizes[:p][others]
        np.testing.assert_allclose(scores[target][np.array(TFS)[others]], expected, 1e-8)


def test_known_edges_rank_first_and_few_discoveries_are_false():
    false = found = 0
    for seed in range(3, 8):
        X, known, batch = simulate(seed)
        edges = hdci.network(X, TFS, X.columns[len(TFS) :], covariates=batch)
        is_known = np.array(
            [pair in known for pair in zip(edges.regulator, edges.target, strict=True)]
        )
        assert average_precision_score(is_known, edges.score) > 0.95
        false, found = false + (edges.discovery & ~is_known).sum(), found + edges.discovery.sum()
    assert found > 190 and false / found < 0.15


def test_order_names_other_targets_and_cores_change_nothing(monkeypatch):
    X, *_ = simulate(8)
    monkeypatch.setattr(network, "BLOCK", 16)
    edges = hdci.network(X, top=5)
    pd.testing.assert_frame_equal(hdci.network(X, top=5, n_jobs=2), edges, check_exact=True)
    some = hdci.network(X, targets=["gene7", "tf2"], top=5)
    pair = (some, edges[edges.target.isin(some.target)])
    # The pooled q-value alone is meant to depend on the other targets.
    pd.testing.assert_frame_equal(*(by_pair(x).drop(columns="pooled_q_value") for x in pair))
    shuffled = X.sample(frac=1, axis=1, random_state=0)
    numbered = hdci.network(shuffled.set_axis(range(X.shape[1]), axis=1), top=5)
    for end in ("regulator", "target"):
        numbered[end] = shuffled.columns[numbered[end]]
    pd.testing.assert_frame_equal(
        *(by_pair(x).drop(columns="look_alikes") for x in (numbered, edges))
    )


def test_the_pooled_q_value_is_no_bolder_than_benjamini_hochberg_over_all_tests():
    X, known, _ = simulate(12)
    noise = np.random.default_rng(12).standard_normal((len(X), 400))
    X = X.join(pd.DataFrame(noise).add_prefix("noise"))
    targets = X.columns[len(TFS) :]
    edges = hdci.network(X, TFS, targets, covariates=simulate(12)[2])
    found = edges[edges.discovery]
    assert (edges.pooled_q_value[~edges.discovery] > 0.1).all()

    p_values = [
        hdci.discoveries(X[TFS], X[target], covariates=simulate(12)[2]).p_value[some.regulator]
        for target, some in found.groupby("target", sort=False)
    ]
    padded = np.ones(len(TFS) * len(targets))
    padded[: len(found)] = np.concatenate(p_values)
    expected = np.maximum(false_discovery_control(padded)[: len(found)], found.q_value)
    # The p-values that are pooled are stricter, where the variances depend on the gene itself.
    assert (found.pooled_q_value >= expected * (1 - 1e-6)).all()
    assert np.mean(found.pooled_q_value <= 0.1) >= 0.9 * np.mean(expected <= 0.1)

    is_false = [pair not in known for pair in zip(found.regulator, found.target, strict=True)]
    is_pooled = found.pooled_q_value <= 0.1
    assert is_pooled.sum() >= len(known)
    assert np.mean(np.array(is_false)[is_pooled]) < 0.2 < 0.3 < np.mean(is_false)


def test_columns_of_one_name_are_one_gene():
    X, *_ = simulate(9)
    X = pd.concat([X, X[["tf0"]] + 0.3 * X[["gene3"]].to_numpy()], axis=1)
    edges = hdci.network(X, TFS)
    assert not edges.duplicated(["regulator", "target"]).any()
    assert not (edges.regulator == edges.target).any()


def test_rows_that_are_nearly_empty_do_not_top_the_ranking():
    X, *_ = simulate(10)
    X["flat"], X["rare1"], X["rare2"] = 1.0, X.index == 5, X.index == 5
    with pytest.warns(UserWarning, match="2 targets are barely expressed"):
        edges = hdci.network(X.astype(float))
    assert "flat" not in {*edges.target, *edges.regulator}
    assert not edges.nlargest(40, "score").target.str.startswith("rare").any()


def test_transcription_factors_and_names_that_are_absent():
    X = simulate(11)[0].iloc[:, :5].set_axis(["MYCN", "ALK", "TP53", "GAPDH", "ACTB"], axis=1)
    assert set(hdci.network(X, "tf").regulator) == {"MYCN", "TP53"}
    with pytest.warns(UserWarning, match="1 of the 2 regulators were not found in the table: SOX2"):
        assert set(hdci.network(X, ["ALK", "SOX2"]).regulator) == {"ALK"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"regulators": ["nobody"]}, "None of the regulators"),
        ({"regulators": []}, "regulators is empty"),
        ({"targets": 5}, "targets must be a list"),
        ({"top": -1}, "top must be"),
        ({"covariates": [1, 2]}, "one value for each"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(hdci.InputError, match=message):
        hdci.network(simulate(0)[0], **arguments)


def test_a_known_network(shared):
    folder = shared / "data" / "networks" / "bsubtilis"
    X = hdci.read_expression(folder / "expression.tsv.gz")
    pairs = pd.read_table(folder / "pairs.tsv.gz")
    with pytest.warns(UserWarning, match="identical"):
        edges = hdci.network(X, folder / "regulators.txt", pairs.target.unique())
    scored = pairs.merge(edges, how="left")
    assert average_precision_score(scored.edge, scored.score.fillna(0)) > 0.145
