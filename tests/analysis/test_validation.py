"""A list in a second cohort."""

import numpy as np
import pytest

import hdci
from hdci.analysis import replication
from hdci.analysis.findings import find
from hdci.config.schema import defaults
from hdci.data.second_cohort import CohortPair, read_second, without_repeated_samples
from tests.cohorts import expression_frame, read_dataset

CONFIG = defaults() | {"samples": None, "label": None}
FRAME = expression_frame(n=160)
FRAME.loc["TERT"] = 20 - FRAME.loc["ALK"] + np.random.default_rng(0).normal(0, 0.02, 160)
FIRST, SECOND = FRAME.iloc[:, :80], FRAME.iloc[:, 80:]


def split(frame):
    return frame.T.drop(columns="MYCN"), frame.loc["MYCN"]


@pytest.fixture
def validate(tmp_path):
    def validate(frame):
        FIRST.to_csv(tmp_path / "first.csv")
        frame.to_csv(tmp_path / "second.csv")
        first = read_dataset(tmp_path / "first.csv", CONFIG)
        second, rows = read_second(tmp_path / "second.csv", None, first, CONFIG)
        (findings,) = find(first, [first.target("MYCN")], CONFIG)
        cohorts = without_repeated_samples(CohortPair(first, second, rows, "second.csv"), [])
        return replication.validate(cohorts, findings), cohorts.second

    return validate


def test_effects_hold_on_another_scale_and_a_reversed_one_does_not():
    found, (X2, y2) = hdci.discoveries(*split(FIRST))[:3], split(SECOND)
    tested = hdci.validate(found, X2, y2)
    assert tested.replicated.all()
    np.testing.assert_allclose(tested.validation_effect, found.effect, rtol=0.3)
    rescaled = hdci.validate(found, 3 * X2 + 1, y2 / 2)
    np.testing.assert_allclose(rescaled.validation_effect, tested.validation_effect, rtol=1e-6)
    reversed_ = hdci.validate(found, X2.assign(TP53=-X2.TP53), y2)
    assert reversed_.validation_p_value["TP53"] == pytest.approx(1)


def test_a_look_alike_stands_in_and_an_absent_gene_is_untested():
    found, (X2, y2) = hdci.discoveries(*split(FIRST)), split(SECOND)
    (lead,) = {"ALK", "TERT"} & set(found.index)
    tested = hdci.validate(found, X2.drop(columns=[lead, "TP53"]), y2)
    assert {lead, tested.validation_gene[lead]} == {"ALK", "TERT"} and tested.replicated[lead]
    assert tested.validation_effect[lead] * found.effect[lead] > 0
    assert tested.loc["TP53", ["validation_effect", "replicated"]].isna().all()


def test_a_shuffled_target_replicates_at_the_tests_level():
    found, (X2, y2) = hdci.discoveries(*split(FIRST)), split(SECOND)
    rng = np.random.default_rng(1)
    verdicts = [hdci.validate(found, X2, rng.permutation(y2)).replicated.mean() for _ in range(80)]
    assert np.mean(verdicts) < 0.085


def test_genes_match_across_kinds_of_identifier(validate):
    ids = {"MYCN": "ENSG00000134323", "TP53": "NM_000546"}
    plain, renamed = validate(SECOND)[0], validate(SECOND.rename(index=ids)[::-1])[0]
    assert plain.replication.verdicts[:3] == [True] * 3
    np.testing.assert_allclose(
        renamed.in_first_units.effects, plain.in_first_units.effects, rtol=1e-6
    )
    assert plain.scores.measures["r2_model"] > 0.8


def test_samples_in_both_tables_are_left_out(validate):
    second = validate(FRAME.iloc[:, 70:].add_prefix("again "))[1]
    assert second.cohort.columns.size == 80
    assert "10 of the 90 samples" in second.notices[-1]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (SECOND.drop("MYCN"), "cannot test MYCN"),
        (SECOND.set_axis([f"spot{at}" for at in range(91)]), "has only 0 of the first"),
        (FIRST, "are in both tables"),
    ],
    ids=range(3),
)
def test_mistakes(validate, frame, message):
    with pytest.raises(hdci.InputError, match=message):
        validate(frame)
