"""Several cohorts analysed together, and several second cohorts."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import hdci
from tests.cohorts import prognostic_cohort

SURVIVAL = "survival(days,died)"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def cohorts():
    """Three expression tables, and their sample tables."""
    return map(list, zip(*map(prognostic_cohort, range(3)), strict=True))


def notices_of(answer):
    return "\n".join(answer.notices)


def test_a_list_of_one_is_that_cohort_alone(cohorts):
    (first, second, _), (fields, *_) = cohorts
    plain = hdci.Study(first, samples=fields, validation=second).discover("MYCN")
    listed = hdci.Study([first], samples=[fields], validation=[second]).discover("MYCN")
    for name in ("discoveries", "gene_tests", "associations", "validation"):
        pd.testing.assert_frame_equal(getattr(listed, name), getattr(plain, name))
    assert listed.by_cohort is None and listed.left_out is None


def test_it_is_one_table_of_standardised_cohorts_with_the_cohort_as_a_covariate(cohorts):
    tables, _ = cohorts
    whole = pd.concat(table.apply(stats.zscore, ddof=1) for table in tables)
    origins = pd.DataFrame({"origin": whole.index.str[:2]}, whole.index)
    settings = {"lambda1": 0.1, "replicates": 30, "transform": "none"}
    by_hand = hdci.Study(whole, samples=origins, covariates="origin", **settings)
    # Each cohort has a mean, a scale, an order and identifiers of its own.
    tables[1] = (3 * tables[1] - 5).iloc[:, ::-1].rename(columns={"ALK": "ENSG00000171094"})
    study = hdci.Study(tables, **settings)
    ours, expected = study.discover("MYCN").discoveries, by_hand.discover("MYCN").discoveries
    assert ours.id[0] == "ALK" and list(ours.id) == list(expected.id)
    np.testing.assert_allclose(ours.estimate, expected.estimate, rtol=1e-5)
    ours, expected = study.intervals("MYCN"), by_hand.intervals("MYCN")
    np.testing.assert_allclose(ours.lower, expected.lower, atol=1e-6)
    np.testing.assert_allclose(study.network().score, by_hand.network().score, rtol=1e-4)


def test_survival_has_a_baseline_hazard_for_each_cohort(cohorts):
    tables, fields = cohorts
    fields[1]["days"] *= 30
    fields[2]["died"] = fields[2].died.map({1: "Dead", 0: "Alive"})
    genes = hdci.Study(tables, samples=fields).discover(outcome=SURVIVAL).associations
    gene = np.concatenate([stats.zscore(table.TOP2A) for table in tables])
    joined = pd.concat(fields)
    died, strata = joined.died.isin([1, "Dead"]), joined.index.str[1].astype(int)
    fit = sm.PHReg(joined.days, stats.zscore(gene, ddof=1), died, strata=strata, ties="efron").fit()
    assert genes.set_index("id").ratio["TOP2A"] == pytest.approx(np.exp(fit.params[0]), rel=1e-3)


@pytest.mark.parametrize("outcome", ["number", "case", "survival(time,event)"])
def test_a_difference_between_cohorts_is_no_answer(cohorts, outcome):
    tables, fields = cohorts
    rng = np.random.default_rng(0)
    for at, own in enumerate(fields):
        own["number"] = 10**at * (5 + rng.standard_normal(len(own)))
        own["case"] = own["event"] = rng.random(len(own)) < (0.1, 0.5, 0.9)[at]
        own["time"] = rng.exponential(10.0**-at, len(own))
    alike = hdci.Study(tables, samples=fields).discover(outcome=outcome).associations
    shifted = tables[0].columns[-10:]
    for at, table in enumerate(tables):
        table[shifted] = (table[shifted] - 8) * (1 + at) + 4 * at
    naive = hdci.Study(pd.concat(tables), samples=pd.concat(fields)).discover(outcome=outcome)
    assert set(naive.associations.query("q_value < 1e-6").id) == set(shifted)
    answer = hdci.Study(tables, samples=fields).discover(outcome=outcome)
    pd.testing.assert_frame_equal(answer.associations, alike)
    assert answer.discoveries.empty
    assert not set(answer.associations.query("q_value <= 0.1").id) & set(shifted)


def test_a_discovery_of_one_cohort_is_flagged_and_fails_where_another_is_left_out(cohorts):
    tables, _ = cohorts
    tables[1]["MYCN"] += 1.5 * (tables[1].TP53 - 8)
    answer = hdci.Study(tables).discover("MYCN")
    found = answer.discoveries.set_index("id")
    assert found.single_cohort["TP53"] and found.rests_on["TP53"] == "expression 2"
    assert not found.single_cohort["ALK"] and "TP53 rests on one cohort" in repr(answer)
    effects = answer.by_cohort.set_index(["id", "cohort"])
    assert list(effects.loc["TP53"].lower > 0) == [False, True, False]
    table = tables[1].apply(stats.zscore)
    slope = sm.OLS(table.MYCN, table[found.index]).fit().params["TP53"]
    assert effects.effect["TP53", "expression 2"] == pytest.approx(slope, rel=0.1)

    others = hdci.Study(tables[1:], validation=tables[0]).discover("MYCN").validation.iloc[0]
    left_out = answer.left_out.iloc[0]
    assert (left_out.tested, left_out.replicated) == (others.tested, others.replicated)
    assert 0 < left_out.share < 1


def test_several_second_cohorts_are_reported_singly_and_together(cohorts):
    (first, *seconds), _ = cohorts
    answer = hdci.Study(first, validation=seconds).discover("MYCN")
    singly = [hdci.Study(first, validation=x).discover("MYCN").discoveries for x in seconds]
    expected = stats.combine_pvalues([x.validation_p_value[0] for x in singly], "stouffer").pvalue
    assert np.log(answer.discoveries.validation_p_value[0]) == pytest.approx(np.log(expected))
    assert list(answer.validation.cohort) == ["all", "validation 1", "validation 2"]
    effects = answer.by_cohort.query("id == 'ALK' and role == 'validation'").effect
    np.testing.assert_allclose(effects, [x.validation_effect[0] for x in singly])


def test_shared_genes_and_copied_samples_are_told(cohorts):
    tables, _ = cohorts
    tables[1] = tables[1].iloc[:, :-15]
    tables[2] = pd.concat([tables[2], tables[0][:7].add_prefix("again ", axis=0)])
    answer = hdci.Study(tables).discover("MYCN")
    cost = "share 125 genes. expression 2 costs the most: without it they would share 140."
    assert cost in notices_of(answer)
    assert "7 of the 107 samples of expression 3 are in both tables" in notices_of(answer)
    assert len(answer.held_out) == 300


def test_donors_and_covariates_are_each_cohorts_own(cohorts):
    tables, fields = cohorts
    for own in fields[:2]:
        own["patient"] = np.arange(100) // 2  # the same names are other people
    fields[2] = fields[2].drop(columns="age")
    study = hdci.Study(tables, samples=fields, donor="patient", covariates="age")
    told = notices_of(study.discover("MYCN"))
    assert "age is missing from expression 3" in told
    assert study._data.dataset.cohort.donors.max() + 1 == 50 + 50 + 100


@pytest.mark.parametrize(
    ("fault", "asked", "message"),
    [
        ("target", {"target": "MYCN"}, "expression 2.*MYCN|MYCN.*expression 2"),
        ("genes", {"target": "MYCN"}, "too few. expression 2 costs the most"),
        ("field", {"outcome": SURVIVAL}, "The cohort expression 2 cannot give survival"),
        ("table", {"outcome": SURVIVAL}, "expression 2 cannot give.*Give its sample table"),
        ("count", {"outcome": SURVIVAL}, "`samples`"),
    ],
)
def test_a_cohort_that_lacks_something_is_named(cohorts, fault, asked, message):
    tables, fields = cohorts
    match fault:
        case "target":
            tables[1] = tables[1].drop(columns="MYCN")
        case "genes":
            tables[1] = tables[1].set_axis([f"spot{at}" for at in range(140)], axis=1)
        case "field":
            fields[1] = fields[1].drop(columns="died")
        case "table":
            fields[1] = None
        case "count":
            fields.pop()
    with pytest.raises(hdci.InputError, match=message):
        hdci.Study(tables, samples=fields).discover(**asked)
