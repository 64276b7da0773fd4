import numpy as np
import pytest

from hdci import InputError
from hdci.data.cohort import build_cohort
from hdci.data.dataset import Dataset
from hdci.data.features import Features
from hdci.data.screen import correlations, read_label
from hdci.data.targets import choose_target
from hdci.formats.samples import read_samples

NAMES = [f"NB-{i}" for i in range(15)]


def line(tag, cells):
    return "\t".join([tag, *(f'"{cell}"' for cell in cells)]) + "\n"


SERIES = "".join(
    [
        line("!Series_title", ["A study"]),
        line("!Series_summary", ["x" * 300_000]),
        line("!Sample_title", [f"{name} [2]" for name in NAMES]),
        line("!Sample_description", ['a 5" tumour,\r!cut\r\nin two'] * 15),
        line("!Sample_geo_accession", [f"GSM{i}" for i in range(15)]),
        line(
            "!Sample_characteristics_ch1", ["high risk: HR"] * 4 + ["age: null"] + ["age: 3"] * 10
        ),
        line("!Sample_characteristics_ch1", ["age: 7"] * 4 + [""] * 11),
        "!series_matrix_table_begin\n!series_matrix_table_end\n",
    ]
)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "samples").write_bytes(text.encode())
        return read_samples(tmp_path / "samples")

    return read


def test_a_ragged_series_matrix_with_line_breaks_in_cells_and_long_lines(read):
    samples = read(SERIES)
    assert samples.title == "A study"
    assert samples.fields["high risk"] == ["HR"] * 4 + [""] * 11
    assert samples.fields["age"] == ["7"] * 4 + ["null"] + ["3"] * 10


def test_metadata_is_read_by_tag_not_by_line_number(read):
    moved = SERIES.replace("!Sample_title", '!Series_note\t"x"\n\n' * 7 + "!Sample_title")
    assert read(moved).fields == read(SERIES).fields


def test_a_truncated_series_matrix_is_refused(read):
    with pytest.raises(
        InputError, match=r"line \d+: !Sample_characteristics_ch1 has 3 cells for 15"
    ):
        read(SERIES[: SERIES.index('"age: 7"') + 22])


@pytest.mark.parametrize("spell", ["NB-{}", "GSM{}", "nb.{}"])
def test_samples_join_by_name_in_any_order(read, spell):
    samples = read(SERIES)
    cohort = build_cohort(["stranger", *(spell.format(i) for i in range(13, -1, -1))], samples, [])
    assert cohort.columns.tolist() == list(range(1, 15))
    assert read_label(samples, cohort, "High_Risk", "hr")[0].tolist() == [0] * 10 + [1] * 4
    assert "matched through the column" in cohort.notices[0] and "stranger" in cohort.notices[1]
    assert "NB-14" in cohort.notices[2]


def test_a_label_spelled_na_and_numeric_labels(read):
    rows = (f"{name};{'NA' if i < 5 else 'EU'};{i % 2},0\n" for i, name in enumerate(NAMES))
    samples = read("id;region;flag\n" + "".join(rows))
    cohort = build_cohort(NAMES, samples, [])
    assert read_label(samples, cohort, "region", "NA")[0].sum() == 5
    assert read_label(samples, cohort, "flag", "1")[0].sum() == 7
    with pytest.raises(InputError, match=r"no sample has region = 'HR'.*'EU', 'NA'"):
        read_label(samples, cohort, "region", "HR")
    with pytest.raises(InputError, match="Did you mean region"):
        read_label(samples, cohort, "regoin", "EU")


def test_a_two_column_table_with_rs_short_header(read):
    samples = read("risk\n" + "".join(f"{name}\t{'ab'[i % 2]}\n" for i, name in enumerate(NAMES)))
    assert list(samples.fields.values()) == [NAMES, list("ab" * 8)[:15]]


def test_samples_that_cannot_be_matched(read):
    with pytest.raises(InputError, match=r"Only 0 .* `orientation`"):
        build_cohort([f"x{name}" for name in NAMES], read(SERIES), [])
    repeated = read("id,risk\n" + "".join(f"{n},a\n" for n in NAMES) + "NB-0,b\n")
    assert build_cohort(NAMES, repeated, []).entries.tolist() == list(range(15))
    with pytest.raises(InputError, match="'NB-0' occurs more than once"):
        build_cohort(NAMES, repeated, ["risk"])


def test_covariates_are_coded(read):
    coded = build_cohort(NAMES, read(SERIES), ["age", "high risk"]).covariates
    assert coded[3:6].tolist() == [[7, 0, 1], [0, 1, 0], [3, 0, 0]]
    assert build_cohort(NAMES, read(SERIES), ["factor(age)"]).covariates[3:6].tolist() == [
        [0, 1],
        [0, 0],
        [1, 0],
    ]
    with pytest.raises(InputError, match="15 categories"):
        build_cohort(NAMES, read(SERIES), ["title"])


def test_the_screen_matches_numpy():
    values, label = np.random.default_rng(0).random((3, 20)), np.arange(20) % 2.0
    values[1, 0], values[2] = np.nan, -6.665
    expected = [
        np.corrcoef(values[0], label)[0, 1],
        np.corrcoef(values[1, 1:], label[1:])[0, 1],
        np.nan,
    ]
    np.testing.assert_allclose(correlations(values, label), expected)


class TestTargets:
    ids = ("NM_1.2", "NM_2.1", "KARS", "probe")
    features = Features(list(ids), ["CAMTA1", "CAMTA1", "KARS1", ""], [], NAMES, [])
    values = np.random.default_rng(0).random((4, 15)) + np.array([[0], [5], [0], [0]])
    cohort = build_cohort(NAMES, None, [])

    def choose(self, name, keep=False, screen=None, values=values):
        return choose_target(name, keep, values, self.features, self.cohort, screen)

    def test_choice_of_transcript(self):
        assert self.choose("camta1").row == 1
        assert self.choose("CAMTA1", screen=np.array([-0.9, 0.5, 0, 0])).row == 0
        assert [self.choose(name).row for name in ("NM_1", "KARS1", "3735", "probe")] == [
            0,
            2,
            2,
            3,
        ]

    def test_own_transcripts(self):
        assert self.choose("CAMTA1").predictors.tolist() == [2, 3]
        assert self.choose("CAMTA1", keep=True).predictors.tolist() == [0, 2, 3]

    @pytest.mark.parametrize(
        ("name", "message"),
        [
            ("CAMAT1", "Did you mean CAMTA1"),
            ("NB-1", "`orientation`"),
            ("NM_015215", "transcript of CAMTA1"),
        ],
    )
    def test_unknown_targets(self, name, message):
        with pytest.raises(InputError, match=message):
            self.choose(name)

    def test_a_missing_response_is_left_out_not_imputed(self):
        values = self.values.copy()
        values[3, :2] = values[2, 5:9] = np.nan
        target = self.choose("probe", values=values)
        regression = Dataset(values, self.features, self.cohort).regression(target)
        np.testing.assert_allclose(regression.response, values[3, 2:] - values[3, 2:].mean())
        assert (regression.column_of >= 0).tolist() == [True, True, False]


def test_a_label_is_the_same_however_it_is_typed(read):
    cells = ["HR", "hr", "HR.", "ＨＲ", *["non-HR"] * 11]
    samples = read("id,risk\n" + "".join(f"{n},{c}\n" for n, c in zip(NAMES, cells, strict=True)))
    assert read_label(samples, build_cohort(NAMES, samples, []), "risk", "HR")[0].sum() == 4


def series_with(*lines):
    return SERIES.replace(
        "!series_matrix_table_begin", "".join(lines) + "!series_matrix_table_begin"
    )


def test_no_characteristic_is_lost(read):
    tag, two = "!Sample_characteristics_ch1", ["a", "b", "b"] * 5
    fields = read(
        series_with(
            line("!Sample_type", ["RNA"] * 15),
            line(tag, [f"Type: {x}" for x in two]),
            line(tag, ["drug: vehicle"] * 15),
            line(tag, [f"drug: {x}" for x in two]),
            line(tag, [f"sex: {x}; time: 10:30, site=arm, left" for x in two]),
            line("!Sample_description", two),
        )
    ).fields
    assert fields["Type"] == fields["drug_2"] == fields["sex"] == fields["description_2"] == two
    expected = {"Sample_type": "RNA", "drug": "vehicle", "time": "10:30", "site": "arm, left"}
    assert {key: fields[key][0] for key in expected} == expected
    assert "type" not in fields


def coded(read, cells, name="x"):
    text = "id\tx\n" + "".join(f"{n}\t{cell}\n" for n, cell in zip(NAMES, cells, strict=True))
    return build_cohort(NAMES, read(text), [name]).covariates


@pytest.mark.parametrize("word", ["unknown", "[Not Available]", "not reported", "n.d.", "'--"])
def test_the_usual_words_for_a_missing_number(read, word):
    assert coded(read, [word, *range(40, 54)])[:2].tolist() == [[0, 1], [40, 0]]


def test_a_stray_word_among_numbers_is_refused_but_a_stage_is_a_category(read):
    with pytest.raises(InputError, match=r"a number, except '90\+' for NB-0.*factor\(x\)"):
        coded(read, ["90+", *range(40, 54)])
    assert coded(read, [1, 2, 3, 4, "4S"] * 3).shape == (15, 4)


@pytest.mark.parametrize("cells", [["none", "drug", "NA"], ["+", "-", "?"], ["R", "NR", "NA"]])
def test_answers_that_look_missing_are_categories(read, cells):
    assert coded(read, cells * 5).shape == (15, 2)


@pytest.mark.parametrize(("cell", "name"), [("a", "x"), (3, "x"), (3, "factor(x)"), ("NA", "x")])
def test_a_covariate_with_one_level_is_an_error(read, cell, name):
    with pytest.raises(InputError, match="adjusts for nothing"):
        coded(read, [cell] * 15, name)


@pytest.mark.parametrize(
    ("column", "entry"),
    [
        ("TCGA-AB-{:04}-01A-11R-A000-07", "TCGA-AB-{:04}"),
        ("TCGA.AB.{:04}.01A.11R", "TCGA-AB-{:04}-01"),
        ("TCGA-AB-{:04}", "TCGA-AB-{:04}-01A"),
        ("GTEX-1{}F-0226-SM-5GZZ7", "GTEX-1{}F"),
        ("/data/run2/S{}Aligned.sortedByCoord.out.bam", "S{}"),
        ("tophat/S{}/accepted_hits.bam", "S{}"),
        ("LFQ intensity S{}", "S{}"),
    ],
)
def test_a_name_is_found_inside_a_longer_one(read, column, entry):
    text = "age,id\n" + "".join(f"{i},{entry.format(i)}\n" for i in range(15))
    cohort = build_cohort([column.format(i) for i in range(14, -1, -1)], read(text), [])
    assert cohort.entries.tolist() == list(range(14, -1, -1))


def test_two_samples_of_one_patient_get_a_warning(read):
    names = [f"{name}-{kind}" for name in NAMES for kind in ("01", "11")]
    cohort = build_cohort(names, read("id,x\n" + "".join(f"{n},1\n" for n in NAMES)), [])
    assert cohort.entries.tolist() == np.repeat(range(15), 2).tolist()
    assert "several samples belong to each of NB-0" in cohort.notices[1]
