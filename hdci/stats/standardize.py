"""From raw predictors to a design: adjusted, scaled, and with each distinct predictor once."""

from dataclasses import dataclass, field, replace

import numpy as np

from hdci.common.arrays import NO_INDICES, Floats, Indices, Mask, Texts
from hdci.common.errors import InputError
from hdci.common.notices import Notice, counted, warning
from hdci.common.parallel import fill_blocks
from hdci.solvers.design import Design, weighted_basis
from hdci.stats.donors import shuffled

MAX_MISSING = 0.2
# `Standardized.column_of` for a row that is not fitted.
CONSTANT, EXPLAINED, MISSING, UNLISTED, NEIGHBOUR = -1, -2, -3, -4, -5
REASONS = {
    CONSTANT: "constant",
    EXPLAINED: "fully explained by the covariates",
    MISSING: f"more than {MAX_MISSING:.0%} of values are missing",
    UNLISTED: "not among the regulators",
    NEIGHBOUR: "a neighbour of the target",
}
# A row with no reads in this share of the samples has few in the rest, and is mostly count noise.
_FLOORED_SHARE = 0.05
_CHANCE_TIES = 2  # rounding alone may give this many samples a row's lowest value
# A floored row's weight in the mixed model's K. It is not 0, since such rows share a pattern too.
_FLOORED_WEIGHT = 0.05
# The weighting applies only if floored and other rows each make up at least this share.
_MIN_KIND = 0.1
_BLOCK = 256  # rows at a time: few enough to stay in the cache


def no_predictors(column_of: Indices, target: str = "") -> InputError:
    """Return the error for a design with no predictors, with the reasons in `column_of`."""
    if set(column_of[column_of < 0].tolist()) == {CONSTANT} and not target:
        return InputError("No predictor varies between samples, so there is nothing to fit.")
    reasons = [
        f"{counted(count, 'row')}: {reason}"
        for code, reason in REASONS.items()
        if (count := np.sum(column_of == code))
    ]
    hint = "Use a table with more genes."
    if MISSING in column_of:
        hint = "Leave out the samples with the most missing values, with `exclude_columns`."
    but = f" but {target}" if target else ""
    why = f" ({'; '.join(reasons)})" if reasons else ""
    return InputError(f"No gene{but} can be fitted{why}. {hint}")


@dataclass(frozen=True)
class Standardized:
    """A design, and how each raw row maps to it.

    Attributes
    ----------
    column_of : (rows,) array
        The row's predictor in the design, or a key of `REASONS`.
    scales : (rows,) array
        The adjusted row is this multiple of its predictor. It is negative for a mirror image.
    floored
        The rows that are near the detection floor, by `is_floored`.
    """

    design: Design
    column_of: Indices
    scales: Floats
    floored: Indices = field(default_factory=NO_INDICES.copy)

    def kernel_weights(self, rows: Indices) -> Floats:
        """Return the weight of each of `rows` in the kernel K, the samples' similarity matrix.

        Standardised, a floored row's noise is as large as an expressed row's signal. Thousands of
        them would hide what the expressed genes share, and so inflate those genes' statistics.
        """
        is_among_floored = np.isin(rows, self.floored)
        floored = int(is_among_floored.sum())
        if min(floored, rows.size - floored) < _MIN_KIND * rows.size:
            return np.ones(rows.size)
        return np.where(is_among_floored, _FLOORED_WEIGHT, 1.0)


@dataclass(frozen=True)
class Regression:
    """A regression of a response on some rows of a `Standardized`, with those rows' `names`."""

    design: Design
    response: Floats
    names: Texts
    column_of: Indices
    scales: Floats

    @classmethod
    def on(
        cls, matrix: Standardized, response: Floats, rows: Indices, names: Texts
    ) -> "Regression":
        column_of = matrix.column_of[rows]
        if not (column_of >= 0).any():
            raise no_predictors(column_of)
        design = matrix.design.without(np.setdiff1d(np.arange(matrix.design.width), column_of))
        return cls(design, design.adjust(response), names, column_of, matrix.scales[rows])

    def with_response(self, response: Floats) -> "Regression":
        return replace(self, response=self.design.adjust(response))

    def shuffled_response(self, rng: np.random.Generator) -> Floats:
        """Return a permutation of the response, which nothing predicts."""
        return shuffled(self.response, self.design.donors, rng)

    def first_rows(self) -> Indices:
        """For each predictor in the design, the row that it is reported on, or −1."""
        columns, rows = np.unique(self.column_of, return_index=True)
        first = np.full(self.design.width, -1)
        first[columns[columns >= 0]] = rows[columns >= 0]
        return first

    def copies(self) -> Indices:
        """For each predictor in the design, how many rows it stands for."""
        return np.bincount(self.column_of[self.column_of >= 0], minlength=self.design.width)


def share_at_floor(values: Floats) -> Floats:
    """Return the share of each row's known values at its minimum, which usually means no reads."""
    lowest = np.fmin.reduce(values, axis=-1, keepdims=True)
    return np.sum(values == lowest, axis=-1) / np.maximum(np.sum(~np.isnan(values), axis=-1), 1)


def is_floored(values: Floats) -> Mask:
    """For each row, whether so many samples have its lowest value that it is near the floor."""
    return share_at_floor(values) > max(_FLOORED_SHARE, _CHANCE_TIES / values.shape[-1])


def barely_expressed_warning(name: str, values: Floats) -> list[Notice]:
    share = share_at_floor(values)
    if share <= 0.5:
        return []
    return [
        warning(
            f"{name} is barely expressed: {share:.0%} of the samples have its lowest value. "
            "Little can be learnt about it, and a discovery may rest on a few samples."
        )
    ]


def fingerprints(columns: Floats) -> Floats:
    """Return a hash of each predictor: a random projection, which ignores the predictor's sign."""
    probe = np.random.default_rng(0).standard_normal(columns.shape[1])
    return np.abs(columns @ probe) / np.linalg.norm(probe)


def _first_equal(columns: Floats, fitted: Indices) -> tuple[Indices, Floats]:
    """For each row, the first row equal to it up to sign, and that sign."""
    first, signs = np.arange(len(columns)), np.ones(len(columns))
    keys = fingerprints(columns)[fitted]
    order = np.argsort(keys)
    gaps = np.flatnonzero(np.diff(keys[order]) > 1e-8) + 1
    starts, stops = np.append(0, gaps), np.append(gaps, keys.size)
    for start, stop in np.column_stack([starts, stops])[stops - starts > 1]:
        run = np.sort(fitted[order[start:stop]])
        while run.size > 1:
            head, rest = columns[run[0]], columns[run]
            sign = np.sign(rest @ head)
            equal = np.abs(rest * sign[:, None] - head).max(axis=1) < 1e-8
            first[run[equal]], signs[run[equal]] = run[0], sign[equal]
            run = run[~equal]
    return first, signs


def unpenalised_terms(samples: int, covariates: Floats | None) -> Floats:
    terms = np.ones((1, samples))
    if covariates is not None:
        terms = np.vstack([terms, (covariates - covariates.mean(axis=0)).T])
    return weighted_basis(terms, np.full(samples, 1 / samples))


def standardize(
    values: Floats, covariates: Floats | None = None, donors: Indices = NO_INDICES
) -> Standardized:
    """Standardise the rows of `values` (rows × samples), after regressing out the covariates.

    A missing value takes its row's mean, unless the row has too many.
    """
    rows, samples = values.shape
    free = unpenalised_terms(samples, covariates)
    columns, scales = np.empty((rows, samples)), np.ones(rows)
    column_of = np.zeros(rows, dtype=np.int64)
    is_at_floor = np.zeros(rows, dtype=bool)

    def adjust(span: slice) -> None:
        is_at_floor[span] = is_floored(values[span])
        block, missing = columns[span], ~np.isfinite(values[span])
        block[:] = values[span]
        block[missing] = 0
        means = block.sum(axis=1) / np.maximum(samples - missing.sum(axis=1), 1)
        block -= means[:, None]
        block[missing] = 0
        sd = np.sqrt(np.mean(block**2, axis=1))
        block -= (block @ free.T / samples) @ free
        residual_sd = np.sqrt(np.mean(block**2, axis=1))
        column_of[span] = np.select(
            [
                missing.mean(axis=1) > MAX_MISSING,
                sd <= 1e-12 * np.abs(means),
                residual_sd <= 1e-8 * sd,
            ],
            [MISSING, CONSTANT, EXPLAINED],
        )
        scales[span] = np.where(column_of[span] == 0, residual_sd, 1)
        block /= scales[span, None]

    fill_blocks(adjust, rows, _BLOCK)
    fitted = np.flatnonzero(column_of == 0)
    first_equal, signs = _first_equal(columns, fitted)
    distinct = fitted[first_equal[fitted] == fitted]
    column_of[fitted] = np.searchsorted(distinct, first_equal[fitted])
    unmoved = int(np.sum(distinct == np.arange(distinct.size)))
    for first in range(unmoved, distinct.size, _BLOCK):  # in place, to spare a second matrix
        kept = distinct[first : first + _BLOCK]
        columns[first : first + kept.size] = columns[kept]
    design = Design.of(columns[: distinct.size], free, donors)
    return Standardized(design, column_of, scales * signs, np.flatnonzero(is_at_floor))


def standardize_rows(
    values: Floats, covariates: Floats | None, donors: Indices, rows: Indices
) -> Standardized:
    """Standardise `rows` alone. The other rows keep their numbers, and are not fitted."""
    subset = standardize(values[rows], covariates, donors)
    column_of, scales = np.full(len(values), UNLISTED), np.ones(len(values))
    column_of[rows], scales[rows] = subset.column_of, subset.scales
    return Standardized(subset.design, column_of, scales, rows[subset.floored])
