"""Censored times: as a response for a linear model, and as a measure of a score."""

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices

_BLOCK = 512
_MOST_STEPS, _LARGEST_STEP, _SETTLED, _LARGEST_LOG = 30, 3.0, 1e-3, 20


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
        some = strata == stratum
        hazards, place = _hazards(times[some], events[some], risks[some])
        expected[some] = risks[some] * hazards.cumsum()[place]
    return expected


def martingale_residuals(times: Floats, events: Floats, strata: Indices | None = None) -> Floats:
    """Return each sample's events less those expected in its time, by Nelson and Aalen."""
    return events - _expected(times, events, np.ones(times.size), strata)


def kaplan_meier(times: Floats, events: Floats) -> tuple[Floats, Floats]:
    """Return times from 0, and the share that is free of the event just after each."""
    return np.append(0, np.unique(times)), np.append(1, np.cumprod(1 - _hazards(times, events)[0]))


def kaplan_meier_band(times: Floats, events: Floats, level: float) -> tuple[Floats, Floats]:
    """Return the ends of that share's interval: Greenwood's, on the log of the log."""
    shares, place = kaplan_meier(times, events)[1], np.unique(times, return_inverse=True)[1]
    at_risk, failing = np.bincount(place)[::-1].cumsum()[::-1], np.bincount(place, events)
    variances = np.append(0, np.cumsum(failing / (at_risk * np.maximum(at_risk - failing, 1))))
    hazards = -np.log(np.clip(shares, 1e-300, 1 - 1e-12))
    powers = np.exp(scipy.special.ndtri((1 + level) / 2) * np.sqrt(variances) / hazards)
    return shares**powers, shares ** (1 / powers)


def ridge_cox(
    covariance: Floats, times: Floats, events: Floats, strata: Indices | None = None
) -> Floats:
    """Return α, such that `covariance` @ α is the likeliest log hazard under that prior."""
    log_risks: Floats = np.zeros(times.size)
    for _ in range(_MOST_STEPS):
        risks = np.exp(np.clip(log_risks - log_risks.mean(), -_LARGEST_LOG, _LARGEST_LOG))
        expected = _expected(times, events, risks, strata)
        system = np.eye(times.size) + expected[:, None] * covariance
        duals = np.linalg.solve(system, expected * log_risks + events - expected)
        step = covariance @ duals - log_risks
        log_risks = log_risks + step / max(np.abs(step).max() / _LARGEST_STEP, 1)
        if np.ptp(step) < _SETTLED:
            break
    return duals


def concordance(
    scores: Floats, times: Floats, events: Floats, strata: Indices | None = None
) -> float:
    """Return Harrell's C: the share of pairs in which the earlier event has the higher score.

    With one time for all samples, this is the area under the ROC curve. Only the pairs within a
    stratum count.
    """
    agreeing = pairs = 0.0
    with_event = np.flatnonzero(events)
    for first in range(0, with_event.size, _BLOCK):
        some = with_event[first : first + _BLOCK, None]
        outlasts = (times > times[some]) | ((times == times[some]) & (events == 0))
        if strata is not None:
            outlasts &= strata == strata[some]
        agreeing += np.sum(np.sign(scores[some] - scores) + 1, where=outlasts) / 2
        pairs += outlasts.sum()
    return float(agreeing / pairs) if pairs else np.nan
