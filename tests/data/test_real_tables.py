"""The cases in ../shared/tables, which release f7a0a78 got wrong, and others of their kinds."""

import csv
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import hdci
from hdci import InputError
from hdci.data.fields import Field, event_levels, levels_named
from hdci.genes.gene_sets import read_sets
from tests.cohorts import expression_frame, prognostic_cohort

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MENDED = "21a 21b 21c 22b 24a 25b 28a 30a 30b 31a 32c"
REFUSED = "22a 22c 22d 24b 25a 27a 27b 32a 32b 32d"
WARNED = "23a 23b 26a 26b 31b"
GENE_SETS = "29a 29b 29c 29d"


@pytest.fixture
def cases(shared, monkeypatch):
    monkeypatch.chdir(shared / "tables")
    with open("INDEX.tsv", newline="") as handle:
        rows = csv.DictReader(handle, delimiter="\t", quoting=csv.QUOTE_NONE)
        return {row["file"][1:4]: row for row in rows}


def answer_to(command):
    """Return the answer to an `hdci discover` command. A flag that is repeated makes a list."""
    tables, *options = re.split(r" (?=--)", command.removeprefix("hdci discover "))
    settings = {}
    for flag, value in map(shlex.split, options):
        settings.setdefault(flag[2:].replace("-", "_"), []).append(value)
    settings = {key: x if len(x) > 1 else x[0] for key, x in settings.items()}
    target, outcome = settings.pop("target", None), settings.pop("outcome", None)
    return hdci.Study(tables.split(), **settings).discover(target, outcome=outcome)


def assert_same_list(one, other):
    columns = [
        x for x in ("id", "effect", "validation_effect", "replicated") if x in other.discoveries
    ]
    assert len(other.discoveries)
    pd.testing.assert_frame_equal(one.discoveries[columns], other.discoveries[columns], atol=1e-3)


def warnings_of(answer):
    return " ".join(notice for notice in answer.notices if notice.is_warning)


def test_every_case_is_listed(cases):
    assert set(f"{MENDED} {REFUSED} {WARNED} {GENE_SETS} 33a".split()) == set(cases)


@pytest.mark.parametrize("name", MENDED.split())
def test_mended(cases, name):
    assert_same_list(answer_to(cases[name]["command"]), answer_to(cases[name]["clean_command"]))


@pytest.mark.parametrize("name", REFUSED.split())
def test_refused(cases, name):
    with pytest.raises(InputError, match=re.escape(cases[name]["must_name"])):
        answer_to(cases[name]["command"])


@pytest.mark.parametrize("name", WARNED.split())
def test_warned(cases, name):
    assert cases[name]["must_name"] in warnings_of(answer_to(cases[name]["command"]))
    assert not warnings_of(answer_to(cases[name]["clean_command"]))


@pytest.mark.parametrize("name", GENE_SETS.split())
def test_gene_sets(cases, name):
    ours, clean = (
        hdci.Study("genes.tsv", gene_sets=path).discover("MYCN").terms[["term", "statistic"]]
        for path in (cases[name]["file"], "k29_clean.gmt")
    )
    assert len(clean) == 3
    pd.testing.assert_frame_equal(ours, clean)


def test_a_single_predictor(cases):
    alone = hdci.Study("k33a.tsv").discover("MYCN").prediction
    listed = hdci.Study("genes.tsv", regulators=["ALK"]).discover("MYCN").prediction
    np.testing.assert_allclose(alone.r2_discoveries, listed.r2_discoveries, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("22a", r"leave them out, write ('.*?')"),
        ("22d", r"write ('.*?')"),
        ("24b", r"Write ('.*?')"),
        ("31b", r"write ('.*?')"),
        ("23a", r"add (--exclude-columns '.*?')"),
        ("23b", r"add (--subset '.*?')"),
    ],
)
def test_a_cure_works_as_it_is_printed(cases, name, cure):
    command = cases[name]["command"]
    try:
        said = warnings_of(answer_to(command))
    except InputError as error:
        said = str(error)
    typed = re.search(cure, said)[1]
    if typed.startswith("--"):
        cured = answer_to(f"{command} {typed}")
    else:
        cured = answer_to(re.sub(r"--outcome \S+", lambda _: f"--outcome {typed}", command))
    assert_same_list(cured, answer_to(cases[name]["clean_command"]))
    assert not warnings_of(cured)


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


@pytest.mark.parametrize("name", ["{}-S{}-L001", "{}.S{}.L002", "X{}_S{}_L001Aligned.out.bam"])
def test_a_running_number_before_a_lane_names_no_sample(name):
    X, fields = prognostic_cohort(0)
    X.index = [name.format(at, 99 - at) for at in range(len(X))]
    fields.index = [f"S{at}" for at in range(len(X))]
    with pytest.raises(InputError, match="Only 0 of the expression table's samples"):
        hdci.Study(X, samples=fields).discover("MYCN")


@pytest.mark.parametrize(
    "text",
    [
        "A\tna\tALK\tMYCN\nB\tna\tTP53\tEGFR\n",
        "A\tALK\tMYCN\nB\tTP53\tEGFR\n",
        "A,,ALK,MYCN\nB,,TP53,EGFR\n",
        "A\t\tALK,0.5\tMYCN,-1\nB\t\tTP53:1.0\tEGFR:2.5e-3\n",
        "A\t\tALK\t0.5\tMYCN\t1.5\nB\t\tTP53\t0.1\tEGFR\t0.2\n",
        "A\t\tALK,MYCN\nB\t\tTP53;EGFR\n",
        "A\tALK\nA\tMYCN\nB\tTP53\nB\tEGFR\n",
        "ALK\tA\nMYCN\tA\nTP53\tB\nEGFR\tB\n",
        '"","gs_cat","gs_name","gene_symbol"\n1,H,A,ALK\n2,H,A,MYCN\n3,H,B,TP53\n4,H,B,EGFR\n',
        "source\ttarget\tweight\nA\tALK\t1\nA\tMYCN\t1\nB\tTP53\t1\nB\tEGFR\t-1\n",
        "A\tB\nna\tna\nALK\tTP53\nMYCN\tEGFR\n",
    ],
)
def test_gene_sets_as_people_save_them(tmp_path, text):
    (tmp_path / "sets").write_text(text)
    sets = {name: genes for name, (_, genes) in read_sets(tmp_path / "sets", []).items()}
    assert sets == {"A": ["ALK", "MYCN"], "B": ["TP53", "EGFR"]}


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
