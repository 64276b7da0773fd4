"""Each table in ../shared/tables is read rightly, refused or warned of, with a cure that works."""

import csv
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import hdci
from hdci import InputError
from tests.cohorts import assert_same_list, warnings_of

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
