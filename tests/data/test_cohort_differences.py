"""What hdci says where one of several cohorts differs from the others."""

import re

import numpy as np
import pandas as pd
import pytest

import hdci
from hdci import InputError
from tests.cohorts import assert_same_list, expression_frame, prognostic_cohort, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_further_cohorts_other_level_is_named_with_a_cure():
    (X1, one), (X2, other) = prognostic_cohort(1), prognostic_cohort(2)
    one["response"] = np.where(one.responded, "Yes", "No")
    other["response"] = np.where(other.responded, "Yes", "Equivocal")
    study = hdci.Study([X1, X2], samples=[one, other])
    warned = study.discover(outcome="response")
    cure = re.search(r"has Equivocal.* count as 0.* write '(.*?)'", warnings_of(warned))[1]
    cured = study.discover(outcome=cure)
    assert_same_list(warned, cured)
    assert not warnings_of(cured)


def test_a_cohort_with_one_event_gets_a_warning():
    (X1, one), (X2, other) = prognostic_cohort(1), prognostic_cohort(2)
    other["died"] = (np.arange(len(other)) == 0).astype(int)
    answer = hdci.Study([X1, X2], samples=[one, other]).discover(
        outcome="Surv(time=days,event=died)"
    )
    assert re.search("expression 2: .*1 of 100 samples .* may dilute", warnings_of(answer))


def test_a_gene_that_one_cohort_lacks_is_named():
    X1, X2 = prognostic_cohort(1)[0], prognostic_cohort(2)[0].drop(columns="ALK")
    notices = hdci.Study([X1, X2]).discover("MYCN").notices
    assert any(notice.endswith("That cohort lacks ALK.") for notice in notices)


def test_a_level_that_no_cohort_has_is_a_slip():
    (X1, one), (X2, other) = prognostic_cohort(1), prognostic_cohort(2)
    for settings in (
        {"expression": [X1, X2], "samples": [one, other]},
        {"expression": X1, "samples": one, "validation": X2, "validation_samples": other},
    ):
        with pytest.raises(InputError, match="no sample of any cohort has 'Ture'"):
            hdci.Study(**settings).discover(outcome="responded=True|Ture")


def test_joining_hides_no_warning_of_one_cohort():
    tables = [expression_frame(seed).T.add_prefix(f"{seed}_", axis=0) for seed in range(3)]
    tables[1]["probe3"] = tables[1].MYCN + 1
    tables[2]["MYCN"] = tables[2].MYCN.clip(lower=tables[2].MYCN.quantile(0.6))
    said = warnings_of(hdci.Study(tables).discover("MYCN"))
    assert re.search("expression 2: MYCN has all but a copy.*probe3", said)
    assert "in expression 3: MYCN is barely expressed" in said


def test_joining_hides_no_imputed_cohort(shared):
    paths = [shared / f"data/laboratories/glioma_{x}.tsv.gz" for x in ("freije", "phillips")]
    tables = [pd.read_table(path, index_col=0).T for path in paths]
    genes = sorted(set(tables[0]) & set(tables[1]))[::3]
    good, weak = (table[genes].copy() for table in tables)
    weak.iloc[:30, ::2] = weak.iloc[30:, ::2].mean().to_numpy()
    studies = hdci.Study(weak), hdci.Study([good, weak])
    said = [[warnings_of(study.discover(gene)) for gene in genes[:24:2]] for study in studies]
    alone = ["imputed" in text for text in said[0]]
    assert sum(alone) > 5
    assert alone == [bool(re.search(r"in expression 2: \S+ may have imputed", x)) for x in said[1]]
