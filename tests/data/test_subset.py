import numpy as np
import pandas as pd
import pytest

import hdci
from tests.cohorts import HDCI, execute, expression_frame, prognostic_cohort, run, table


def cohort_of(seed):
    X, fields = prognostic_cohort(seed, 160)
    fields["stage"] = np.resize(["Stage I", "IIIA", "IV", "II", "NA"], len(X))
    return X, fields


CUTS = {
    "age>=50": lambda x: x.age >= 50,
    "stage=III|IV": lambda x: x.stage.isin(["IIIA", "IV"]),
    "stage!=IV, age<70": lambda x: ~x.stage.isin(["IV", "NA"]) & (x.age < 70),
    "stage=NA": lambda x: x.stage == "NA",
}


@pytest.mark.parametrize("subset", CUTS)
def test_a_subset_equals_a_table_of_counts_cut_by_hand(subset):
    X, fields = cohort_of(0)
    counts = (2 ** (X - 3)).round()
    counts["ZNF599"] *= ~CUTS[subset](fields)  # expressed only outside the subset
    kept = CUTS[subset](fields)
    ours = hdci.Study(counts, samples=fields, subset=subset).discover("MYCN")
    by_hand = hdci.Study(counts[kept], samples=fields[kept]).discover("MYCN")
    pd.testing.assert_frame_equal(ours.gene_tests, by_hand.gene_tests)
    assert f"keeps {kept.sum()} of the 160 samples" in " ".join(ours.notices)


def test_a_subset_holds_in_every_cohort():
    cohorts = [cohort_of(seed) for seed in range(3)]
    cut = [(X[fields.age >= 50], fields[fields.age >= 50]) for X, fields in cohorts]

    def found(cohorts, **settings):
        tables, fields = map(list, zip(*cohorts, strict=True))
        second = {"validation": tables[2], "validation_samples": fields[2]}
        study = hdci.Study(tables[:2], samples=fields[:2], **second, **settings)
        return study.discover(outcome="responded").discoveries

    assert len(found(cut))
    pd.testing.assert_frame_equal(found(cohorts, subset="age>=50"), found(cut))


@pytest.mark.parametrize(
    ("subset", "message"),
    [
        ("stag=IV", "no field 'stag'.*Set `subset` from: .*age"),
        ("stage=late", "never 'late'.*Choose from Stage I, IIIA, IV, II"),
        ("age>78,stage=IV", r"keeps \d of the 160.*32 meet stage=IV"),
        ("stage>II", "needs a number"),
        ("stage", "is not a condition"),
    ],
)
def test_a_mistake_lists_what_there_is(subset, message):
    X, fields = cohort_of(0)
    with pytest.raises(hdci.InputError, match=message):
        hdci.Study(X, samples=fields, subset=subset).discover("MYCN")


def test_the_workflow_and_the_command_take_a_subset(cohort):
    run(cohort, "results/MYCN/discoveries.tsv", samples="samples.tsv", subset="Sex=M")
    command = "discover expression.tsv --samples samples.tsv --target MYCN --subset Sex=M --out d"
    execute([*HDCI, *command.split()], cohort)
    males = expression_frame().T[np.arange(60) % 3 > 0]
    expected = hdci.Study(males).discover("MYCN").discoveries.effect
    for path in ("d", "results/MYCN/discoveries.tsv"):
        np.testing.assert_allclose(table(cohort / path).effect, expected, rtol=1e-5)
