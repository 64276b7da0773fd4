"""The three levels of an answer: discoveries, gene modules, and each gene alone."""

import re

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import hdci
from hdci.analysis.univariate import Ratios
from tests.cohorts import CELL_CYCLE, prognostic_cohort

SURVIVAL = "survival(days,died)"
X, FIELDS = prognostic_cohort(2)  # one in which no gene stands in for its module
STUDY = hdci.Study(X, samples=FIELDS, covariates="age")


def page_of(answer, folder):
    answer.report(folder / "page.html")
    page = (folder / "page.html").read_text()
    for anchor in re.findall(r'href="#(?!gene=)([^"]+)"', page):  # the look-up answers the others
        assert f'id="{anchor}"' in page
    return page


def test_a_shared_signal_is_answered_by_its_module(tmp_path):
    answer = STUDY.discover(outcome=SURVIVAL)
    module = answer.modules.iloc[0]
    assert answer.discoveries.empty and set(module.genes.split(",")) == set(CELL_CYCLE)
    assert module.q_value < 1e-4 and re.search("mitotic|cell (cycle|division)", module.term)
    assert repr(answer).startswith(f"1 gene module is associated with {SURVIVAL}")
    assert set(answer.associations.query("module == @module.module").id) == set(CELL_CYCLE)
    page = page_of(answer, tmp_path)
    assert "Hazard ratios of the significant modules" in page and "Kaplan–Meier curves" in page
    assert "no evidence that" not in page


def test_a_ratio_is_for_one_standard_deviation_given_the_covariates():
    answer = STUDY.discover(outcome=SURVIVAL)
    genes = answer.associations.set_index("id")
    for name in ("TOP2A", "ALK"):
        row = genes.loc[name]
        terms = np.column_stack([stats.zscore(X[name], ddof=1), FIELDS.age])
        fit = sm.PHReg(FIELDS.days, terms, FIELDS.died, ties="efron").fit()
        expected = np.exp([fit.params[0], *fit.conf_int()[0]])
        np.testing.assert_allclose(
            list(row[["ratio", "ratio_lower", "ratio_upper"]]), expected, 1e-3
        )


def test_a_discoverys_ratio_is_corrected_towards_one_and_holds_the_truth():
    answer = STUDY.discover(outcome="responded")
    found, alone = answer.discoveries.iloc[0], answer.associations.iloc[0]
    assert found.id == alone.id == "ALK" and repr(answer).startswith("1 gene predicts")
    assert found.ratio_lower < np.exp(-1.5) < found.ratio_upper
    assert alone.ratio <= found.ratio < 1 and found.ratio_note == ""


def test_a_discoverys_univariate_ratio_is_that_of_its_own_logistic_model():
    found = STUDY.discover(outcome="responded").discoveries.iloc[0]
    terms = np.column_stack([stats.zscore(X.ALK, ddof=1), FIELDS.age, np.ones(len(X))])
    fit = sm.Logit(FIELDS.responded.to_numpy(float), terms).fit(disp=0)
    expected = np.exp([fit.params[0], *fit.conf_int()[0]])
    np.testing.assert_allclose(list(found.filter(like="univariate_ratio")), expected, 1e-3)


@pytest.mark.parametrize("outcome", ["status", "survival(days,status)"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_separating_discovery_has_no_joint_ratio_and_an_open_interval(outcome, sign, tmp_path):
    risk = sign * X.PHOX2B
    fields = FIELDS.assign(status=(risk > risk.median()).astype(int), days=(-risk).rank())
    answer = hdci.Study(X, samples=fields).discover(outcome=outcome)
    found = answer.discoveries.set_index("id").loc["PHOX2B"]
    assert found.ratio_note == "separation"
    assert found[["ratio", "ratio_lower", "ratio_upper"]].isna().all()
    lower, upper = found.univariate_ratio_lower, found.univariate_ratio_upper
    assert (lower > 1 and upper == np.inf) if sign > 0 else (lower == 0 and upper < 1)
    assert answer.associations.ratio_note[0] == "separation"
    for text in (repr(answer), answer._repr_html_(), page_of(answer, tmp_path)):
        assert "ratio can be estimated for PHOX2B" in text
        assert ("or more" if sign > 0 else "or less") in text


def test_a_ratio_that_contradicts_its_effect_is_missing():
    logs = np.array([[1.0, 1.0], [0.5, 0.5], [1.5, 1.5]])
    ratios = Ratios.from_logs(logs, np.array([0.2, -0.2]), np.zeros(2, dtype=bool))
    assert ratios.notes == ["", "direction"]
    np.testing.assert_allclose(ratios[:3], np.exp(logs) * [1, np.nan])


def test_with_donors_no_univariate_ratio_contradicts_its_effect():
    donors = np.arange(len(X)) // 4
    chances = np.random.default_rng(0).random(donors.max() + 1)[donors]
    status = np.random.default_rng(1).random(len(X)) < chances
    fields = FIELDS.assign(patient=[f"P{x}" for x in donors], status=status.astype(int))
    genes = hdci.Study(X, samples=fields, donor="patient").discover(outcome="status").associations
    has_ratio = genes.ratio.notna()
    assert (np.log(genes.ratio) * genes.effect)[has_ratio].gt(0).all()
    assert set(genes.ratio_note[~has_ratio]) == {"direction"}


@pytest.mark.parametrize(
    ("table", "samples", "outcome"),
    [
        ("seqc/genes", "seqc/samples", "mycn_status"),
        ("laboratories/glioma_freije", "laboratories/glioma_freije.samples", "sex"),
        ("cohorts/rectum_a", "cohorts/rectum_a.samples", "sex"),
    ],
)
def test_real_outcomes_that_are_nearly_separated(shared, table, samples, outcome):
    study = hdci.Study(shared / f"data/{table}.tsv.gz", samples=shared / f"data/{samples}.tsv")
    found = study.discover(outcome=outcome).discoveries
    assert found.ratio.isna().all() and set(found.ratio_note) == {"separation"}
    for column in ("univariate_ratio_lower", "univariate_ratio_upper"):
        assert ((found[column] > 1) == (found.effect > 0)).all()


def test_the_covariates_and_the_genes_each_get_their_share_of_the_variance(tmp_path):
    table, fields = prognostic_cohort(3, n=400)
    noise = np.random.default_rng(0).standard_normal(len(table))
    # Age has 80% of the variance, ALK 15%, and the noise 5%.
    parts = stats.zscore(np.column_stack([fields.age, table.ALK, noise]))
    fields["load"] = parts @ np.sqrt([0.8, 0.15, 0.05])
    answer = hdci.Study(table, samples=fields, covariates="age").discover(outcome="load")
    by_age = sm.OLS(fields.load, sm.add_constant(fields.age)).fit().rsquared
    by_both = sm.OLS(fields.load, sm.add_constant(parts[:, :2])).fit().rsquared
    measures = answer.prediction.iloc[0]
    assert measures.r2_covariates == pytest.approx(by_age, abs=0.01)
    for text in (repr(answer), answer._repr_html_(), page_of(answer, tmp_path)):
        shares = re.search(r"covariates predict (\d+)% .* together add (\d+)%", text).groups()
        expected = [by_age, by_both - by_age]
        np.testing.assert_allclose(np.array(shares, dtype=float) / 100, expected, atol=0.02)


def test_a_second_cohorts_covariates_get_their_own_share():
    (table, fields), (second, second_fields) = prognostic_cohort(3), prognostic_cohort(4)
    for genes, each in ((table, fields), (second, second_fields)):
        noise = np.random.default_rng(len(each)).standard_normal(len(each))
        each["load"] = stats.zscore(each.age) + stats.zscore(genes.ALK) + noise
    study = hdci.Study(
        table, samples=fields, covariates="age", validation=second, validation_samples=second_fields
    )
    answer = study.discover(outcome="load")
    by_age = sm.OLS(second_fields.load, sm.add_constant(second_fields.age)).fit().rsquared_adj
    assert answer.validation.r2_covariates[0] == pytest.approx(by_age, abs=1e-5)
    assert f"There, the covariates predict {by_age:.0%} of its variance" in repr(answer)


def test_there_is_no_evidence_only_if_no_level_has_an_answer(tmp_path):
    table, fields = prognostic_cohort(0)
    answer = hdci.Study(table, samples=fields).discover(outcome="noise")
    assert min(answer.modules.q_value.min(), answer.associations.q_value.min()) > 0.1
    page = page_of(answer, tmp_path)
    assert "no evidence that these genes predict noise" in repr(answer)
    assert 'id="modules"' not in page and 'id="alone"' not in page


def test_all_targets_share_the_modules_and_a_gene_is_no_part_of_its_own():
    of_outcome = STUDY.discover(outcome=SURVIVAL).modules.set_index("module")
    answer = STUDY.discover("TOP2A")
    of_gene = answer.modules.set_index("module")
    assert of_gene.ratio.isna().all() and "TOP2A" not in set(answer.associations.id)
    assert len(of_gene) == len(of_outcome) == 2
    for name, genes in of_outcome.genes.items():
        assert of_gene.genes[name].split(",") == [x for x in genes.split(",") if x != "TOP2A"]


@pytest.mark.parametrize("direction", [1, -1])
def test_a_second_cohort_tests_what_is_significant_in_its_direction(direction):
    second, fields = prognostic_cohort(1)
    second[CELL_CYCLE] = 8 + direction * (second[CELL_CYCLE] - 8)
    study = hdci.Study(X, samples=FIELDS, validation=second, validation_samples=fields)
    answer = study.discover(outcome=SURVIVAL)
    assert answer.modules.replicated[0] == (direction == 1)
    for table in (answer.modules, answer.associations):
        assert table.validation_p_value.notna().equals(table.q_value <= 0.1)


def test_a_real_cohort_with_no_discovery_has_modules(shared):
    folder = shared / "data/laboratories"
    study = hdci.Study(
        folder / "glioma_freije.tsv.gz", samples=folder / "glioma_freije.samples.tsv"
    )
    answer = study.discover(outcome="survival(time,event)")
    assert (
        answer.discoveries.empty
        and "gene modules are associated with" in repr(answer).splitlines()[0]
    )
    assert (answer.associations.q_value <= 0.1).sum() > 1000
