import numpy as np
import pytest

from hdci.config.resolve import resolve
from hdci.simulation import coverage, designs
from hdci.simulation import summary as tables
from hdci.simulation.calibration import summarize
from hdci.simulation.coverage import Tally, prepare_design, run_repetitions, truth_of
from hdci.simulation.scenarios import Scenario, scenarios_for
from tests.cohorts import regression_data

TOEPLITZ = Scenario("toeplitz", "hard", 0.9)


@pytest.fixture(scope="module")
def toeplitz():
    return prepare_design(TOEPLITZ, seed=0)


@pytest.mark.slow
def test_coverage_and_length_are_the_papers(toeplitz):
    """λ2 = 1 makes the intervals a third as long. Centring rBLPR on lasso+ols alone woodbury the
    small coefficients' coverage to 1, and on the LPR alone drops it well under 0.9.
    """
    tally = run_repetitions(TOEPLITZ, toeplitz, range(12), 200, seed=0, methods=["rblpr", "pblpr"])
    cells = tables.summary(tables.by_draw({TOEPLITZ: tally}))
    small = cells[cells.coefficients == "small"]
    np.testing.assert_allclose(small.coverage, small.paper_coverage, atol=0.03)
    np.testing.assert_allclose(small.length, small.paper_length, rtol=0.4)
    assert (cells.coverage > 0.8).all()


def test_shards_of_repetitions_add_up(toeplitz):
    whole, *parts = (
        run_repetitions(TOEPLITZ, toeplitz, span, 20, 0, ["pblpr", "ldpe_scaled"])
        for span in (range(3), range(1), range(1, 3))
    )
    for name in ("sums", "means", "selected"):
        np.testing.assert_allclose(getattr(Tally.join(parts), name), getattr(whole, name))


@pytest.mark.parametrize(
    ("name", "measure", "expected"),
    [
        ("toeplitz", lambda cov: cov[0], [1, 0.5, 0.25]),
        ("exp_decay", lambda cov: np.linalg.inv(cov)[0], [1, 0.5, 0.25]),
        ("equal_correlation", lambda cov: cov[0], [1, 0.5, 0.5]),
    ],
)
def test_designs_have_their_covariance(name, measure, expected):
    X = designs.synthetic_design(name, 0.5, np.random.default_rng(0), 50_000, 3)
    np.testing.assert_allclose(measure(np.cov(X.T)), expected, atol=0.03)


def test_t2_design_has_its_tails():
    X = designs.synthetic_design("t2_toeplitz", 0.5, np.random.default_rng(0), 100_000, 2)
    assert np.mean(np.abs(X) > 4.303) == pytest.approx(0.05, abs=0.004)


@pytest.mark.parametrize("sparsity", ["hard", "weak"])
def test_truth_has_its_sparsity_and_snr(toeplitz, sparsity):
    truth = truth_of(TOEPLITZ._replace(sparsity=sparsity, snr=3.0), toeplitz, 0)
    assert np.mean((toeplitz.X @ truth.coef) ** 2) / truth.sigma**2 == pytest.approx(3)
    assert truth.large.sum() == 10
    assert truth.coef[truth.large].min() > 1 / 3 > 1 / 16 >= truth.coef[~truth.large].max()
    assert np.count_nonzero(truth.coef) == (10 if sparsity == "hard" else 500)


def test_protocols_on_a_users_matrix():
    X, y = regression_data(0, 250, 700)
    X[:, 5] = 1 + 1e-3 * y  # flat, though perfectly correlated
    rng = np.random.default_rng(0)
    assert coverage.real_design("matrix", X, y, 0, rng)[0].shape == (200, 500)
    part, coef, sigma = coverage.real_design("pseudo_truth", X, y, 0, rng)
    assert (part.shape, np.sum(np.abs(coef) > 0.5)) == ((200, 500), 3)
    assert sigma == pytest.approx(0.5, abs=0.1)
    full, coef, _ = coverage.real_design("misspecified", X, y, 0, rng)
    truth = coverage.misspecified_truth(full, coef, 5, rng)
    unexplained = truth.mean - full @ truth.coef
    assert unexplained.std() > 0.02
    np.testing.assert_allclose(full[:, truth.large].T @ unexplained, 0, atol=1e-8)


def test_the_default_study_and_the_papers_size():
    scenarios = scenarios_for(resolve()).values()
    assert sum(s.snr == 10 and s.n_lambda2 == 1 for s in scenarios) == 16
    paper = resolve({"simulation_size": "paper"})
    assert (paper["simulation_repetitions"], paper["simulation_replicates"]) == (1000, 1000)


def test_calibration_averages_with_standard_errors():
    cell = {"procedure": "a", "level": "gene", "snr": 2, "calls": 1, "jaccard": 1}
    (row,) = summarize([cell | {"fdr": 0, "power": 0.6}, cell | {"fdr": 0.2, "power": 1}])
    assert [row[k] for k in ("fdr", "fdr_se", "power", "power_se")] == pytest.approx(
        [0.1, 0.1, 0.8, 0.2]
    )
