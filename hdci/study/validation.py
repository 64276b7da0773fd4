"""Does a target's list hold in a second cohort, and how well does its model predict there?"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from hdci.common.arrays import Floats, Indices
from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.inference.mixed import Replication, replicate
from hdci.inference.multiple_testing import combined_p_values
from hdci.study.alone import Regressions
from hdci.study.claims import Claims
from hdci.study.dataset import Dataset
from hdci.study.findings import mixed_response
from hdci.study.scores import Scores
from hdci.study.signatures import Signatures
from hdci.study.targets import GENE, Target

_FEWEST_OF_A_MODULE = 3


@dataclass(frozen=True)
class Validation:
    """A list's tests in one second cohort. `sd_ratios` turn them to the first cohort's units."""

    replication: Replication
    genes: list[str]
    sd_ratios: Floats
    scores: Scores
    notices: list[Notice]

    @property
    def in_first_units(self) -> Replication:
        tests, units = self.replication, self.sd_ratios
        return tests._replace(effects=tests.effects * units, errors=tests.errors * units)


@dataclass(frozen=True)
class Validations:
    """A list's tests in `each` second cohort, under its name, and in all of them together."""

    each: dict[str, Validation]

    @cached_property
    def together(self) -> Replication:
        """The combined tests, in the first cohort's units. Precise effects weigh more."""
        parts = [validation.in_first_units for validation in self.each.values()]
        if len(parts) == 1:
            return parts[0]
        weights = np.array([x.scores.target.weight() for x in self.each.values()])
        precisions = np.array([part.errors**-2.0 for part in parts])
        totals = np.nansum(precisions, axis=0)
        totals[totals == 0] = np.nan
        return parts[0]._replace(
            effects=np.nansum(precisions * [part.effects for part in parts], axis=0) / totals,
            errors=totals**-0.5,
            p_values=combined_p_values(np.array([part.p_values for part in parts]), weights),
        )

    @property
    def genes(self) -> list[str]:
        """The genes that were tested for each discovery, with semicolons between."""
        by_discovery = zip(*(each.genes for each in self.each.values()), strict=True)
        return [";".join(dict.fromkeys(filter(None, genes))) for genes in by_discovery]

    @property
    def measures(self) -> dict[str, float]:
        """The mean of the cohorts' measures of prediction, weighted by their samples."""
        parts = [validation.scores for validation in self.each.values()]
        sizes = [len(part.samples) for part in parts]
        return {
            name: float(np.average([part.measures[name] for part in parts], weights=sizes))
            for name in parts[0].measures
        }

    @property
    def notices(self) -> list[Notice]:
        is_only = len(self.each) == 1
        return [
            notice.about(f"In {'the second cohort' if is_only else name}")
            for name, validation in self.each.items()
            for notice in validation.notices
        ]


@dataclass(frozen=True)
class Cohorts:
    """Two cohorts. `rows` has the second's row for each of the first's, or −1."""

    first: Dataset
    second: Dataset
    rows: Indices
    source: str

    def counterpart(self, target: Target) -> Target:
        """Return the same target in the second cohort."""
        second = self.second
        if target.kind != GENE and second.samples is None:
            raise InputError(
                f"Set `validation_samples` to a table with {target.name} for {self.source}."
            )
        try:
            if target.kind != GENE:
                return second.outcome(target.name, first=target)
            row = self.rows[target.row]
            return second.target(
                second.features.ids[row] if row >= 0 else self.first.features.genes[target.row]
            )
        except InputError as error:
            raise InputError(
                f"The second cohort, {self.source}, cannot test {target.name}. {error} Or leave "
                "that target out, or unset `validation`."
            ) from None

    def validate(self, target: Target, claims: Claims) -> Validation:
        theirs = self.counterpart(target)
        second = self.second.seen_by(theirs)
        choices = [
            {
                int(self.rows[row]): sign
                for row, sign in zip(rows, signs, strict=True)
                if self.rows[row] >= 0
            }
            for rows, signs in zip(claims.sets, claims.signs, strict=True)
        ]
        tests = replicate(
            second.spectrum, mixed_response(second, theirs), choices, np.sign(claims.effects)
        )
        genes = [second.features.genes[row] if row >= 0 else "" for row in tests.rows]
        notices = [
            Notice(each.text.removeprefix(f"{target.name}: "), each.level)
            for each in theirs.notices
            if target.kind != GENE
        ]
        scores = self._scores(second, theirs, claims, tests)
        return Validation(tests, genes, claims.sd_ratios, scores, notices)

    def p_values_alone(self, target: Target, signatures: Signatures, signs: Floats) -> Floats:
        """Test each module or gene in the second cohort, in its sign's direction; NaN if absent."""
        theirs = self.counterpart(target)
        second = self.second.seen_by(theirs)
        moved = replace(signatures, rows=self.rows[signatures.rows])
        present = moved.scorable(second.matrix, second.own_rows(theirs))
        statistics = Regressions(second, theirs).associations(present.scores(second.matrix))[0]
        has_enough = present.sizes >= np.minimum(signatures.sizes, _FEWEST_OF_A_MODULE)
        return np.where(has_enough, scipy.special.ndtr(-signs * statistics), np.nan)

    def _scores(
        self, second: Dataset, theirs: Target, claims: Claims, tests: Replication
    ) -> Scores:
        """Apply the first cohort's model to genes that are standardised within the second."""
        rows, signs, matrix = self.rows[claims.rows], np.ones(claims.rows.size), second.matrix
        leads = claims.rows.searchsorted([each[0] for each in claims.sets])
        rows[leads], signs[leads] = tests.rows, np.nan_to_num(tests.signs)
        is_used = (
            (rows >= 0) & (matrix.column_of[rows] >= 0) & ~np.isin(rows, second.own_rows(theirs))
        )
        used, weights = rows[is_used], np.zeros((2, matrix.design.width))
        own = (claims.weights * signs)[:, is_used] * np.sign(matrix.scales[used])
        np.add.at(weights.T, matrix.column_of[used], own.T)
        from_genes = weights @ matrix.design.columns

        terms = second.cohort.term_values(self.first.cohort.terms, second.samples)
        from_covariates = claims.covariate_weights[0] + terms @ claims.covariate_weights[1:]
        scores = np.vstack([from_covariates, from_covariates + from_genes])
        # Another platform has another scale, so R² is the squared correlation.
        adjusted = matrix.design.adjust(second.response(theirs))
        lengths = np.linalg.norm(from_genes, axis=1) * np.linalg.norm(adjusted)
        correlations = from_genes @ adjusted / np.maximum(lengths, 1e-300)
        return Scores.of(second, theirs, scores, correlations * np.abs(correlations))
