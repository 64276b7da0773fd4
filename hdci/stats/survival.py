"""Survival analysis: martingale residuals, ridge Cox, Kaplan–Meier, log-rank and concordance."""

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices, blocks

_BLOCK = 512
_MAX_STEPS, _TOLERANCE = 500, 1e-8
_LOWEST_LOG_RISK = -300.0  # relative to the highest, so that no risk set's total is zero


def _hazards(times: Floats, events: Floats, risks: Floats | None = None) -> tuple[Floats, Indices]:
    """Return Breslow's hazard at each distinct time, and each sample's place among those times."""
    place = np.unique(times, return_inverse=True)[1]
    at_risk = np.bincount(place, risks)[::-1].cumsum()[::-1]
    return np.bincount(place, events) / at_risk, place


def _expected(times: Floats, events: Floats, risks: Floats, strata: Indices | None) -> Floats:
    """Return the events expected in each sample's time, with a baseline hazard for each stratum."""
    strata = np.zeros(times.size, dtype=np.int64) if strata is None else strata
    expected = np.empty(times.size)
    for stratum in np.unique(strata):
        subset = strata == stratum
        hazards, place = _hazards(times[subset], events[subset], risks[subset])
        expected[subset] = risks[subset] * hazards.cumsum()[place]
    return expected


def martingale_residuals(times: Floats, events: Floats, strata: Indices | None = None) -> Floats:
    """Return each sample's observed minus expected events, under the Nelson–Aalen hazard."""
    return events - _expected(times, events, np.ones(times.size), strata)


def kaplan_meier(times: Floats, events: Floats) -> tuple[Floats, Floats]:
    """Return the Kaplan–Meier curve: times from 0, and the survival probability after each."""
    return np.append(0, np.unique(times)), np.append(1, np.cumprod(1 - _hazards(times, events)[0]))


def kaplan_meier_band(times: Floats, events: Floats, level: float) -> tuple[Floats, Floats]:
    """Return the curve's pointwise confidence band, by Greenwood's formula on the log–log scale."""
    shares, place = kaplan_meier(times, events)[1], np.unique(times, return_inverse=True)[1]
    at_risk, failures = np.bincount(place)[::-1].cumsum()[::-1], np.bincount(place, events)
    variances = np.append(0, np.cumsum(failures / (at_risk * np.maximum(at_risk - failures, 1))))
    hazards = -np.log(np.clip(shares, 1e-300, 1 - 1e-12))
    powers = np.exp(scipy.special.ndtri((1 + level) / 2) * np.sqrt(variances) / hazards)
    return shares**powers, shares ** (1 / powers)


def ridge_cox(
    factors: Floats, times: Floats, events: Floats, strata: Indices | None = None
) -> Floats:
    """Return α such that FᵀFα is the posterior mode of the log hazard, under a N(0, FᵀF) prior.

    F is `factors`, with a column for each sample. A step costs two products with F.
    """
    strata = np.zeros(times.size, dtype=np.int64) if strata is None else strata
    members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    places = [np.unique(times[subset], return_inverse=True)[1] for subset in members]
    # Precondition each coefficient by its expected curvature, so that few steps are needed.
    scales = 1 / np.sqrt(1 + events.mean() * np.vecdot(factors, factors))

    def fit_at(scaled: Floats) -> tuple[float, Floats]:
        """Return Breslow's log likelihood, and the martingale residuals."""
        log_risks = (scales * scaled) @ factors
        log_risks = np.maximum(log_risks - log_risks.max(), _LOWEST_LOG_RISK)
        risks, log_likelihood, residuals = np.exp(log_risks), events @ log_risks, events.copy()
        for subset, place in zip(members, places, strict=True):
            at_risk = np.bincount(place, risks[subset])[::-1].cumsum()[::-1]
            failures = np.bincount(place, events[subset])
            log_likelihood -= failures @ np.log(at_risk)
            residuals[subset] -= risks[subset] * np.cumsum(failures / at_risk)[place]
        return log_likelihood, residuals

    def loss(scaled: Floats) -> tuple[float, Floats]:
        coefficients, (log_likelihood, residuals) = scales * scaled, fit_at(scaled)
        gradient = scales * (coefficients - factors @ residuals)
        return coefficients @ coefficients / 2 - log_likelihood, gradient

    start, options = np.zeros(len(factors)), {"ftol": 0, "gtol": _TOLERANCE, "maxiter": _MAX_STEPS}
    best = scipy.optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
    return fit_at(best.x)[1]


def concordant_pairs(scores: Floats, times: Floats, events: Floats, strata: Indices) -> Floats:
    """Return two rows: each sample's number of concordant pairs, and of comparable pairs.

    In a concordant pair the earlier event has the higher score, and a tie counts half. Only the
    pairs within a stratum count.
    """
    counts, with_event = np.zeros((2, scores.size)), np.flatnonzero(events)
    for block in blocks(with_event.size, _BLOCK):
        subset = with_event[block, None]
        outlasts = (times > times[subset]) | ((times == times[subset]) & (events == 0))
        outlasts &= strata == strata[subset]
        higher, equal = outlasts & (scores[subset] > scores), outlasts & (scores[subset] == scores)
        for row, weight, pairs in ((0, 1, higher), (0, 0.5, equal), (1, 1, outlasts)):
            counts[row] += weight * pairs.sum(axis=0)
            counts[row, subset[:, 0]] += weight * pairs.sum(axis=1)
    return counts


def log_rank_p_value(times: Floats, events: Floats, groups: Indices) -> float:
    """Return the log-rank test that survival is the same in groups numbered from 0."""
    place = np.unique(times, return_inverse=True)[1]
    is_in = (groups == np.unique(groups)[:, None]).astype(float)
    at_risk = np.array([np.bincount(place, x)[::-1].cumsum()[::-1] for x in is_in])
    failures, everyone = np.bincount(place, events), at_risk.sum(axis=0)
    shares = at_risk / everyone
    excess = is_in @ events - shares @ failures
    variances = failures * (everyone - failures) / np.maximum(everyone - 1, 1)
    covariance = np.diag(shares @ variances) - (shares * variances) @ shares.T
    statistic = excess @ np.linalg.pinv(covariance, 1e-10, hermitian=True) @ excess
    return float(scipy.special.chdtrc(len(is_in) - 1, statistic))


def median_survival(times: Floats, events: Floats) -> float:
    """Return the median of the Kaplan–Meier curve, or NaN if the curve stays above a half.

    Where the curve rests at exactly a half until a later event, it is the midpoint, as in R.
    """
    steps, shares = kaplan_meier(times, events)
    reached, passed = steps[shares <= 0.5 + 1e-12], steps[shares < 0.5 - 1e-12]
    if not reached.size:
        return np.nan
    return float(reached[0] + passed[0]) / 2 if passed.size else float(reached[0])
