"""Repeat a scenario with fresh noise, and record each method's coverage and interval length."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from hdci.analysis.fits import TargetFit
from hdci.common.arrays import Floats, Indices, Mask
from hdci.common.errors import InputError
from hdci.common.store import Store
from hdci.common.streams import Purpose, stream
from hdci.data.dataset import Dataset
from hdci.lpr.linear_model import LassoSettings, LinearModel
from hdci.lpr.scores import ScoreTable
from hdci.simulation.designs import PREDICTORS, SAMPLES, Truth, sparse_truth, synthetic_design
from hdci.simulation.scenarios import Scenario
from hdci.stats.standardize import Regression, standardize

# The paper's fMRI protocols, for any (samples, predictors) matrix and response.

_MIN_VARIANCE, _SCREENED = 1e-4, 2000


def screen(X: Floats, y: Floats, keep: int) -> Floats:
    """Drop flat predictors, and return the `keep` most correlated with `y`, standardised."""
    X = X[:, ~np.isnan(X).all(axis=0)]
    columns = standardize(X[:, np.nanvar(X, axis=0) > _MIN_VARIANCE].T).design.columns
    if len(columns) < 20:
        raise InputError(
            f"Only {len(columns)} predictors vary enough to simulate from; 20 are needed."
        )
    return columns[np.argsort(-np.abs(columns @ y), kind="stable")[:keep]].T


def pseudo_truth(X: Floats, y: Floats, seed: int) -> tuple[Floats, float]:
    """Return the lasso+ols coefficients of `y` on a screened `X`, and the residual sd."""
    design = standardize(X.T).design
    fit = (
        LinearModel(design, design.adjust(y), LassoSettings(seed=seed)).estimates_for("paired").fit
    )
    if not fit.support.size:
        raise InputError(
            "The lasso selects nothing for this target, so it gives no truth to simulate."
        )
    coef = np.zeros(X.shape[1])
    coef[fit.support] = fit.refit
    degrees_of_freedom = max(len(X) - fit.support.size - 1, 1)
    return coef, float(np.linalg.norm(fit.refit_residual) / np.sqrt(degrees_of_freedom))


def _some(count: int, wanted: int, rng: np.random.Generator) -> np.ndarray:
    return np.sort(rng.permutation(count)[:wanted])


def real_design(
    protocol: str, X: Floats, y: Floats, seed: int, rng: np.random.Generator
) -> tuple[Floats, Floats, float]:
    """Return a protocol's design, with any coefficients and noise level that it fitted."""
    if protocol == "matrix":  # the paper's Scenario 3
        screened = screen(X, y, _SCREENED)
        part = screened[_some(len(X), SAMPLES, rng)][:, _some(screened.shape[1], PREDICTORS, rng)]
        return standardize(part.T).design.columns.T, np.empty(0), np.nan
    screened = screen(X, y, _SCREENED if protocol == "misspecified" else PREDICTORS)
    coef, sigma = pseudo_truth(screened, y, seed)
    rows = slice(None) if protocol == "misspecified" else _some(len(X), SAMPLES, rng)
    return screened[rows], coef, sigma


def misspecified_truth(X: Floats, fitted: Floats, snr: float, rng: np.random.Generator) -> Truth:
    """Return a mean with squares and interactions, and its projection as the truth to cover."""
    relevant, mean = fitted != 0, X @ fitted
    strongest = np.argsort(-np.abs(fitted))[: min(4, relevant.sum())]
    for one, other in combinations_with_replacement(strongest, 2):
        mean = mean + rng.uniform(0, 0.1) * X[:, one] * X[:, other]
    coef = np.zeros(fitted.size)
    centred = X[:, relevant] - X[:, relevant].mean(axis=0)
    coef[relevant] = np.linalg.lstsq(centred, mean, rcond=None)[0]
    return Truth.at_snr(coef, relevant, mean, snr)


# The repetitions

# "ldpe_scaled" is LDPE with `ldpe_start: scaled_lasso`.
_BOOTSTRAPS = ["rblpr", "pblpr", "rblasso_ols", "pblasso_ols", "rblasso", "pblasso"]
ALL_METHODS = [*_BOOTSTRAPS, "ldpe", "ldpe_scaled", "jm", "bldpe", "mixed"]
MEASURES = ("defined", "coverage", "length", "estimate", "square")


@dataclass(frozen=True)
class PreparedDesign:
    """A design matrix, any fitted coefficients and noise level, and its LDPE and JM scores."""

    X: Floats
    fitted: Floats
    sigma: float
    vectors: Floats
    twins: Indices


@dataclass(frozen=True)
class Tally:
    """The summed results of some repetitions of one scenario.

    Attributes
    ----------
    sums : (methods, MEASURES, predictors) array
        The sums over the repetitions in which the interval was defined.
    means : (repetitions, methods, large or small, coverage or length) array
    selected : (predictors,) array
        How often the lasso selected each predictor.
    """

    methods: list[str]
    coef: Floats
    large: Mask
    sums: Floats
    means: Floats
    selected: Floats

    @classmethod
    def join(cls, parts: Sequence["Tally"]) -> "Tally":
        return replace(
            parts[0],
            sums=np.sum([part.sums for part in parts], axis=0),
            means=np.concatenate([part.means for part in parts]),
            selected=np.sum([part.selected for part in parts], axis=0),
        )


def _stream(seed: int, purpose: Purpose, name: str, *index: int) -> np.random.Generator:
    return stream(seed, purpose, zlib.crc32(name.encode()), *index)


def _regression(X: Floats) -> Regression:
    rows = np.arange(X.shape[1])
    return Regression.on(standardize(X.T), np.zeros(len(X)), rows, rows.astype(str))


def prepare_design(
    scenario: Scenario, seed: int, data: tuple[Floats, Floats] | None = None
) -> PreparedDesign:
    """Return a scenario's design. `data` is the user's (X, y), for those that need it."""
    rng = _stream(seed, Purpose.SIMULATED_DESIGN, scenario.design_name)
    if data:
        X, fitted, sigma = real_design(scenario.design, *data, seed, rng)
    else:
        X = synthetic_design(scenario.design, scenario.rho or 0, rng)
        fitted, sigma = np.empty(0), np.nan
    regression = _regression(X)
    model = LinearModel(regression.design, regression.response, LassoSettings())
    scores = [model.scores(kind) for kind in ("ldpe", "jm")]
    return PreparedDesign(
        X, fitted, sigma, np.array([s.vectors for s in scores]), np.array([s.twins for s in scores])
    )


def truth_of(scenario: Scenario, design: PreparedDesign, seed: int) -> Truth:
    """Return the true model. Its coefficients are the same throughout a sweep of the SNR or λ2."""
    rng = _stream(seed, Purpose.SIMULATED_DESIGN, f"{scenario.design_name}-{scenario.sparsity}")
    if scenario.snr is None:
        return Truth(design.fitted, design.fitted != 0, design.X @ design.fitted, design.sigma)
    if scenario.design == "misspecified":
        return misspecified_truth(design.X, design.fitted, scenario.snr, rng)
    return sparse_truth(design.X, scenario.sparsity, scenario.snr, rng)


def run_repetitions(
    scenario: Scenario,
    design: PreparedDesign,
    repetitions: range,
    replicates: int,
    seed: int,
    methods: Sequence[str] = ALL_METHODS,
) -> Tally:
    """Tally some repetitions. As in the paper, λ1 comes from one 5-fold split."""
    if scenario.n_lambda2 != 1:
        methods = [method for method in methods if method.endswith("lpr")]
    truth, dataset = truth_of(scenario, design, seed), Dataset.of_matrix(design.X.T)
    no_leaks = np.empty((truth.coef.size, 0), dtype=np.int32)  # cheap to find again at this size
    scores = {
        f"{kind}_scores": ScoreTable(design.vectors[position], design.twins[position], no_leaks)
        for position, kind in enumerate(("ldpe", "jm"))
    }
    sums = np.zeros((len(methods), len(MEASURES), truth.coef.size))
    selected, name = np.zeros(truth.coef.size), f"{scenario.design_name}-{scenario.sparsity}"
    means = np.full((len(repetitions), len(methods), 2, 2), np.nan)
    for position, repetition in enumerate(repetitions):
        rng = _stream(seed, Purpose.SIMULATED_RESPONSE, name, repetition)
        target = dataset.numeric_target(truth.respond(rng))
        lambda2 = None if scenario.n_lambda2 == 1 else scenario.n_lambda2 / len(design.X)
        config = {"replicates": replicates, "seed": int(rng.integers(2**31)), "lambda2": lambda2}
        config |= {"cv_repeats": 1, "level": 0.95}
        fit = TargetFit(dataset, target, config, design_store=Store(scores))
        selected[fit.regression.first_rows()[fit.model.estimates_for("paired").fit.support]] += 1
        scaled = replace(fit, config={**config, "ldpe_start": "scaled_lasso"})
        for index, label in enumerate(methods):
            result = scaled.intervals("ldpe") if label == "ldpe_scaled" else fit.intervals(label)
            defined = ~np.isnan(result.lower)
            covered = (result.lower <= truth.coef) & (truth.coef <= result.upper)
            measures = np.array(
                [defined, covered, result.upper - result.lower, result.estimate, result.estimate**2]
            )
            sums[index] += np.where(defined, measures, 0)
            for size, group in enumerate((truth.large & defined, ~truth.large & defined)):
                if group.any():
                    means[position, index, size] = measures[1:3, group].mean(axis=1)
    return Tally(list(methods), truth.coef, truth.large, sums, means, selected)
