"""Warnings about normal tissue, clinical variables and sequencers' running numbers."""

import numpy as np
import pytest

import hdci
from hdci import InputError
from tests.cohorts import prognostic_cohort, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("heading", "tumour", "normal", "is_warned"),
    [
        ("tissue", "HCC", "adjacent liver", True),
        ("group", "Tumor", "NAT", True),
        ("group", "tumor", "control", True),
        ("kind", "T", "N", True),
        ("shortLetterCode", "TP", "NT", True),
        ("subtype", "LumA", "Normal", False),
        ("arm", "treated", "control", False),
    ],
)
def test_normal_tissue_by_other_names(heading, tumour, normal, is_warned):
    X, fields = prognostic_cohort(0)
    fields[heading] = np.resize([tumour, tumour, normal], len(X))
    said = warnings_of(hdci.Study(X, samples=fields).discover(outcome="survival(days,died)"))
    assert (f"{heading}!={normal}" in said) == is_warned


@pytest.mark.parametrize("name", ["{}-S{}-L001", "{}.S{}.L002", "X{}_S{}_L001Aligned.out.bam"])
def test_a_running_number_before_a_lane_names_no_sample(name):
    X, fields = prognostic_cohort(0)
    X.index = [name.format(at, 99 - at) for at in range(len(X))]
    fields.index = [f"S{at}" for at in range(len(X))]
    with pytest.raises(InputError, match="Only 0 of the expression table's samples"):
        hdci.Study(X, samples=fields).discover("MYCN")


def test_a_name_that_may_hold_a_running_number_gets_a_warning():
    X, fields = prognostic_cohort(0)
    X.index = [f"P{100 - at}_S{at}.bam" for at in range(len(X))]
    fields.index = [f"S{at}" for at in range(len(X))]
    assert "running number" in warnings_of(hdci.Study(X, samples=fields).discover("MYCN"))


def test_a_trait_in_the_middle_of_the_genes_is_named_once_it_is_found():
    X, _ = prognostic_cohort(0)
    X.insert(50, "nottingham index", X.MYCN + np.random.default_rng(0).normal(0, 0.5, len(X)))
    assert "nottingham index is not named like a gene" in warnings_of(
        hdci.Study(X).discover("MYCN")
    )
