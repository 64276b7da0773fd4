"""The test of each selected gene, given the others."""

from dataclasses import dataclass

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices
from hdci.inference.mixed.fit import Fit
from hdci.inference.mixed.guard import guarded


@dataclass(frozen=True)
class Selected:
    """The selected genes. Nearly always a gene has one selected transcript.

    Attributes
    ----------
    leads
        Each gene's first selected predictor.
    directions : (genes, k) array
        Unit vectors that combine the duals. Dropping the gene from S puts that combination back
        into P.
    steps
        The response's length along each direction, with the effect's sign.
    predictors, responses, diagonals : (genes, n) arrays
        With that gene out of S, by sample: its Px / √(xᵀPx), and Py, and the diagonal of P.
    """

    leads: Indices
    sizes: Indices
    effects: Floats
    directions: Floats
    steps: Floats
    predictors: Floats
    responses: Floats
    diagonals: Floats

    @classmethod
    def of(cls, fit: Fit) -> "Selected":
        projection = fit.projection
        members = np.array(projection.members, dtype=np.int64)
        groups = projection.spectrum.groups[members]
        genes = groups.tolist()
        first = np.array([genes.index(gene) for gene in sorted(set(genes))], dtype=np.int64)
        sizes = np.array([genes.count(genes[at]) for at in first], dtype=np.int64)
        explained = projection.duals @ projection.response.rotated
        directions = projection.mixing.T[first]
        effects = directions @ explained
        for at in (sizes > 1).nonzero()[0]:
            together = projection.mixing.T[groups == groups[first[at]]]
            # Transcripts would hide each other, so the effect is the first's without the rest.
            weights = np.linalg.solve(together[1:] @ together[1:].T, together[1:] @ together[0])
            effects[at] -= weights @ together[1:] @ explained
            weights = np.linalg.solve(together @ together.T, together @ explained)
            directions[at] = np.copysign(1, effects[at]) * weights @ together
        directions /= np.sqrt(np.vecdot(directions, directions))[:, None]
        steps, predictors = directions @ explained, directions @ projection.sample_duals
        responses = projection.sample_residual + steps[:, None] * predictors
        diagonals = projection.diagonal + predictors**2
        return cls(
            members[first], sizes, effects, directions, steps, predictors, responses, diagonals
        )


def selected_correlations(fit: Fit, selected: Selected) -> Floats:
    """Return each selected gene's guarded correlation with the response, given the others."""
    projection, roots = fit.projection, np.sqrt(selected.diagonals)
    lengths = np.sqrt(projection.squares + selected.steps**2)
    predictors = selected.predictors / roots
    responses = selected.responses / roots / lengths[:, None]
    correlations = guarded(selected.steps / lengths, predictors, responses, projection.freedom + 1)
    return fit.deflated(correlations, selected.leads)


def selected_p_values(fit: Fit, selected: Selected, correlations: Floats) -> Floats:
    """Return each selected gene's p-value, allowing for the choice among its transcripts."""
    choices = scipy.special.binom(
        fit.projection.spectrum.transcripts[selected.leads], selected.sizes
    )
    tails = correlation_tail(correlations, fit.projection.freedom, selected.sizes)
    return np.minimum(choices * tails, 1)


def left_out_errors(fit: Fit, selected: Selected, at: int) -> Floats:
    """Return a gene and the response, less what the rest predicts for a sample left out."""
    spectrum = fit.projection.spectrum
    scale = spectrum.scales[selected.leads[at]]
    unit = scale * selected.steps[at] / selected.effects[at]
    pair = np.array([unit * selected.predictors[at], selected.responses[at]])
    if ratio := spectrum.donor_ratio:  # whitening has shrunk the values, so restore their units
        sizes = np.bincount(spectrum.donors)[spectrum.donors]
        pair /= np.sqrt(np.mean(1 - ratio / (1 + ratio * sizes)))
    return pair / selected.diagonals[at]


def correlation_tail(
    correlations: Floats, freedom: Indices | int, terms: Indices | int = 1
) -> Floats:
    """Return the p-value of a multiple correlation with `terms` predictors that leave `freedom`."""
    return scipy.special.betainc(freedom / 2, terms / 2, np.maximum(1 - correlations**2, 0))
