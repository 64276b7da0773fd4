"""Confounders, groups and pathways, against statsmodels and tables cut by hand."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.duration.survfunc import SurvfuncRight, survdiff
from statsmodels.stats.oneway import anova_generic

import hdci
from hdci.analysis.by_group import by_group_table
from hdci.common.arrays import NO_INDICES
from hdci.genes.identifiers import shared_location
from hdci.stats.heterogeneity import heterogeneity_p_values
from hdci.stats.performance import Sampling
from hdci.stats.survival import log_rank_p_value, median_survival
from tests.cohorts import CELL_CYCLE, prognostic_cohort

SURVIVAL = "survival(days,died)"
SETS = {"CYCLE": CELL_CYCLE, "ZINC": [f"ZNF{number}" for number in range(550, 580)]}


@pytest.fixture(scope="module")
def data():
    X, fields = prognostic_cohort(0, 180)
    fields["grade"] = pd.qcut(X[CELL_CYCLE].mean(axis=1), 3, ["low", "mid", "high"]).astype(str)
    fields["sex"] = np.resize(["F", "M", "M"], len(X))
    fields["patient_id"] = np.arange(len(X)) * 7
    fields["seen"] = pd.date_range("2020-01-01", periods=len(X)).astype(str)
    fields["months"] = (fields.days / 30).round(2)
    return X, fields


@pytest.fixture(scope="module")
def gmt(tmp_path_factory):
    path = tmp_path_factory.mktemp("sets") / "sets.gmt"
    path.write_text("".join(f"{name}\tna\t" + "\t".join(x) + "\n" for name, x in SETS.items()))
    return str(path)


def test_what_stays_beside_a_field_is_what_a_run_with_that_covariate_finds(data):
    X, fields = data
    answer = hdci.Study(X, samples=fields).discover(outcome=SURVIVAL)
    found = answer.confounders.set_index("field")
    assert found.index[0] == "grade"
    assert set(found.index) == {"grade", "sex", "age", "noise", "responded"}
    for name in ("grade", "age"):
        beside = hdci.Study(X, samples=fields, covariates=[name]).discover(outcome=SURVIVAL)
        assert found.genes_left[name] == beside.associations.q_value.le(0.1).sum()
    model = smf.phreg("days ~ grade", fields, status="died", ties="efron")
    gain = model.fit().llf - model.loglike(np.zeros(2))
    assert found.p_value["grade"] == pytest.approx(scipy.stats.chi2.sf(2 * gain, 2), rel=1e-3)


def test_a_fields_link_to_a_gene_is_the_f_test(data):
    X, fields = data
    found = hdci.Study(X, samples=fields, covariates=["age"]).discover("TOP2A").confounders
    without, with_it = (
        smf.ols(f"y ~ age{x}", fields.assign(y=X.TOP2A)).fit() for x in ("", "+sex")
    )
    assert "age" not in set(found.field)
    assert found.set_index("field").p_value["sex"] == pytest.approx(
        with_it.compare_f_test(without)[1]
    )


def test_grade_explains_the_gliomas_and_the_report_says_so_first(shared, tmp_path):
    stem = shared / "data/laboratories/glioma_freije"
    study = hdci.Study(f"{stem}.tsv.gz", samples=f"{stem}.samples.tsv")
    answer = study.discover(outcome="survival(time,event)")
    assert answer.confounders.set_index("field").genes_left["grade"] == 2
    answer.report(tmp_path / "page.html")
    opening = (tmp_path / "page.html").read_text().partition("<nav")[0]
    assert "Adjusting for grade takes the significant genes from 3,014 to 2." in opening
    assert "CIMP_status" not in opening, "it is blank in exactly the grade III tumours"


def test_a_field_is_judged_on_the_samples_that_have_it(data):
    X, fields = data
    has_it = fields.grade != "low"
    coin = pd.Series(np.resize(["heads", "tails"], len(X)), X.index).where(has_it)
    found = hdci.Study(X, samples=fields.assign(coin=coin)).discover("TOP2A").confounders
    row = found.set_index("field").loc["coin"]
    assert row.samples == has_it.sum()
    assert row.p_value == pytest.approx(smf.ols("TOP2A ~ coin", X.assign(coin=coin)).fit().f_pvalue)
    on_those = hdci.Study(X[has_it]).discover("TOP2A").associations
    assert row.genes_unadjusted == on_those.q_value.le(0.1).sum()


def test_other_codings_of_an_outcome_crowd_out_no_field_of_the_real_metadata(shared):
    seqc = shared / "data/seqc"
    study = hdci.Study(seqc / "genes.tsv.gz", samples=seqc / "GSE62564_series_matrix.txt.gz")
    recodings = {"a_efs_all", "b_os_all", "c_sex_all", "d_fav_all", "e_efs_hr", "f_os_hr"}
    of_gene = study.discover("CAMTA1").confounders.set_index("field")
    assert of_gene.genes_left["age"] >= 0 and not recodings & set(of_gene.index)
    of_survival = study.discover(outcome="survival(os day,os bin)").confounders
    assert "age" in set(of_survival.field) and not recodings & set(of_survival.field)


def test_a_gene_as_a_covariate_equals_its_values_as_a_field(data):
    X, fields = data
    ours = hdci.Study(X, covariates=["gene:CDK1"]).discover("TOP2A")
    by_hand = hdci.Study(X.drop(columns="CDK1"), samples=fields.assign(c=X.CDK1), covariates=["c"])
    pd.testing.assert_frame_equal(ours.gene_tests, by_hand.discover("TOP2A").gene_tests, rtol=1e-6)
    with pytest.raises(hdci.InputError, match=r"Covariate 'CDK111' is not in.*CDK1"):
        hdci.Study(X, covariates=["gene:CDK111"]).discover("TOP2A")


def test_a_gene_as_a_covariate_in_several_cohorts():
    tables = [prognostic_cohort(seed)[0] for seed in range(3)]
    answer = hdci.Study(tables[:2], validation=tables[2], covariates="gene:ALK").discover("MYCN")
    assert "ALK" not in set(answer.gene_tests.id)
    assert answer.prediction.r2_covariates[0] > 0.3 < answer.validation.r2_covariates[0]


def test_a_set_or_a_term_as_the_regulators(data, gmt):
    X = data[0]
    ours = hdci.Study(X, gene_sets=gmt, regulators="CYCLE").discover("MYCN")
    assert set(ours.gene_tests.id) == set(CELL_CYCLE)
    kinases = set(hdci.Study(X, regulators="GO:0004672").discover("MYCN").gene_tests.id)
    assert {"ALK", "CDK1", "PLK1"} <= kinases and "TOP2A" not in kinases
    with pytest.raises(hdci.InputError, match=r"CYCEL is no gene.*CYCLE"):
        hdci.Study(X, gene_sets=gmt, regulators="CYCEL").discover("MYCN")


def test_a_module_is_named_for_its_place():
    assert shared_location(["RPS4Y1", "DDX3Y", "KDM5D", "UTY", "EIF1AY", "ACTB"]) == "Y genes"
    assert shared_location(["ERBB2", "GRB7", "STARD3", "PGAP3", "MIEN1"]) == "chromosome 17q"
    assert shared_location(["EGFR", "SEC61G", "RAC1", "CDK6", "MET", "BRAF"]) == "chromosome 7"
    assert shared_location(CELL_CYCLE) == ""


def test_a_modules_score_is_the_mean_of_its_standardised_genes():
    X, _ = prognostic_cohort(0)
    study = hdci.Study(X)
    scores, answer = study.module_scores().set_index("sample"), study.discover("MYCN")
    modules, X = answer.modules, X.rename(columns=answer.associations.set_index("id").symbol)
    assert len(modules) == len(scores.columns) == 2
    for module in modules.itertuples():
        genes = X[module.genes.split(",")]
        mean = ((genes - genes.mean()) / genes.std()).mean(axis=1)
        np.testing.assert_allclose(scores.loc[X.index, module.module], mean / mean.std(), atol=1e-9)


def test_each_groups_estimates(data):
    X, fields = data
    study = hdci.Study(X, samples=fields, by="sex")
    row = study.discover("MYCN").by_group.query("kind == 'gene' and id == 'ALK'").iloc[0]
    is_female = fields.sex == "F"
    fit = smf.ols("MYCN ~ ALK", X[is_female]).fit()
    assert (row.group, row.samples) == ("F", 60)
    expected = [fit.params.ALK, *fit.conf_int().loc["ALK"]]
    np.testing.assert_allclose([row.effect, row.lower, row.upper], expected)

    row = study.discover(outcome=SURVIVAL).by_group.query("kind == 'gene' and id == 'CDK1'").iloc[0]
    own, scaled = fields[is_female], (X.CDK1 / X.CDK1.std())[is_female]
    cox = sm.PHReg(own.days, scaled, own.died, ties="efron").fit()
    expected = np.exp([cox.params[0], *cox.conf_int()[0]])
    np.testing.assert_allclose([row.ratio, row.ratio_lower, row.ratio_upper], expected, rtol=1e-3)


def test_the_test_between_groups_is_welchs():
    means, variances, sizes = np.array([[0.1, 0.5, 0.2], [1.0, 2.0, 0.5], [12, 30, 20]])
    ours = heterogeneity_p_values(means[:, None], np.sqrt(variances / sizes)[:, None], sizes - 1)
    assert ours[0] == pytest.approx(anova_generic(means, variances, sizes, "unequal").pvalue)


def test_groups_differ_at_the_tests_rate_unless_they_do(data):
    X, fields = data
    rng = np.random.default_rng(0)
    splits = {f"split{at}": rng.choice(["a", "b"], len(X)) for at in range(100)}
    study = hdci.Study(X, samples=fields.join(pd.DataFrame(splits, X.index)), by="sex")
    results, p_values = study.discover("MYCN")._results, []
    for name in splits:
        results.config["by"] = name
        p_values.append(by_group_table(replace(results, tables={}))["heterogeneity_p_value"][0])
    assert np.mean(np.array(p_values) < 0.05) <= 0.1 and 0.4 < np.mean(p_values) < 0.6
    only_in_men = X.assign(MYCN=X.MYCN + 1.5 * (fields.sex == "M") * (X.ALK - 8))
    answer = hdci.Study(only_in_men, samples=fields, by="sex").discover("MYCN")
    assert "The effect differs between the groups of sex for ALK" in repr(answer)


def test_several_cohorts_are_the_default_groups():
    tables = [prognostic_cohort(seed)[0] for seed in range(2)]
    assert hdci.Study(tables[0]).discover("MYCN").by_group is None
    assert hdci.Study(tables).discover("MYCN").by_group.group.nunique() == 2
    with pytest.raises(hdci.InputError, match="'noise' has 100 levels"):
        hdci.Study(tables[0], samples=prognostic_cohort(0)[1], by="noise").discover("MYCN")


def test_pathways_need_both_tests(data, gmt):
    X, fields = data
    answer = hdci.Study(X, samples=fields, gene_sets=gmt).discover(outcome=SURVIVAL)
    found = answer.pathways.set_index("term")
    assert list(answer.pathways) == list(answer.terms)
    assert found.q_value["CYCLE"] < 1e-6 and found.statistic["CYCLE"] > 0
    scaled = (X - X.mean()) / X.std()
    score = scaled[CELL_CYCLE].mean(axis=1) - scaled.mean(axis=1)
    cox = sm.PHReg(fields.days, score, fields.died, ties="efron").fit()
    assert found.statistic["CYCLE"] < 1.1 * cox.tvalues[0]


def test_mycn_gets_mycs_targets(shared):
    sets = str(shared / "data/gene_sets/hallmark.gmt")
    study = hdci.Study(shared / "data/seqc/genes.tsv.gz", gene_sets=sets)
    found = study.discover("MYCN").pathways.query("q_value < 0.01 and statistic > 0")
    assert "HALLMARK_MYC_TARGETS_V1" in set(found.term)


def test_every_measure_has_an_interval(data):
    X2, fields2 = prognostic_cohort(5)
    second = {"validation": X2, "validation_samples": fields2}
    answer = hdci.Study(data[0], samples=data[1], covariates="age", **second).discover(
        outcome=SURVIVAL
    )
    for row in (answer.prediction.iloc[0], answer.validation.iloc[0]):
        names = [
            x
            for x in row.index
            if x.startswith(("r2", "c_index")) and x[-5:] not in ("lower", "upper")
        ]
        assert len(names) == 7
        assert all(row[f"{x}_lower"] <= row[x] <= row[f"{x}_upper"] for x in names)
        assert row.c_index_gain_lower > 0


def test_the_intervals_cover():
    rng, sampling, covered = np.random.default_rng(0), Sampling(0.95, NO_INDICES), []
    for _ in range(400):
        events, score, noise = np.arange(80.0) % 2, *rng.standard_normal((2, 80))
        auc, _ = sampling.concordance(score + events, np.zeros(80), events, np.zeros(80, int))
        y = score + noise
        measures = auc, sampling.r2(noise, y), sampling.squared_correlation(score, y)
        truths = scipy.stats.norm.cdf(0.5**0.5), 0.5, 0.5
        covered.append(
            [x.lower < truth < x.upper for x, truth in zip(measures, truths, strict=True)]
        )
    np.testing.assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.035)


def test_the_log_rank_test_and_the_median(data):
    times, events = (data[1][x].to_numpy(float) for x in ("days", "died"))
    groups = (data[1].grade == "high").to_numpy(int)
    assert log_rank_p_value(times, events, groups) == pytest.approx(
        survdiff(times, events, groups)[1]
    )
    assert median_survival(times, events) == SurvfuncRight(times, events).quantile(0.5)


@pytest.mark.parametrize("methods", [["mixed"], ["pblpr"]])
def test_answers_come_as_a_list_and_survive_pickling(data, methods, tmp_path):
    study = hdci.Study(data[0], samples=data[1], methods=methods, replicates=20, cv_repeats=1)
    answers = study.discover(["MYCN", "TOP2A"], outcome=[SURVIVAL])
    pd.testing.assert_frame_equal(answers[1].discoveries, study.discover("TOP2A").discoveries)
    answers[2].report(tmp_path / "before.html")
    again = pickle.loads(pickle.dumps(answers[2]))
    again.report(tmp_path / "after.html")
    assert (tmp_path / "after.html").read_text() == (tmp_path / "before.html").read_text()
    assert again.notices == answers[2].notices
