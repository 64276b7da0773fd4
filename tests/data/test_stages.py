"""Stages, their ranges, and coded statuses, as clinical tables write them."""

import pytest

from hdci import InputError
from hdci.data.fields import Field, event_levels, levels_named


def field_of(*cells, name="stage"):
    return Field("clinical.tsv", name, list(cells), list(cells))


@pytest.mark.parametrize(
    ("cases", "controls", "value"),
    [
        (["III-IV", "Stage III/IV", "3 or 4", "IIIA–IIIB", "III-A"], ["I-II", "1/2"], "III|IV"),
        ([">II", "≥ III"], ["<III", "<=2"], "3|4"),
        (["T3-4", "pT3b", "T3/T4"], ["T1-2", "T0"], "T3|T4"),
        (["III", "IV"], ["II"], "III-IV"),
        (["N0 (i+)"], ["N1"], "N0"),
        (["III.IV", "III;IV"], ["I.II", "I:II", "Stage.I.II"], "III|IV"),
    ],
)
def test_ranges_of_stages(cases, controls, value):
    field = field_of(*cases, *controls)
    assert {field.spellings[level] for level in levels_named(field, value)} == set(cases)


@pytest.mark.parametrize("cell", ["II-III", "I-IV", "II/III", ">I"])
def test_a_range_on_both_sides_is_refused(cell):
    with pytest.raises(InputError, match=f"has {cell}, which is only partly"):
        levels_named(field_of("I", "III", cell), "III|IV")


def test_codes_decide_only_where_the_words_agree_with_them():
    assert list(event_levels(field_of("0:Dead", "1:Alive")).values()) == [True, False]
    assert list(event_levels(field_of("0 = Dead, other", "1 = Dead")).values()) == [False, True]
    assert list(event_levels(field_of("dead, other (0)", "dead (1)")).values()) == [False, True]


def test_stages_that_no_sample_has_are_refused():
    with pytest.raises(InputError, match=r"is never 'III'.*Choose from early, late"):
        levels_named(field_of("early", "late"), "III|IV")
