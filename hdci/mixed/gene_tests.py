"""Every gene's test under a fit: the selected genes, and the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from hdci.common.arrays import NO_INDICES, Floats, Indices, blocks
from hdci.mixed import constants
from hdci.mixed.model import Fit, Projection, robust_correlations, stepwise_correlations
from hdci.mixed.selection import fit_each
from hdci.mixed.spectrum import Response, Spectrum
from hdci.stats.group_tests import GroupTests, one_for_each_gene
from hdci.stats.multiple_testing import benjamini_hochberg, signed_z_scores
from hdci.stats.outliers import without_outliers

# The test of each selected gene, given the others.


@dataclass(frozen=True)
class SelectedGenes:
    """The selected genes. Nearly always a gene has one selected transcript.

    Attributes
    ----------
    leads
        Each gene's first selected predictor.
    directions : (genes, k) array
        Unit vectors of weights on `Projection.duals`. Dropping the gene from S adds that
        combination's outer product to P.
    steps
        The response's component along each direction, with the effect's sign.
    predictors, responses, diagonals : (genes, n) arrays
        With that gene removed from S, and in the samples' basis: its Px / √(xᵀPx), Py, and the
        diagonal of P.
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
    def of(cls, fit: Fit) -> "SelectedGenes":
        projection = fit.projection
        members = np.array(projection.members, dtype=np.int64)
        groups = projection.spectrum.groups[members]
        genes = groups.tolist()
        first = np.array([genes.index(gene) for gene in sorted(set(genes))], dtype=np.int64)
        sizes = np.array([genes.count(genes[index]) for index in first], dtype=np.int64)
        explained = projection.duals @ projection.response.rotated
        directions = projection.mixing.T[first]
        effects = directions @ explained
        for index in (sizes > 1).nonzero()[0]:
            together = projection.mixing.T[groups == groups[first[index]]]
            # Transcripts would mask each other, so the effect is that of the first transcript
            # alone.
            weights = np.linalg.solve(together[1:] @ together[1:].T, together[1:] @ together[0])
            effects[index] -= weights @ together[1:] @ explained
            weights = np.linalg.solve(together @ together.T, together @ explained)
            directions[index] = np.copysign(1, effects[index]) * weights @ together
        directions /= np.sqrt(np.vecdot(directions, directions))[:, None]
        steps, predictors = directions @ explained, directions @ projection.sample_duals
        responses = projection.sample_residual + steps[:, None] * predictors
        diagonals = projection.diagonal + predictors**2
        return cls(
            members[first], sizes, effects, directions, steps, predictors, responses, diagonals
        )


def selected_correlations(fit: Fit, selected: SelectedGenes) -> Floats:
    """Return each selected gene's outlier-corrected partial correlation with the response."""
    projection, roots = fit.projection, np.sqrt(selected.diagonals)
    lengths = np.sqrt(projection.squares + selected.steps**2)
    predictors = selected.predictors / roots
    responses = selected.responses / roots / lengths[:, None]
    correlations = without_outliers(
        selected.steps / lengths, predictors, responses, projection.degrees_of_freedom + 1
    )
    return fit.deflated(correlations, selected.leads)


def selected_p_values(fit: Fit, selected: SelectedGenes, correlations: Floats) -> Floats:
    """Return each selected gene's p-value, allowing for the choice among its transcripts."""
    choices = scipy.special.binom(
        fit.projection.spectrum.transcripts[selected.leads], selected.sizes
    )
    tails = correlation_tail(correlations, fit.projection.degrees_of_freedom, selected.sizes)
    return np.minimum(choices * tails, 1)


def left_out_errors(fit: Fit, selected: SelectedGenes, index: int) -> Floats:
    """Return the leave-one-out residuals of a gene and of the response, for a partial plot."""
    spectrum = fit.projection.spectrum
    scale = spectrum.scales[selected.leads[index]]
    unit = scale * selected.steps[index] / selected.effects[index]
    pair = np.array([unit * selected.predictors[index], selected.responses[index]])
    if ratio := spectrum.donor_ratio:  # whitening has shrunk the values, so restore their units
        sizes = np.bincount(spectrum.donors)[spectrum.donors]
        pair /= np.sqrt(np.mean(1 - ratio / (1 + ratio * sizes)))
    return pair / selected.diagonals[index]


def correlation_tail(
    correlations: Floats, degrees_of_freedom: Indices | int, terms: Indices | int = 1
) -> Floats:
    """Return the p-value of a multiple correlation with this many `terms`."""
    return scipy.special.betainc(
        degrees_of_freedom / 2, terms / 2, np.maximum(1 - correlations**2, 0)
    )


# Alternatives: the genes that could replace a selected gene in the model.

_MAX_OUTLIER_CHECKS = 1024


def alternatives(fit: Fit, selected: SelectedGenes, index: int, correlation: float) -> Indices:
    """Return the predictors of the other genes in a selected gene's credible set at `COVERAGE`.

    `correlation` is that of the selected gene `index` itself.
    """
    spectrum, lead, step = fit.projection.spectrum, selected.leads[index], selected.steps[index]

    # 1. Take the gene out of S. Its candidates are the predictors that then gain much.
    restored = selected.directions[index] @ fit.products
    gains = np.square(fit.scores + step * restored) / (fit.information + restored**2)
    is_candidate = gains - fit.scores**2 / fit.information >= constants.ALTERNATIVE_GAIN * step**2
    is_candidate[fit.projection.response.untested], is_candidate[lead] = False, True
    candidates = is_candidate.nonzero()[0]
    if candidates.size == 1:
        return NO_INDICES

    # 2. Weigh each gene by the likelihood with its candidates in this one's place.
    likelihoods = _candidate_likelihoods(
        fit, selected, index, correlation, candidates, restored[candidates]
    )
    groups, group_of = np.unique(spectrum.groups[candidates], return_inverse=True)
    weights = np.bincount(group_of, likelihoods * spectrum.gene_shares[candidates])

    # 3. Keep the likeliest genes, including any that tie with the last one needed.
    heaviest = np.sort(weights)[::-1]
    least = heaviest[np.searchsorted(np.cumsum(heaviest) / weights.sum(), constants.COVERAGE)]
    is_inside = (weights >= least * (1 - 1e-6)) & (groups != spectrum.groups[lead])
    order = np.argsort(-weights[group_of].astype(np.float32), kind="stable")
    return candidates[order][is_inside[group_of][order]]


def _candidate_likelihoods(
    fit: Fit,
    selected: SelectedGenes,
    index: int,
    correlation: float,
    candidates: Indices,
    restored: Floats,
) -> Floats:
    """Return the candidates' relative likelihoods. The larger ones are corrected for outliers."""
    projection, spectrum = fit.projection, fit.projection.spectrum
    is_lead = candidates == selected.leads[index]
    step = selected.steps[index]
    degrees_of_freedom = projection.degrees_of_freedom + 1
    length = np.sqrt(projection.squares + step**2)
    information = fit.information[candidates] + restored**2
    plain = (fit.scores[candidates] + step * restored) / np.sqrt(information) / length
    correlations = np.where(is_lead, correlation, fit.deflated(plain, candidates))
    likelihoods = _likelihoods(correlations, degrees_of_freedom)

    is_serious = likelihoods > constants.SERIOUS_ALTERNATIVE * likelihoods[is_lead]
    serious = np.flatnonzero(is_serious & ~is_lead)
    if not serious.size:
        return likelihoods
    serious = serious[np.argsort(-likelihoods[serious])[:_MAX_OUTLIER_CHECKS]]
    roots = np.sqrt(selected.diagonals[index])
    by_sample = projection.apply(spectrum.rotated[candidates[serious]]) @ spectrum.basis
    by_sample += np.outer(restored[serious], selected.predictors[index])
    predictors = by_sample / roots / np.sqrt(information[serious, None])
    corrected = without_outliers(
        plain[serious], predictors, selected.responses[index] / roots / length, degrees_of_freedom
    )
    correlations[serious] = fit.deflated(corrected, candidates[serious])
    return _likelihoods(correlations, degrees_of_freedom)


def _likelihoods(correlations: Floats, degrees_of_freedom: int) -> Floats:
    left = np.maximum(1 - correlations**2, 1e-8)
    return (left.min() / left) ** (degrees_of_freedom / 2)


# The tests

_BLOCK = 1024


@cache
def _outlier_check_threshold(degrees_of_freedom: int) -> float:
    return float(
        np.sqrt(
            1
            - scipy.special.betaincinv(degrees_of_freedom / 2, 0.5, constants.OUTLIER_CHECK_P_VALUE)
        )
    )


class GeneTests:
    """Each gene's test under a fit. Results name predictors by their row in the raw matrix."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.projection, self.spectrum = fit, fit.projection, fit.projection.spectrum
        self.selected = SelectedGenes.of(fit)
        response = self.projection.response
        near_genes = round(self.spectrum.gene_shares[response.neighbours].sum())
        self.genes = self.spectrum.genes - bool(response.own.size) - near_genes
        self._own_correlations = selected_correlations(fit, self.selected)
        self.p_values = selected_p_values(fit, self.selected, self._own_correlations)
        self.q_values = benjamini_hochberg(self.p_values, tests=self.genes)

    def of_selected(self, fdr: float, plots: bool = False) -> GroupTests:
        """Test the selected genes. Those with q up to `fdr` get alternatives, and any plots."""
        fit, selected = self.fit, self.selected
        leads, rows = selected.leads, self.spectrum.rows
        effects = self.selected.effects / self.spectrum.scales[leads]
        order = np.lexsort([-np.abs(self.selected.steps), self.p_values])
        wanted = {
            int(rows[leads[index]]): index for index in (self.q_values <= fdr).nonzero()[0].tolist()
        }
        return GroupTests(
            rows=rows[leads[order]],
            effects=effects[order],
            statistics=signed_z_scores(self.p_values, effects)[order],
            p_values=self.p_values[order],
            q_values=self.q_values[order],
            alternatives={
                row: rows[alternatives(fit, selected, index, self._own_correlations[index])]
                for row, index in wanted.items()
            },
            adjusted={
                row: left_out_errors(fit, selected, index) for row, index in wanted.items() if plots
            },
        )

    def _correlations(self, predictors: Indices) -> Floats:
        """Return unselected predictors' partial correlations with the response, given S."""
        fit, projection = self.fit, self.projection
        if projection.squares <= projection.response.squares_floor:
            return np.zeros(predictors.size)
        scores, information = fit.scores[predictors], fit.information[predictors]
        correlations = scores / np.sqrt(information * projection.squares)
        leaders = np.flatnonzero(
            np.abs(correlations) > _outlier_check_threshold(projection.degrees_of_freedom - 1)
        )
        for span in blocks(leaders.size, _BLOCK):
            block = leaders[span]
            directions = projection.directions_of(self.spectrum.rotated[predictors[block]])
            correlations[block] = robust_correlations([projection], directions)
        return fit.deflated(correlations, predictors)

    def strongest_of_genes(self, predictors: Indices) -> tuple[Indices, Floats]:
        """Return each gene's strongest among these unselected predictors, and its correlation."""
        correlations = self._correlations(predictors)
        order = np.argsort(-np.abs(correlations).astype(np.float32), kind="stable")
        best = one_for_each_gene(order, self.spectrum.groups[predictors])
        return predictors[best], correlations[best]

    def unselected(self) -> Indices:
        """Return the predictors of the genes that are tested but not selected."""
        groups = self.spectrum.groups
        is_open = ~np.isin(groups, groups[self.selected.leads])
        is_open[self.projection.response.untested] = False
        return np.flatnonzero(is_open)

    def _tested_as_next(self, predictors: Indices, correlations: Floats) -> GroupTests:
        """Test unselected predictors. Each q-value assumes that its gene is the next to enter.

        The step-up rule is not applied among them, since correlated genes would share their
        evidence.
        """
        fit, spectrum = self.fit, self.spectrum
        tails = correlation_tail(correlations, self.projection.degrees_of_freedom - 1)
        p_values = np.minimum(tails * spectrum.transcripts[predictors], 1)
        q_values = np.minimum(p_values * self.genes / (self.selected.leads.size + 1), 1)
        q_values[q_values <= constants.SEARCH_RATE] = 1  # selection rejected it, or S was full
        effects = fit.scores[predictors] / fit.information[predictors] / spectrum.scales[predictors]
        statistics = signed_z_scores(tails, effects)
        return GroupTests(spectrum.rows[predictors], effects, statistics, p_values, q_values, {})

    def of_unselected(
        self,
        predictors: Indices,
        fdr: float,
        correlations: Floats | None = None,
        plots: bool = False,
    ) -> GroupTests:
        """Test unselected predictors. Those with q up to `fdr` get alternatives, and any plots.

        Both come from the model with that one predictor added, at the same variances.
        """
        correlations = self._correlations(predictors) if correlations is None else correlations
        tests, model = self._tested_as_next(predictors, correlations), self.projection
        for position in np.flatnonzero(tests.q_values <= fdr):
            predictor, row = int(predictors[position]), int(tests.rows[position])
            members = [*model.members, predictor]
            projection = Projection(self.spectrum, model.response, members, model.ratio_index)
            fit = Fit.at(projection, self.fit.is_strict)
            selected = SelectedGenes.of(fit)
            index = selected.leads.tolist().index(predictor)
            candidates = alternatives(fit, selected, index, correlations[position])
            tests.alternatives[row] = self.spectrum.rows[candidates]
            if plots:
                tests.adjusted[row] = left_out_errors(fit, selected, index)
        return tests

    def unselected_discoveries(self, fdr: float) -> Indices:
        """Return the unselected predictors with q up to `fdr`. There are none at `SEARCH_RATE`."""
        if fdr <= constants.SEARCH_RATE:
            return NO_INDICES
        best, correlations = self.strongest_of_genes(self.unselected())
        return best[self._tested_as_next(best, correlations).q_values <= fdr]

    def discovered(self, fdr: float) -> Indices:
        """Return every predictor with q up to `fdr`."""
        selected = self.selected.leads[self.q_values <= fdr]
        return np.append(selected, self.unselected_discoveries(fdr))

    def of_leading(self, fdr: float) -> GroupTests:
        """Test the selected genes, and any other gene with q up to `fdr`."""
        further = self.of_unselected(self.unselected_discoveries(fdr), fdr)
        return _in_order(self.of_selected(fdr).followed_by(further))

    def of_all(self, fdr: float) -> GroupTests:
        """Test every gene by its strongest predictor. `fdr` only limits which get alternatives."""
        best, correlations = self.strongest_of_genes(self.unselected())
        rest = self.of_unselected(best, fdr, correlations, plots=True)
        return _in_order(self.of_selected(1.0, plots=True).followed_by(rest))


def _in_order(tests: GroupTests) -> GroupTests:
    """Sort by p-value, with the discoveries at the search's own rate first."""
    return tests.taken(np.lexsort([tests.p_values, tests.q_values > constants.SEARCH_RATE]))


def pooling_p_values(fit: Fit, tests: GroupTests) -> Floats:
    """Return conservative p-values for pooling over targets, which relies on the far tail.

    In the far tail, two null genes can make each other significant, or bias the variance ratio. So
    each gene must also be significant given only the stronger genes, with the variances fitted
    without it. `tests` has the strongest first. A gene with q over `SEARCH_RATE` gets infinity.
    """
    p_values, is_pooled = np.full(tests.rows.size, np.inf), tests.q_values <= constants.SEARCH_RATE
    if not is_pooled.any():
        return p_values
    spectrum, response = fit.projection.spectrum, fit.projection.response
    leads = spectrum.rows.searchsorted(tests.rows[is_pooled])
    correlations = stepwise_correlations(spectrum, response, leads.tolist())
    tails = correlation_tail(
        correlations, response.degrees_of_freedom(spectrum) - 1 - np.arange(leads.size)
    )
    p_values[is_pooled] = np.maximum(tests.p_values[is_pooled], tails * spectrum.transcripts[leads])
    return p_values


def selected_tests(
    spectrum: Spectrum, responses: Sequence[Response], fdr: float
) -> list[GroupTests]:
    """Fit each response, and test the genes selected for it and any other with q up to `fdr`."""
    tests = {index: GeneTests(fit).of_leading(fdr) for index, fit in fit_each(spectrum, responses)}
    return [tests[index] for index in range(len(responses))]
