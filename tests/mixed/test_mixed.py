"""The mixed model against the same formulas on dense n × n matrices."""

import copy

import numpy as np
import pytest
from scipy import sparse, stats

from hdci.common.parallel import threaded_blas
from hdci.common.streams import Purpose, stream
from hdci.mixed import constants, gene_tests, model, selection
from hdci.mixed.constants import PREDICTION_POLYGENIC_RATIO, RATIOS
from hdci.mixed.gene_tests import GeneTests, selected_tests
from hdci.mixed.intervals import coefficients
from hdci.mixed.model import Fit, Projection, best_ratio, stepwise_correlations
from hdci.mixed.prediction import FOLDS, held_out
from hdci.mixed.selection import fit_each, fit_given
from hdci.mixed.spectrum import Response, Spectrum
from hdci.mixed.term_tests import term_statistics
from hdci.simulation.example import simulate_profiles
from hdci.stats import outliers
from hdci.stats.standardize import standardize
from tests.oracles import held_out_r2

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
N = 90


class Case:
    """Row 0 is the target and row 1 its other transcript. Rows 2 and 3 are one gene."""

    def __init__(self, p, seed=0):
        rng = np.random.default_rng(seed)
        values, covariates = simulate_profiles(p, N, 4, rng), rng.standard_normal((N, 2))
        values[7] = values[4] + 0.12 * rng.standard_normal(N)
        faint = rng.standard_normal(p) @ values / np.sqrt(p)
        values[0] = [1.5, 1.5, -1.2, 1] @ values[2:6] + 0.6 * faint + 0.4 * rng.standard_normal(N)
        values[1] = values[0] + rng.standard_normal(N)
        self.values = values * rng.uniform(0.5, 2, (p, 1)) + covariates[:, 0]
        self.groups = np.array([0, 0, 1, 1, *range(2, p - 2)])
        self.spectrum = Spectrum.of(standardize(self.values, covariates), self.groups)
        self.y = self.values[0]
        self.response = Response.of(self.spectrum, self.y, np.array([0, 1]))
        self.free = np.column_stack([np.ones(N), covariates])
        adjusted = self.values.T - self.free @ np.linalg.lstsq(self.free, self.values.T)[0]
        self.scales = adjusted.std(axis=0)
        self.X = adjusted / self.scales
        others = self.X[:, 2:] / np.sqrt(np.bincount(self.groups)[self.groups][2:])
        self.K = others @ others.T

    def dense(self, ratio, members, samples=slice(None)):
        """P, and the restricted deviance."""
        inverse = np.linalg.inv((np.eye(N) + ratio * self.K)[samples][:, samples])
        fixed, y = np.column_stack([self.free, self.X[:, members]])[samples], self.y[samples]
        gram = fixed.T @ inverse @ fixed
        P = inverse - inverse @ fixed @ np.linalg.solve(gram, fixed.T @ inverse)
        logs = np.linalg.slogdet(gram)[1] - np.linalg.slogdet(inverse)[1]
        return P, logs + (len(y) - fixed.shape[1]) * np.log(y @ P @ y)

    def fit(self):
        return next(fit_each(self.spectrum, [self.response]))[1]


@pytest.fixture(params=[20, 70, 400], scope="module")
def case(request):
    return Case(request.param)


@pytest.fixture
def unguarded(monkeypatch):
    for module in (model, gene_tests):
        monkeypatch.setattr(module, "without_outliers", lambda correlations, *_: correlations)


@pytest.mark.parametrize("members", [[], [2, 5, 9]])
def test_the_ratio_maximises_the_restricted_likelihood(case, members):
    level = best_ratio(case.spectrum, case.response, members)
    projection = Fit.at(Projection(case.spectrum, case.response, members, level)).projection
    deviances = [case.dense(ratio, members)[1] for ratio in RATIOS]
    assert deviances[projection.ratio_index] == pytest.approx(min(deviances), abs=1e-5)
    P = case.dense(projection.ratio, members)[0]
    np.testing.assert_allclose(projection.sample_residual, P @ case.y, atol=1e-9)
    np.testing.assert_allclose(projection.diagonal, np.diag(P), atol=1e-9)


def test_every_genes_p_value_and_effect(case, unguarded):
    fit = case.fit()
    members, ranking = fit.projection.members, GeneTests(fit).of_all(0.1)
    assert sorted(case.groups[ranking.rows]) == list(range(1, case.groups.max() + 1))
    assert {2, 3, 5} <= set(members)
    for row, p_value, effect in zip(ranking.rows, ranking.p_values, ranking.effects, strict=True):
        own = [j for j in members if case.groups[j] == case.groups[row]] or [row]
        rest = [j for j in members if j not in own]
        without, beside = (case.dense(fit.projection.ratio, S)[0] for S in (rest, rest + own))
        before, after = case.y @ without @ case.y, case.y @ beside @ case.y
        degrees_of_freedom = N - 3 - len(rest) - len(own)
        expected = stats.f.sf(
            (before - after) / len(own) / after * degrees_of_freedom, len(own), degrees_of_freedom
        )
        assert p_value == pytest.approx(expected, rel=1e-5)
        x = case.X[:, row] * case.scales[row]
        assert effect == pytest.approx(x @ without @ case.y / (x @ without @ x), rel=1e-5)
    is_member = np.isin(ranking.rows, members)
    padded = np.where(is_member, ranking.p_values, 1)
    expected = stats.false_discovery_control(padded)
    np.testing.assert_allclose(ranking.q_values[is_member], expected[is_member])
    assert (ranking.q_values[~is_member] > 0.1).all()


def test_stepwise_correlations_fit_the_ratio_without_the_later_members(case):
    members = [5, 2, 9]
    ours = stepwise_correlations(case.spectrum, case.response, members)
    for at, member in enumerate(members):
        other = copy.copy(case)
        other.K = case.K - case.spectrum.weights[member] * np.outer(*case.X.T[[member, member]])
        fits = [other.dense(ratio, members[:at]) for ratio in RATIOS]
        P, x, y = min(fits, key=lambda each: each[1])[0], case.X[:, member], case.y
        assert ours[at] == pytest.approx(x @ P @ y / np.sqrt((x @ P @ x) * (y @ P @ y)), rel=1e-4)


def test_look_alikes(case, unguarded):
    fit = case.fit()
    members, tests = fit.projection.members, GeneTests(fit).of_selected(0.1)
    (lead,) = {4, 7} & set(members)
    assert tests.alternatives[lead].tolist() == [11 - lead]
    assert tests.alternatives[5].size == 0
    # Both are needed: neither holds the coverage alone.
    rest = [j for j in members if j != lead]
    squares = np.array(
        [case.y @ case.dense(fit.projection.ratio, [*rest, j])[0] @ case.y for j in (4, 7)]
    )
    likelihoods = squares ** -((N - 3 - len(rest)) / 2)
    assert likelihoods.max() / likelihoods.sum() < constants.COVERAGE


def test_the_plot_shows_leave_one_out_errors(case):
    fit = case.fit()
    P = case.dense(fit.projection.ratio, [j for j in fit.projection.members if j != 5])[0]
    expected = case.values[[5, 0]] @ P / np.diag(P)
    np.testing.assert_allclose(
        GeneTests(fit).of_selected(0.1, plots=True).adjusted[5], expected, atol=1e-7
    )


def test_held_out_r2_repeats_the_selection_in_each_fold(case):
    errors = np.zeros(3)
    fold_of = stream(3, Purpose.HELD_OUT).permutation(N) % FOLDS
    for fold in range(FOLDS):
        train, test = np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)
        part = case.spectrum.for_samples(train)
        response = Response.of(part, case.y[train], case.response.own)
        tests = GeneTests(next(fit_each(part, [response]))[1])
        ratio, members = tests.projection.ratio, tests.projection.members
        ratio = max(
            ratio, tests.fit.with_polygenic_ratio(PREDICTION_POLYGENIC_RATIO).projection.ratio
        )
        faint = ratio * case.K[:, train] @ case.dense(ratio, members, train)[0] @ case.y[train]
        found = tests.of_selected(0.1).discoveries(0.1).rows
        for at, (columns, y) in enumerate(
            [(found, case.y), (members, case.y - faint), ([], case.y)]
        ):
            terms = np.column_stack([case.free, case.X[:, columns]])
            coef = np.linalg.lstsq(terms[train], y[train])[0]
            errors[at] += np.sum((y - terms @ coef)[test] ** 2)
    prediction = held_out_r2(case.spectrum, case.response, seed=3)
    np.testing.assert_allclose(prediction, 1 - errors[:2] / errors[2], atol=1e-3)


def test_held_out_r2_tells_nothing_from_many_faint_effects():
    rng = np.random.default_rng(1)
    X = simulate_profiles(1500, 150, 10, rng)
    spectrum, noise = Spectrum.of(standardize(X), np.arange(1500)), rng.standard_normal(150)
    dense = X[:500].sum(axis=0)
    responses = [Response.of(spectrum, y) for y in (noise, dense / dense.std() + 0.4 * noise)]
    nothing, (by_discoveries, by_model) = (held_out_r2(spectrum, each) for each in responses)
    assert max(nothing) < 0.05
    assert by_model > 0.4 > 2 * by_discoveries


def test_intervals_are_generalised_least_squares_without_the_genes_own_faint_effect(case):
    members = [2, 5]
    fit = fit_given(case.spectrum, case.response, members).with_polygenic_ratio(1.0)
    ratio, (estimates, errors) = fit.projection.ratio, coefficients(fit)
    noise = case.y @ case.dense(ratio, members)[0] @ case.y / (N - 3 - len(members))
    for row in (2, 5, 6, 11):
        x, other = case.X[:, row], copy.copy(case)
        other.K = case.K - case.spectrum.weights[row] * np.outer(x, x)
        P = other.dense(ratio, [j for j in members if j != row])[0]
        assert estimates[row] == pytest.approx(x @ P @ case.y / (x @ P @ x), rel=1e-6)
        assert errors[row] ** 2 == pytest.approx(noise / (x @ P @ x) * fit.inflation(), rel=1e-6)


def test_batching_changes_nothing(monkeypatch):
    case = Case(400)
    responses = [Response.of(case.spectrum, case.values[j], np.array([j])) for j in range(4, 30)]
    together = selected_tests(case.spectrum, responses, 0.1)
    monkeypatch.setattr(selection, "_PRODUCT_CELLS", 1)
    monkeypatch.setattr(selection, "_STATE_CELLS", 1)
    assert sum(each.rows.size for each in together) > 3
    for one, other in zip(together, selected_tests(case.spectrum, responses, 0.1), strict=True):
        assert one.rows.tolist() == other.rows.tolist()
        np.testing.assert_allclose(one.p_values, other.p_values, rtol=1e-9)


def test_the_guard_spares_normal_data_and_stops_outliers():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((202, 170))
    y = 0.4 * x + rng.standard_normal(x.shape)
    x[:2], y[:2] = 0.01 * rng.standard_normal((2, 2, 170))
    x[0, 0] = y[0, 0] = 1  # one shared outlier
    x[1, :10] = y[1, 5:15] = 1  # two rows seen in ten samples each, five of them shared
    x, y = (stats.zscore(each, axis=1) / np.sqrt(170) for each in (x, y))
    plain = np.sum(x * y, axis=1)
    ours = outliers.without_outliers(plain, x, y, 169)
    assert (ours <= plain).all()
    assert np.mean(ours[2:] / plain[2:]) > 0.99
    tails = gene_tests.correlation_tail(np.array([plain[:2], ours[:2]]), 168)
    assert tails[0].max() < 1e-9
    assert (tails[1] > [1 / 170, stats.hypergeom.sf(4, 170, 10, 10)]).all()


def test_term_statistics_are_normal_for_correlated_genes_and_find_a_real_term():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((600, 120)) + np.repeat(rng.standard_normal((30, 120)), 20, axis=0)
    spectrum, terms = Spectrum.of(standardize(X), np.arange(600)), np.repeat(np.eye(30), 20, axis=1)

    def statistics(y):
        tests = GeneTests(fit_given(spectrum, Response.of(spectrum, y), []))
        ranking = tests.of_all(0)
        return term_statistics(tests, ranking, sparse.csr_array(terms[:, ranking.rows]))

    null = np.array([statistics(y) for y in rng.standard_normal((40, 120))])
    assert 0.85 < null.std() < 1.05  # shuffling genes would give over 3
    real = statistics(rng.standard_normal(120) - X[:20].mean(axis=0))
    assert real[0] == real.min() < -3.5


@pytest.mark.slow
def test_the_rate_holds_with_many_strong_effects_among_weakly_correlated_genes():
    rng = np.random.default_rng(11)
    X = simulate_profiles(600, 200, 10, rng)
    spectrum, false_shares = Spectrum.of(standardize(X), np.arange(600)), []
    for _ in range(150):
        true = rng.choice(600, 10, replace=False)
        y = rng.choice([-0.35, 0.35], 10) @ X[true] + 0.3 * rng.standard_normal(200)
        (tests,) = selected_tests(spectrum, [Response.of(spectrum, y)], 0.1)
        false_shares.append(
            np.mean([not np.isin(rows, true).any() for rows in tests.finds(np.arange(600), 0.1)])
        )
    assert np.mean(false_shares) <= 0.1


def test_a_large_cohorts_short_cuts_keep_the_answer(monkeypatch):
    exact = Case(400)
    whole, _ = held_out(exact.spectrum, [exact.response], 0.1, 0)
    monkeypatch.setattr("hdci.mixed.spectrum.MAX_FLOAT64_SAMPLES", 10)
    monkeypatch.setattr("hdci.mixed.prediction.ENOUGH_HELD_OUT", 30)
    rough = Case(400)
    assert rough.spectrum.rotated.dtype == np.float32
    one, other = (GeneTests(each.fit()).of_selected(0.1) for each in (exact, rough))
    assert one.rows.tolist() == other.rows.tolist()
    np.testing.assert_allclose(one.p_values, other.p_values, rtol=1e-3)
    (gene, outcome), folds = held_out(rough.spectrum, [rough.response] * 2, 0.1, 0, in_full=[1])
    np.testing.assert_allclose(outcome, whole[0], atol=1e-2)
    np.testing.assert_allclose(gene, np.where(folds < 2, outcome, np.nan), atol=1e-4)


def test_a_large_cohort_with_fewer_genes_is_decomposed_on_the_genes_side(monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((60, 3)) @ rng.standard_normal((3, 100))
    matrix = standardize(values + rng.standard_normal((60, 100)))
    exact = Spectrum.of(matrix, np.arange(60))
    monkeypatch.setattr("hdci.mixed.spectrum.MAX_FLOAT64_SAMPLES", 10)
    rough = Spectrum.of(matrix, np.arange(60))
    np.testing.assert_allclose(rough.eigenvalues, exact.eigenvalues, rtol=1e-3)
    np.testing.assert_allclose(rough.information, exact.information, rtol=1e-3)
    np.testing.assert_allclose(rough.basis @ rough.basis.T, np.eye(60), atol=1e-3)


def test_a_gene_that_no_training_sample_has_is_left_out_of_the_fold():
    values = np.random.default_rng(0).standard_normal((50, 40))
    values[0] = np.arange(40) == 0
    part = Spectrum.of(standardize(values), np.arange(50)).for_samples(np.arange(8, 40))
    assert part.rotated.any(axis=1).tolist() == [False] + [True] * 49


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr("hdci.mixed.spectrum._BLOCK", 16)
    monkeypatch.setattr("hdci.common.parallel._MIN_BLOCKS", 2)
    alone = Case(400).fit()
    with threaded_blas(2):
        shared = Case(400).fit()
    np.testing.assert_allclose(shared.scores, alone.scores, atol=1e-8)


def test_a_discovery_outside_the_model_is_described_as_if_it_were_added(unguarded):
    case = Case(70)
    fit = fit_given(case.spectrum, case.response, [2, 3, 5])
    tests = GeneTests(fit)
    # A weak correlation makes row 4, which has the near copy 7, pass a loose cut alone.
    q_values = tests.of_unselected(np.array([4]), 0.99, np.array([0.27])).q_values
    assert 0.1 < q_values[0] < 0.3
    found = tests.of_unselected(np.array([4]), 0.3, np.array([0.27]), plots=True)
    assert found.alternatives[4].tolist() == [7]
    P = case.dense(fit.projection.ratio, [2, 3, 5])[0]
    np.testing.assert_allclose(found.adjusted[4], case.values[[4, 0]] @ P / np.diag(P), atol=1e-7)
