"""Score new samples with a signature, and evaluate those scores against an outcome."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hdci.advice import target_warnings
from hdci.analysis.scores import ScoreEffect, interval_columns, measure_of_score, values_of
from hdci.analysis.signature import Signature
from hdci.common.arrays import Columns, Floats, Mask
from hdci.common.errors import InputError, some_of
from hdci.common.notices import Notice, counted, warning
from hdci.data.cohort import MIN_SAMPLES, build_cohort
from hdci.data.dataset import Dataset
from hdci.data.expression import read_new_samples
from hdci.data.features import Features
from hdci.data.stacking import matching_rows, rows_with_same_id
from hdci.data.transform import COUNTS, FORMULAS, LOGGED, MAX_LOG, scale_of
from hdci.formats import tsv
from hdci.formats.elements import ElementChoice
from hdci.formats.record import TableSource
from hdci.formats.samples import read_samples

_WARNING_SHARE, _MAX_MISSING_WEIGHT = 0.25, 0.7  # of the model's weight
_FAR = 2.0  # a sample's median |z|, which is about 0.7 on the model's own scale
_NO_RECORD = Notice(
    "The signature is from an earlier release and does not record its preprocessing, so that is "
    "guessed from the new table. Make the signature again to mend this."
)


def new_scores(
    signature: Signature,
    table: TableSource,
    config: Mapping[str, Any],
    rescale: bool,
    notices: list[Notice],
) -> Columns:
    """Return each sample's score. With `rescale`, genes are standardised within the new table."""
    written, features = read_new_samples(table, config, signature.features.ids)
    notices += features.notices
    values = _preprocessed(signature, written, features, config["transform"], rescale, notices)

    means, sds = signature.means, signature.sds
    if rescale:
        means, sds = _own_scale(values, table)
    deviations = ((values - means[:, None]) / sds[:, None])[signature.weights != 0]
    weights, genes = signature.weights[signature.weights != 0], np.array(signature.features.genes)
    is_missing = np.isnan(deviations)
    notices += _missing_genes_notice(
        genes[signature.weights != 0], weights, is_missing.all(axis=1), table, features
    )
    has_score = _has_enough(weights, is_missing, features.samples, notices)
    notices += _far_samples_warning(deviations[:, has_score], np.array(features.samples)[has_score])
    scores = np.where(has_score, weights @ np.nan_to_num(deviations), np.nan)
    return {"sample": features.samples, "score": scores}


def _model_rows(model: Features, values: Floats, features: Features, in_cohort: bool) -> Floats:
    """Return the table's values for the model's rows, with NaN for a row that it lacks.

    A row that matches only by its gene takes that gene's most expressed row. That is chosen for
    each sample, or with `in_cohort` once for the whole table.
    """
    rows = matching_rows(model, values, features)
    matched = np.where(rows[:, None] >= 0, values[rows], np.nan)
    if not in_cohort:
        by_gene = (rows >= 0) & (rows_with_same_id(model, features, len(values)) < 0)
        for index in np.flatnonzero(by_gene):
            matched[index] = np.fmax.reduce(
                values[features.rows_of_gene[features.genes[rows[index]]]]
            )
    return matched


def _preprocessed(
    signature: Signature,
    written: Floats,
    features: Features,
    transform: str,
    rescale: bool,
    notices: list[Notice],
) -> Floats:
    """Return the values of the model's rows, with the training preprocessing where it applies."""
    model, preprocessing = signature.features, signature.preprocessing
    if preprocessing is None:
        notices.append(_NO_RECORD)
        if np.median(signature.means) < MAX_LOG:
            written = _logged(written, transform, notices)
        return _model_rows(model, written, features, in_cohort=True)
    setting = preprocessing.transform.replace("median_difference", "median_ratio")
    if transform not in ("auto", setting):
        notices.append(Notice(f"`transform` takes the place of the model's own, {setting}."))
        return _model_rows(model, _logged(written, transform, notices), features, rescale)

    values = preprocessing.mask_missing(_model_rows(model, written, features, rescale))
    is_other = preprocessing.has_other_scale(values, signature.means) & (transform == "auto")
    is_present = ~np.isnan(values).all(axis=1)
    if not (is_other.all() or preprocessing.can_measure_depth(signature.reference[is_present])):
        notices.append(
            warning(
                "too few of the rows that measure a sample's depth are in both the signature and "
                "the table, so the scores may mean little. Keep every row of both: to shorten a "
                "model, set weights to 0."
            )
        )
    values[:, ~is_other] = preprocessing.apply(values[:, ~is_other], signature.reference)
    if is_other.any():
        text = (
            f"{some_of(np.array(features.samples)[is_other])} and the training table, which ran "
            f"from {preprocessing.lowest:,.4g} to {preprocessing.highest:,.6g}, are not both "
            "logged or both unlogged. So the model's own preprocessing was not applied to them."
        )
        notices.append(Notice(text) if rescale else warning(text))
        logged = _logged(written[:, is_other], transform, notices)
        values[:, is_other] = _model_rows(model, logged, features, rescale)
    return values


def _logged(values: Floats, transform: str, notices: list[Notice]) -> Floats:
    """Return a table's values on the log scale, with the transform inferred from that table."""
    if transform == "median_ratio":
        raise InputError(
            "The model has no reference for the median of ratios, which would make a sample's "
            "score depend on the other samples. Unset `transform`, or set it to log2cpm."
        )
    if transform == "auto":
        transform = {LOGGED: "none", COUNTS: "log2cpm"}.get(scale_of(values), "log2")
    if transform == "none":
        return values
    formula = FORMULAS[transform]
    notices.append(Notice(f"The values were taken to {formula}. `transform` overrules this."))
    if transform == "log2cpm":
        values = values * 1e6 / np.maximum(np.nansum(values, axis=0), 1e-100)
    return np.log2(np.maximum(values, 0) + 1)


def _own_scale(values: Floats, table: TableSource) -> tuple[Floats, Floats]:
    """Return each row's mean and standard deviation, which is NaN if the row is constant."""
    if values.shape[1] < MIN_SAMPLES:
        raise InputError(
            f"{table} has {counted(values.shape[1], 'sample')}, and `rescale` needs at least "
            f"{MIN_SAMPLES} to measure each gene's mean and spread. Leave it out."
        )
    known = np.ma.masked_invalid(values)
    sds = known.std(axis=1, ddof=1).filled(0)
    return known.mean(axis=1).filled(0), np.where(sds > 1e-12, sds, np.nan)


def _missing_shares(weights: Floats, is_missing: Mask) -> tuple[Floats, Floats]:
    """Return the share of the absolute weights that is missing, and that of the squared weights.

    Thousands of small weights outweigh one strong gene in a sum, but not in a sum of squares.
    """
    sizes, squares = np.abs(weights), weights**2
    return sizes @ is_missing / sizes.sum(), squares @ is_missing / squares.sum()


def _missing_genes_notice(
    genes: np.ndarray, weights: Floats, is_absent: Mask, table: TableSource, features: Features
) -> list[Notice]:
    """Report the weight of the genes that the table lacks. Raise an error if it is too large."""
    if not is_absent.any():
        return [Notice(f"{table} has every gene of the model.")]
    share, share_of_squares = _missing_shares(weights, is_absent)
    missing_genes = [genes[index] for index in np.argsort(-np.abs(weights)) if is_absent[index]]
    problem = (
        f"{table} lacks {len(missing_genes):,} of the model's {len(genes):,} genes, which hold "
        f"{share:.0%} of its weight. The heaviest are {some_of(missing_genes[:5])}."
    )
    if share > _MAX_MISSING_WEIGHT and share_of_squares > _MAX_MISSING_WEIGHT:
        raise InputError(
            f"{problem} Too little of the model is left. The table's rows are such as "
            f"{some_of(features.ids[:3])}. Name them with `id_table`, or fit the model again with "
            "the genes that both tables have as `regulators`."
        )
    text = f"{problem} Each counts as its mean."
    is_much = share > _WARNING_SHARE or share_of_squares > _WARNING_SHARE
    return [warning(text) if is_much else Notice(text)]


def _has_enough(
    weights: Floats, is_missing: Mask, samples: list[str], notices: list[Notice]
) -> Mask:
    """Return a mask of the samples that can be scored, with notices about missing values."""
    shares, shares_of_squares = _missing_shares(weights, is_missing)
    has_enough, names = shares_of_squares <= _MAX_MISSING_WEIGHT, np.array(samples)
    if not has_enough.all():
        notices.append(
            warning(
                f"these samples lack the genes that hold over {_MAX_MISSING_WEIGHT:.0%} of the "
                f"model's squared weight, so their score is NA: {some_of(names[~has_enough])}."
            )
        )
    has_own_missing = has_enough & is_missing[~is_missing.all(axis=1)].any(axis=0)
    if has_own_missing.any():
        largest = np.maximum(shares, shares_of_squares)
        worst_first = [
            index for index in np.argsort(-largest, kind="stable") if has_own_missing[index]
        ]
        listed = some_of(f"{names[index]} ({shares[index]:.1%})" for index in worst_first)
        text = (
            "a missing value counts as the gene's mean. These samples have some, and lack this "
            f"share of the model's weight: {listed}."
        )
        is_much = largest[worst_first[0]] > _WARNING_SHARE
        notices.append(warning(text) if is_much else Notice(f"A{text[1:]}"))
    return has_enough


def _far_samples_warning(deviations: Floats, samples: np.ndarray) -> list[Notice]:
    distances = np.nanmedian(np.abs(deviations), axis=0) if samples.size else np.empty(0)
    is_far = distances > _FAR
    if not is_far.any():
        return []
    return [
        warning(
            f"these samples are on another scale than the model: {some_of(samples[is_far])}. A "
            f"usual value of theirs lies {np.median(distances[is_far]):.1f} standard deviations "
            "from the model's mean, so their scores may mean little. For a cohort from another "
            "platform, add --rescale (in Python, rescale=True)."
        )
    ]


def evaluation_table(
    scores: Columns,
    sample_table: TableSource,
    outcome: str,
    config: Mapping[str, Any],
    notices: list[Notice],
) -> Columns:
    """Return one row: how well the scores predict an outcome, and their ratio given covariates."""
    has_score = ~np.isnan(scores["score"])
    names, values = np.array(scores["sample"])[has_score].tolist(), scores["score"][has_score]
    if len(names) < MIN_SAMPLES:
        raise InputError(
            f"Only {counted(len(names), 'sample')} can be scored, and at least {MIN_SAMPLES} "
            "are needed to judge a signature. Give a larger cohort."
        )
    wanted = ElementChoice(config["samples_element"], "samples_element")
    samples = read_samples(sample_table, config["encoding"], config["element"], wanted)
    cohort = build_cohort(names, samples, config["covariates"], config["donor"])
    # The score is the data set's only row, under a name that no sample field has.
    features = Features(["hdci's score"], [""], ["symbol"], names, [])
    dataset = Dataset.matched(values[None], features, samples, cohort)
    target = dataset.outcome(outcome)
    notices += [*dataset.notices, *target.notices, *target_warnings(dataset, target)]
    dataset = dataset.for_target(target)
    score, level = dataset.cohort.select(values), config["level"]
    estimates = measure_of_score(dataset, target, score, level)
    row = {"samples": score.size, **values_of(estimates), **interval_columns(estimates)}
    return tsv.from_records([row | ScoreEffect.of(dataset, target, score).columns(level)])
