"""Scoring new samples with a signature, and judging it, against formulas and statsmodels."""

import io
import re
import tarfile
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy
import statsmodels.api as sm

import hdci
from hdci.common.files import ROOT
from tests.cohorts import HDCI, execute, prognostic_cohort, table

SURVIVAL = "survival(days,died)"


@pytest.fixture(scope="module")
def signature():
    X, fields = prognostic_cohort(0, 180)
    return hdci.Study(X, samples=fields).discover(outcome=SURVIVAL).signature


def test_a_patient_scores_the_same_alone_and_by_hand(signature):
    X, fields = prognostic_cohort(5)
    scores = hdci.predict(signature, X).set_index("sample").score
    model = signature.set_index("id")
    np.testing.assert_allclose(scores, (X[model.index] - model["mean"]) / model.sd @ model.weight)
    assert hdci.predict(signature, X.iloc[[3]]).score[0] == pytest.approx(scores.iloc[3])
    assert sm.PHReg(fields.days, scores, fields.died).fit().tvalues[0] > scipy.stats.norm.isf(0.001)


def test_rescaled_scores_are_the_second_cohorts():
    X2, _fields2 = prognostic_cohort(5)
    study = hdci.Study(prognostic_cohort(0, 180)[0], validation=X2)
    answer = study.discover("MYCN")
    ours = hdci.predict(answer.signature, 2 * X2 + 5, rescale=True).score
    assert np.corrcoef(ours, answer.validation_scores.score)[0, 1] == pytest.approx(1)


def test_lacking_genes_and_another_scale_are_told(signature):
    X = prognostic_cohort(5)[0]
    share = signature.weight[:15].abs().sum() / signature.weight.abs().sum()
    with pytest.warns(UserWarning) as caught:
        hdci.predict(signature, X.drop(columns=signature.id[:15]))
    assert re.search(f"lacks 15 of .* {share:.0%} of its weight", str(caught[0].message))
    with pytest.raises(hdci.InputError, match="Too little of the model is left"):
        hdci.predict(signature, X[signature.id[-20:]])
    with pytest.warns(UserWarning, match="on another scale"):
        hdci.predict(signature, X + 6)


def test_the_predict_command_takes_one_patients_counts(tmp_path):
    counts = (2 ** prognostic_cohort(1)[0]).round().T.rename_axis("gene")
    counts.to_csv(tmp_path / "all.tsv", sep="\t")
    counts.iloc[:, [2]].to_csv(tmp_path / "one.tsv", sep="\t")
    execute([*HDCI, *["discover", "all.tsv", "--target", "MYCN", "--signature", "s.tsv"]], tmp_path)
    for name in ("all", "one"):
        execute([*HDCI, "predict", "s.tsv", f"{name}.tsv", "--out", f"{name}.out"], tmp_path)
    assert table(tmp_path / "one.out").score[0] == table(tmp_path / "all.out").score[2]
    wrong = execute([*HDCI, "predict", "all.tsv", "one.tsv"], tmp_path, succeeds=False)
    assert "all.tsv has no column id" in wrong.stderr


# Every kind of table, with what training decides for it


def logged(seed=0, samples=90, genes=300):
    rng = np.random.default_rng(seed)
    values = rng.normal(6, 2, genes) + 0.7 * rng.standard_normal((samples, genes))
    values[:, :3] = 8 + rng.standard_normal((samples, 3))
    return pd.DataFrame(values).add_prefix("G").rename(index="S{}".format)


def counts(X):
    rng = np.random.default_rng(1)
    reads = rng.poisson(2**X * rng.uniform(1, 6, (len(X), 1)))
    return pd.DataFrame(reads, X.index, X.columns)


def with_dominant_gene(X):
    reads = counts(X)
    shares = np.random.default_rng(2).lognormal(-0.4, 1.2, len(X))
    return reads.assign(G10=(shares * reads.sum(axis=1)).astype(int))


def with_missing(X, value):
    return X.mask(np.random.default_rng(3).random(X.shape) < 0.02, value)


KINDS = {
    "logged": (lambda X: X, "auto", "none"),
    "with a code for missing": (lambda X: with_missing(X, -999), "auto", "none"),
    "unlogged": (lambda X: 2**X, "auto", "log2"),
    "unlogged, and left so": (lambda X: 2**X, "none", "none"),
    "counts": (counts, "auto", "log2cpm"),
    "fractional counts": (lambda X: counts(X) * 1.013, "log2cpm", "log2cpm"),
    "counts with a dominant gene": (with_dominant_gene, "auto", "median_ratio"),
    "logged counts": (lambda X: np.log2(counts(X) + 1), "auto", "log2cpm"),
    "natural logs of counts": (lambda X: np.log1p(counts(X)), "auto", "log2cpm"),
    "unequal loading": (
        lambda X: X.add(np.arange(len(X)) % 3, 0),
        "median_ratio",
        "median_difference",
    ),
    "intensities with zeros": (lambda X: with_missing(2 ** (X + 16), 0), "auto", "log2"),
}


@pytest.fixture(scope="module", params=KINDS)
def trained(request):
    """A table, its signature, and the training scores from the values that were fitted."""
    make, setting, expected = KINDS[request.param]
    X = logged()
    response = X.iloc[:, :3].sum(axis=1) + np.random.default_rng(4).normal(0, 0.5, len(X))
    with warnings.catch_warnings(action="ignore"):
        study = hdci.Study(make(X), samples=response.to_frame("response"), transform=setting)
        signature = study.discover(outcome="response").signature
    assert set(signature["transform"]) == {expected}
    dataset = study._data.dataset
    fitted = pd.DataFrame(dataset.values.T, columns=dataset.features.ids)
    model = signature.set_index("id")
    scores = ((fitted[model.index] - model["mean"]) / model.sd).fillna(0) @ model.weight
    return make(X), signature, scores


def scores_of(signature, new):
    with warnings.catch_warnings(action="ignore"):
        return hdci.predict(signature, new).set_index("sample").score


def test_the_training_table_gets_the_training_scores(trained, tmp_path):
    X, signature, expected = trained
    np.testing.assert_allclose(scores_of(signature, X), expected, atol=1e-3)
    # As a European Excel saves it, with other headings
    path = tmp_path / "signature.csv"
    signature.rename(columns=str.upper).to_csv(path, sep=";", decimal=",", index=False)
    np.testing.assert_allclose(scores_of(path, X), expected, atol=1e-3)


def test_a_score_depends_on_no_other_sample_and_no_unused_gene(trained):
    X, signature, _ = trained
    X = X.iloc[:12].copy()
    X.insert(X.shape[1], "G1", X["G4"], allow_duplicates=True)
    expected = scores_of(signature, X)
    alone = [scores_of(signature, X.iloc[[at]]).iloc[0] for at in (0, 5)]
    np.testing.assert_allclose(alone, expected.iloc[[0, 5]], rtol=1e-9)
    crowded = X.astype(float).assign(unused=1e7 * np.arange(12))
    crowded.iloc[6:] = crowded.iloc[6:] * 1000 + 0.5
    np.testing.assert_allclose(scores_of(signature, crowded)[:6], expected[:6], rtol=1e-9)


def test_each_sample_is_judged_by_what_it_lacks(signature):
    X = prognostic_cohort(5)[0].iloc[:4].copy()
    whole = hdci.predict(signature, X).score
    X.iloc[0] = np.nan
    X.loc[X.index[1], signature.id.iloc[-1]] = np.nan
    with pytest.warns(UserWarning, match="score is NA: C5_0[.]"):
        scores = hdci.predict(signature, X).score
    assert np.isnan(scores[0]) and scores[1] == pytest.approx(whole[1], abs=0.01)
    np.testing.assert_allclose(scores[2:], whole[2:])


def test_counts_for_a_model_of_logged_values_get_a_warning(signature):
    with pytest.warns(UserWarning) as caught:
        hdci.predict(signature, (2 ** prognostic_cohort(5)[0]).round())
    assert "not both logged or both unlogged" in str(caught[0].message)


@pytest.mark.parametrize(
    "columns",
    [
        ("Length", "EffectiveLength", "TPM", "NumReads"),
        ("length", "eff_length", "est_counts", "tpm"),
    ],
)
def test_one_patients_measures_need_a_choice(signature, tmp_path, columns):
    values = prognostic_cohort(5)[0].iloc[0]
    lengths = {name: 1000 + np.arange(values.size) for name in columns[:2]}
    measures = pd.DataFrame(lengths | {columns[2]: values, columns[3]: values + 0.1})
    measures.to_csv(path := tmp_path / "quant.tsv", sep="\t", index_label="Name")
    with pytest.raises(hdci.InputError, match="several measures of one sample"):
        hdci.predict(signature, path)
    assert hdci.predict(signature, path, sample_columns=columns[2])["sample"].tolist() == [
        columns[2]
    ]


def test_a_filtered_frame_keeps_its_patients_names(signature):
    X = prognostic_cohort(5)[0].rename_axis("sample").reset_index()
    assert hdci.predict(signature, X.iloc[[7, 3]])["sample"].tolist() == ["C5_7", "C5_3"]


def test_a_signature_of_format_5_is_read_with_a_notice(tmp_path, caplog):
    with tarfile.open(ROOT / "tests/pipeline/format5_results.tar.xz") as archive:
        names = {name.removeprefix("./"): name for name in archive.getnames()}
        old, X = (
            table(io.BytesIO(archive.extractfile(names[name]).read()))
            for name in ("results/MYCN/signature.tsv", "expression.tsv")
        )
    X, model = X.set_index(X.columns[0]).T, old.set_index("id")
    with caplog.at_level("INFO", "hdci"):
        scores = hdci.predict(old, X).score
    np.testing.assert_allclose(scores, (X[model.index] - model["mean"]) / model.sd @ model.weight)
    assert "does not record its preprocessing" in caplog.text


# Judging a signature

RATIO = ["score_ratio", "score_ratio_lower", "score_ratio_upper", "score_p_value"]


@pytest.mark.parametrize("outcome", [SURVIVAL, "responded", "noise"])
@pytest.mark.parametrize("covariates", [[], ["age"]])
def test_the_scores_ratio_is_that_of_statsmodels(signature, outcome, covariates):
    X, fields = prognostic_cohort(5)
    row = hdci.evaluate(signature, X, fields, outcome, covariates).iloc[0]
    score = hdci.predict(signature, X).set_index("sample").score
    terms = fields[covariates].assign(score=score / score.std())
    if outcome == SURVIVAL:
        fit = sm.PHReg(fields.days, terms, fields.died, ties="efron").fit()
    else:
        model = sm.OLS if outcome == "noise" else sm.Logit
        fit = model(fields[outcome].astype(float), sm.add_constant(terms)).fit(disp=0)
    logs = [np.asarray(fit.params)[-1], *np.asarray(fit.conf_int())[-1]]
    ratios = [np.nan] * 3 if outcome == "noise" else np.exp(logs)
    np.testing.assert_allclose(row[RATIO], [*ratios, np.asarray(fit.pvalues)[-1]], rtol=2e-3)
    assert row.samples == len(X)


def test_evaluating_a_second_cohort_gives_its_row_of_validation():
    (X, fields), (X2, fields2) = prognostic_cohort(0, 180), prognostic_cohort(5)
    study = hdci.Study(X, samples=fields, validation=X2, validation_samples=fields2)
    answer = study.discover(outcome=SURVIVAL)
    row = hdci.evaluate(answer.signature, X2, fields2, SURVIVAL, rescale=True)
    pd.testing.assert_frame_equal(row, answer.validation[row.columns], rtol=1e-6)


def test_freijes_signature_adds_nothing_to_age_and_grade(shared, tmp_path):
    freije, phillips = (shared / f"data/laboratories/glioma_{x}" for x in ("freije", "phillips"))
    outcome = ["--outcome", "survival(time,event)"]
    first = [f"{freije}.tsv.gz", "--samples", f"{freije}.samples.tsv", *outcome]
    execute([*HDCI, "discover", *first, "--signature", "s.tsv"], tmp_path)
    predict = [*HDCI, "predict", "s.tsv", f"{phillips}.tsv.gz", "--rescale", *outcome]
    assert "Add --samples and --evaluation" in execute(predict, tmp_path, False).stderr
    predict += ["--samples", f"{phillips}.samples.tsv", "--evaluation"]
    execute([*predict, "alone.tsv"], tmp_path)
    execute([*predict, "given.tsv", "--covariates", "age,grade"], tmp_path)
    alone, given = (table(tmp_path / name).iloc[0] for name in ("alone.tsv", "given.tsv"))
    assert alone.score_p_value < 0.01
    assert given[["score_ratio", "score_p_value"]].tolist() == pytest.approx([1.11, 0.51], abs=0.02)
