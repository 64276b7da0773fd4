"""The paper's synthetic designs and coefficients, and responses with a known truth."""

from dataclasses import dataclass

import numpy as np

from hdci.common.arrays import Floats, Mask

SAMPLES, PREDICTORS, LARGE = 200, 500, 10


@dataclass(frozen=True)
class Truth:
    """The coefficients to cover, which of them are large, and the response's distribution."""

    coef: Floats
    large: Mask
    mean: Floats
    sigma: float

    @classmethod
    def at_snr(cls, coef: Floats, large: Mask, mean: Floats, snr: float) -> "Truth":
        return cls(coef, large, mean, float(np.sqrt(np.mean(mean**2) / snr)))

    def respond(self, rng: np.random.Generator) -> Floats:
        return self.mean + self.sigma * rng.standard_normal(self.mean.size)


def covariance(design: str, rho: float, predictors: int) -> Floats:
    distance = np.abs(np.subtract.outer(np.arange(predictors), np.arange(predictors)))
    if design in ("toeplitz", "t2_toeplitz"):
        return rho**distance
    if design == "exp_decay":
        return np.linalg.inv(rho**distance)
    if design == "equal_correlation":
        return np.where(distance == 0, 1.0, rho)
    raise ValueError(f"Unknown design {design!r}.")


def synthetic_design(
    design: str,
    rho: float,
    rng: np.random.Generator,
    samples: int = SAMPLES,
    predictors: int = PREDICTORS,
) -> Floats:
    """Draw a (samples, predictors) matrix: normal, or multivariate t with 2 degrees of freedom."""
    factor = np.linalg.cholesky(covariance(design, rho, predictors))
    normal = rng.standard_normal((samples, predictors)) @ factor.T
    return (
        normal / np.sqrt(rng.chisquare(2, (samples, 1)) / 2) if design == "t2_toeplitz" else normal
    )


def sparse_truth(X: Floats, sparsity: str, snr: float, rng: np.random.Generator) -> Truth:
    """Draw ten large coefficients. The rest are 0 ("hard" sparsity) or 1/(j + 3)² ("weak")."""
    predictors = X.shape[1]
    large = rng.permutation(predictors) < min(LARGE, predictors // 2)
    if sparsity == "hard":
        coef = np.where(large, rng.uniform(1 / 3, 1, predictors), 0)
    elif sparsity == "weak":
        small = 1 / (np.arange(1, predictors + 1) + 3) ** 2
        coef = np.where(large, rng.normal(1, np.sqrt(0.001), predictors), small)
    else:
        raise ValueError(f"Unknown sparsity {sparsity!r}.")
    return Truth.at_snr(coef, large, X @ coef, snr)
