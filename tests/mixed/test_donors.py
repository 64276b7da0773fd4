"""Samples that belong together: named donors, copies and sequencing lanes."""

import weakref

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hdci
from hdci.mixed import gene_tests, model
from hdci.mixed.constants import DONOR_RATIOS, RATIOS
from hdci.mixed.gene_tests import GeneTests
from hdci.mixed.selection import fit_each, fit_given
from hdci.mixed.spectrum import Response, Spectrum
from hdci.stats import donors as by_donor
from hdci.stats.repeats import find_repeats
from hdci.stats.standardize import standardize
from tests.cohorts import regression_data
from tests.oracles import held_out_r2

DONORS = np.repeat(np.arange(15), [2, 4, 6] * 5)
N = DONORS.size


def by_donors(rng, rows, noise):
    return rng.standard_normal((rows, 15))[:, DONORS] + noise * rng.standard_normal((rows, N))


def spectrum_of(X, donors=DONORS):
    return Spectrum.of(standardize(X, None, donors), np.arange(len(X)))


def dense(X, y, donor_ratio, ratio, members=()):
    """P and the restricted deviance, for V = I + rZZᵀ + ρK."""
    X = stats.zscore(X, axis=1)
    V = np.eye(N) + donor_ratio * (DONORS[:, None] == DONORS) + ratio * X.T @ X
    inverse, fixed = np.linalg.inv(V), np.column_stack([np.ones(N), *X[list(members)]])
    gram = fixed.T @ inverse @ fixed
    P = inverse - inverse @ fixed @ np.linalg.solve(gram, fixed.T @ inverse)
    logs = np.linalg.slogdet(gram)[1] + np.linalg.slogdet(V)[1]
    return P, logs + (N - fixed.shape[1]) * np.log(y @ P @ y)


@pytest.mark.parametrize("genes", [20, 150])
@pytest.mark.parametrize("noise", [0.2, 1])
def test_both_variances_maximise_the_restricted_likelihood(genes, noise):
    rng = np.random.default_rng(genes)
    X, (y,) = by_donors(rng, genes, 1), by_donors(rng, 1, noise)
    spectrum = spectrum_of(X)
    projection = fit_given(spectrum, Response.of(spectrum, y), []).projection
    best = min(dense(X, y, r, ratio)[1] for r in DONOR_RATIOS for ratio in RATIOS)
    assert projection.spectrum.donor_ratio > 0
    ours = dense(X, y, projection.spectrum.donor_ratio, projection.ratio)[1]
    assert ours == pytest.approx(best, abs=1e-3)


def test_the_p_value_and_effect_are_generalised_least_squares(monkeypatch):
    for module in (model, gene_tests):
        monkeypatch.setattr(module, "without_outliers", lambda correlations, *_: correlations)
    rng = np.random.default_rng(0)
    X = by_donors(rng, 100, 1)
    y = X[7] + by_donors(rng, 1, 0.4)[0]
    spectrum = spectrum_of(X)
    ((_, fit),) = fit_each(spectrum, [Response.of(spectrum, y)])
    projection, tests = fit.projection, GeneTests(fit).of_selected(0.1)
    rest = [row for row in projection.members if row != 7]
    P = dense(X, y, projection.spectrum.donor_ratio, projection.ratio, rest)[0]
    effect, degrees_of_freedom = X[7] @ P @ y / (X[7] @ P @ X[7]), N - 2 - len(rest)
    explained = effect**2 * (X[7] @ P @ X[7])
    p_value = stats.f.sf(
        explained / (y @ P @ y - explained) * degrees_of_freedom, 1, degrees_of_freedom
    )
    assert tests.rows[0] == 7
    assert (tests.effects[0], tests.p_values[0]) == pytest.approx((effect, p_value), rel=1e-5)


def test_a_spectrums_variants_are_freed_with_it():
    spectrum = spectrum_of(by_donors(np.random.default_rng(0), 20, 1))
    variant = weakref.ref(spectrum.variants[-1])
    assert variant() is not None
    del spectrum
    assert variant() is None


def test_a_donor_effect_gives_no_calls_once_donors_are_named():
    rng = np.random.default_rng(1)
    X, responses = by_donors(rng, 300, 0.7).T, by_donors(rng, 40, 0.2)
    named = [len(hdci.discoveries(X, y, donors=DONORS)) > 0 for y in responses]
    assert np.mean(named) <= 0.1 + 2 * np.sqrt(0.09 / 40)
    assert hdci.discoveries(X, responses[0] + X[:, 5], donors=DONORS).index[0] == 5


def test_held_out_samples_come_from_other_donors():
    rng = np.random.default_rng(2)
    X, responses = by_donors(rng, 300, 0.3), by_donors(rng, 8, 0.2)

    def mean_r2(spectrum):
        rotated = [Response.of(spectrum, y) for y in responses]
        return np.mean([held_out_r2(spectrum, each)[1] for each in rotated])

    assert mean_r2(spectrum_of(X)) < 0.1 < 0.5 < mean_r2(spectrum_of(X, DONORS[:0]))


def test_folds_resamples_and_shuffles_keep_a_donor_whole():
    rng, table = np.random.default_rng(3), pd.DataFrame({"donor": DONORS})
    table["fold"] = by_donor.folds_of(N, DONORS, 5, rng)
    table["weight"] = by_donor.resampled(N, DONORS, rng)
    assert (table.groupby("donor").nunique() == 1).all(axis=None)
    assert table.fold.nunique() == 5 and 0 < (table.weight == 0).sum() < N

    table["y"] = by_donors(rng, 1, 0.3)[0]
    table["shuffled"] = by_donor.shuffled(table.y.to_numpy(), DONORS, rng)
    means, spreads = table.groupby("donor").mean(), table.groupby("donor").std()
    np.testing.assert_allclose(np.sort(means.shuffled), np.sort(means.y))
    np.testing.assert_allclose(spreads.shuffled, spreads.y)
    assert not np.allclose(means.shuffled, means.y)


def test_the_paired_bootstrap_gains_nothing_from_a_donors_further_samples():
    X, y = regression_data(0, 40, 6)
    rng, donors = np.random.default_rng(0), np.repeat(np.arange(40), 4)
    X4, y4 = X[donors] + 0.01 * rng.standard_normal((160, 6)), y[donors]

    def length(*data, **options):
        result = hdci.confidence_intervals(*data, lambda1=0.02, replicates=400, **options)
        return np.mean(result.upper - result.lower)

    assert length(X4, y4, donors=donors) == pytest.approx(length(X, y), rel=0.15)
    assert length(X4, y4) < 0.6 * length(X, y)


@pytest.mark.parametrize("method", ["rblpr", "ldpe"])
def test_a_method_that_ignores_donors_says_so(method):
    X, y = regression_data(0, N, 10)
    with pytest.warns(UserWarning, match="cannot allow for donors"):
        result = hdci.confidence_intervals(X, y, method, replicates=20, donors=DONORS)
    assert result.to_frame().note.str.contains("does not allow for donors").all()


@pytest.mark.parametrize(
    ("donors", "message"),
    [
        (DONORS[1:], "one label for each"),
        (["a"] * N, "'a' in every sample"),
        ([*DONORS[1:], None], rf"donors\[{N - 1}\] is blank"),
    ],
)
def test_mistaken_donors(donors, message):
    with pytest.raises(hdci.InputError, match=message):
        hdci.discoveries(*regression_data(0, N), donors=donors)


def test_one_pair_among_many_samples_is_not_worth_a_variance():
    for samples, is_fitted in ((100, True), (900, False)):
        donors = np.append(0, np.arange(samples - 1))
        assert bool(by_donor.unless_negligible(donors).size) == is_fitted


def test_copies_count_once():
    X, y = regression_data(0)
    twice = np.r_[0:60, 0:20]
    with pytest.warns(UserWarning, match="identical, and count once: row 0 = row 60; row 1 = "):
        found = hdci.discoveries(X[twice], y[twice])
    pd.testing.assert_frame_equal(found, hdci.discoveries(X, y))


def test_lanes_count_as_one_donor():
    X, y = regression_data(1)
    twice, rng = np.r_[0:60, 0:60], np.random.default_rng(0)
    X, y = X[twice] + 0.05 * rng.standard_normal((120, 90)), y[twice] + rng.normal(0, 0.05, 120)
    with pytest.warns(UserWarning, match="nearly identical.* row 0 ≈ row 60"):
        found = hdci.discoveries(X, y)
    assert set(found.index[:3]) == {0, 1, 2} and len(found) <= 4


@pytest.mark.parametrize(("rows", "samples"), [(20, 12), (25, 500), (3000, 30)])
@pytest.mark.parametrize("factors", [0, 2])
def test_unrelated_samples_are_no_repeats(rows, samples, factors):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        shared = rng.standard_normal((rows, factors)) @ rng.standard_normal((factors, samples))
        repeats = find_repeats(shared + 0.5 * rng.standard_normal((rows, samples)))
        assert not repeats.originals.size and not repeats.lanes.size
