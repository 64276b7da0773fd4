"""The three levels of an answer: discoveries, gene modules, and each gene alone."""

import re

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import hdci
from tests.cohorts import CELL_CYCLE, prognostic_cohort

SURVIVAL = "survival(days,died)"
X, FIELDS = prognostic_cohort(2)  # one in which no gene stands in for its module
STUDY = hdci.Study(X, samples=FIELDS, covariates="age")


def page_of(answer, folder):
    answer.report(folder / "page.html")
    page = (folder / "page.html").read_text()
    for anchor in re.findall(r'href="#([^"]+)"', page):
        assert f'id="{anchor}"' in page
    return page


def test_a_shared_signal_is_answered_by_its_module(tmp_path):
    answer = STUDY.discover(outcome=SURVIVAL)
    module = answer.modules.iloc[0]
    assert answer.discoveries.empty and set(module.genes.split(",")) == set(CELL_CYCLE)
    assert module.q_value < 1e-4 and re.search("mitotic|cell (cycle|division)", module.term)
    assert repr(answer).startswith(f"1 gene module goes with {SURVIVAL}")
    assert set(answer.associations.query("module == @module.module").id) == set(CELL_CYCLE)
    page = page_of(answer, tmp_path)
    assert "Forest plot of the modules" in page and "with the numbers at risk" in page
    assert "Nothing in this table" not in page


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
    assert alone.ratio <= found.ratio < 1


def test_nothing_predicts_an_outcome_only_if_no_level_has_an_answer(tmp_path):
    table, fields = prognostic_cohort(0)
    answer = hdci.Study(table, samples=fields).discover(outcome="noise")
    assert min(answer.modules.q_value.min(), answer.associations.q_value.min()) > 0.1
    page = page_of(answer, tmp_path)
    assert "Nothing in this table predicts noise" in repr(answer)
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
    assert answer.discoveries.empty and "gene modules go with" in repr(answer).splitlines()[0]
    assert (answer.associations.q_value <= 0.1).sum() > 1000
