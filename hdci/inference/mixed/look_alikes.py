"""The genes that could be the predictor in a selected gene's place."""

import numpy as np

from hdci.common.arrays import NO_INDICES, Floats, Indices
from hdci.inference.mixed import constants
from hdci.inference.mixed.fit import Fit
from hdci.inference.mixed.guard import guarded
from hdci.inference.mixed.selected import Selected

_MOST_GUARDED = 1024


def look_alikes(fit: Fit, selected: Selected, at: int, correlation: float) -> Indices:
    """Return the predictors of the fewest other genes that, with this one, hold `COVERAGE`.

    `correlation` is that of the selected gene `at` itself.
    """
    spectrum, lead, step = fit.projection.spectrum, selected.leads[at], selected.steps[at]

    # 1. Take the gene out of S. Its rivals are the predictors that then gain much.
    restored = selected.directions[at] @ fit.products
    gains = np.square(fit.scores + step * restored) / (fit.information + restored**2)
    is_rival = gains - fit.scores**2 / fit.information >= constants.RIVAL_GAIN * step**2
    is_rival[fit.projection.response.own], is_rival[lead] = False, True
    rivals = is_rival.nonzero()[0]
    if rivals.size == 1:
        return NO_INDICES

    # 2. Weigh each gene by the likelihood with its rivals in this one's place.
    likelihoods = _rival_likelihoods(fit, selected, at, correlation, rivals, restored[rivals])
    groups, group_of = np.unique(spectrum.groups[rivals], return_inverse=True)
    weights = np.bincount(group_of, likelihoods * spectrum.gene_shares[rivals])

    # 3. Keep the heaviest. Genes tied with the last one needed are as good as it is.
    heaviest = np.sort(weights)[::-1]
    least = heaviest[np.searchsorted(np.cumsum(heaviest) / weights.sum(), constants.COVERAGE)]
    is_inside = (weights >= least * (1 - 1e-6)) & (groups != spectrum.groups[lead])
    order = np.argsort(-weights[group_of].astype(np.float32), kind="stable")
    return rivals[order][is_inside[group_of][order]]


def _rival_likelihoods(
    fit: Fit, selected: Selected, at: int, correlation: float, rivals: Indices, restored: Floats
) -> Floats:
    """Return the rivals' relative likelihoods. The serious ones pass the guard first."""
    projection, spectrum = fit.projection, fit.projection.spectrum
    is_lead = rivals == selected.leads[at]
    step = selected.steps[at]
    freedom = projection.freedom + 1
    length = np.sqrt(projection.squares + step**2)
    information = fit.information[rivals] + restored**2
    plain = (fit.scores[rivals] + step * restored) / np.sqrt(information) / length
    correlations = np.where(is_lead, correlation, fit.deflated(plain, rivals))
    likelihoods = _likelihoods(correlations, freedom)

    is_serious = likelihoods > constants.SERIOUS_RIVAL * likelihoods[is_lead]
    serious = np.flatnonzero(is_serious & ~is_lead)
    if not serious.size:
        return likelihoods
    serious = serious[np.argsort(-likelihoods[serious])[:_MOST_GUARDED]]
    roots = np.sqrt(selected.diagonals[at])
    by_sample = projection.apply(spectrum.rotated[rivals[serious]]) @ spectrum.basis
    by_sample += np.outer(restored[serious], selected.predictors[at])
    predictors = by_sample / roots / np.sqrt(information[serious, None])
    checked = guarded(plain[serious], predictors, selected.responses[at] / roots / length, freedom)
    correlations[serious] = fit.deflated(checked, rivals[serious])
    return _likelihoods(correlations, freedom)


def _likelihoods(correlations: Floats, freedom: int) -> Floats:
    left = np.maximum(1 - correlations**2, 1e-8)
    return (left.min() / left) ** (freedom / 2)
