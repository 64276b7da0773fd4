"""The cases in ../shared/clinical, which release acae5ce misread or refused."""

import csv
import functools
import re
import shlex

import pytest

from hdci import InputError
from hdci.advice.overview import overview
from hdci.analysis.discoveries import discoveries_table
from hdci.analysis.shared import SharedData
from hdci.analysis.target import search
from hdci.config.keys import targets_in
from hdci.config.resolve import resolve, sample_tables
from hdci.config.schema import checked, defaults
from hdci.formats.tsv import records_of
from tests.cohorts import read_dataset

# These get the clean command's discoveries, with the same effects.
MENDED = [
    "k01a.tsv",
    "k01b.csv",
    "k01c.tsv",
    "k01d.tsv",
    "k02a.csv",
    "k02b.tsv",
    "k02c.tsv",
    "k02d.tsv",
    "k02e.tsv",
    "k03c.tsv",
    "k04b.tsv",
    "k04c.tsv",
    "k04d.rds",
    "k05a.tsv.gz",
    "k05b.tsv",
    "k05c.tsv",
    "k05d.tsv",
    "k06c.rds",
    "k07d.xlsx",
    "k08a.tsv",
    "k08b.tsv",
    "k08c.tsv",
    "k08d.tsv",
    "k09a.tsv",
    "k09b.tsv",
    "k10a.xlsx",
    "k10b.xlsx",
    "k10c.RData",
    "k10d.xlsx",
    "k12a.RData",
    "k12b.rds",
    "k12c.csv",
    "k12d.tsv",
    "k12e.tsv",
    "k12f.csv",
    "k12g.csv",
    "k12h.csv",
    "k12i.rds",
    "k12j.rds",
    "k12m.tsv",
    "k13a.tsv",
    "k13b.tsv",
    "k13c.tsv",
    "k13d.tsv",
]
MENDED_WITH_A_WARNING = {
    # The times are whole numbers among counts, so only their name tells.
    "k01d.tsv": "named like traits.* fitted: time",
    # A level that only the second cohort has is never a control in silence.
    "k04b.tsv": "has TNBC, which the first cohort lacks.* count as 0",
}
REFUSED = {
    "k03a.tsv": "no time for 56 of the 56 samples without the event",
    "k03b.csv": "no time for 64 of the 64 samples with the event",
    "k04a.tsv": "has Favourable, Adverse, which the first cohort lacks",
    "k06a.tsv": "999 in 8 samples",
    "k06b.tsv": "-9 in 8 samples",
    "k06d.tsv": "-99 in 5 samples",
    "k07a.tsv": "'last_seen' holds dates, not durations",
    "k07b.csv": "'last_seen' holds dates, not durations",
    "k07c.xlsx": r"'last_seen' holds dates, not durations \(\d{4}-",
    "k11a.tsv": r"1 of \d+ donors has status = 1",
    "k11c.tsv": r"1 of \d+ donors has relapse = 1",
}
WARNED = {"k05e.tsv": "-Inf.*not fitted: ALK", "k06e.tsv": "bmi is missing in 42 samples"}


@pytest.fixture
def cases(shared, monkeypatch):
    monkeypatch.chdir(shared / "clinical")
    with open("INDEX.tsv", newline="") as handle:
        rows = csv.DictReader(handle, delimiter="\t", quoting=csv.QUOTE_NONE)
        return {row["file"]: row for row in rows}


@functools.cache
def discover(command):
    """Return the effects that an `hdci discover` command finds, and its warnings."""
    table, *words = shlex.split(command)[2:]
    given = {key[2:].replace("-", "_"): x for key, x in zip(words[::2], words[1::2], strict=True)}
    given["targets"], given["outcomes"] = given.pop("target", ""), given.pop("outcome", "")
    config = resolve(checked(given | {"expression": table}, "test"))
    effects, notices = {}, []
    for results in search(SharedData(config, notices.extend), targets_in(config)):
        for row in records_of(discoveries_table(results)):
            gene = row["symbol"] or row["id"]
            effects[gene] = row["effect"]
            if config["validation"]:
                effects[f"{gene} again"] = row["validation_effect"]
    return effects, [notice for notice in notices if notice.is_warning]


def test_every_case_of_reading_is_listed(cases):
    assert {*MENDED, *REFUSED, *WARNED} == {x for x in cases if not x.startswith("k14")}


@pytest.mark.parametrize("name", MENDED)
def test_the_clean_answer(cases, name):
    effects, warnings = discover(cases[name]["command"])
    assert effects == pytest.approx(discover(cases[name]["clean_command"])[0], abs=1e-3)
    assert len(warnings) == (name in MENDED_WITH_A_WARNING)
    assert all(re.search(MENDED_WITH_A_WARNING[name], warning) for warning in warnings)


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_the_cause(cases, name):
    with pytest.raises(InputError, match=REFUSED[name]):
        discover(cases[name]["command"])


@pytest.mark.parametrize("name", WARNED)
def test_a_warning_names_the_cause(cases, name):
    (warning,) = discover(cases[name]["command"])[1]
    assert re.search(WARNED[name], warning)


@pytest.mark.parametrize("name", ["k03a.tsv", "k03b.csv"])
def test_the_offered_times_give_the_clean_answer(cases, name):
    with pytest.raises(InputError) as raised:
        discover(cases[name]["command"])
    (offer,) = re.findall(r"'survival\(.*\)'", str(raised.value))
    assert offer == "'survival(days_to_death|days_to_last_follow_up,vital_status)'"
    cured = discover(f"hdci discover genes.tsv --samples {name} --outcome {offer}")
    assert cured == discover(cases[name]["clean_command"])


@pytest.mark.parametrize(
    ("name", "outcome", "shape", "fields"),
    [
        ("riboflavin.RData", "y", (4088, 71), ["column 1", "y"]),
        ("chop.rda", "survival(survtime,status)", (3833, 181), ["column 1", "survtime", "status"]),
    ],
)
def test_r_files_as_published(shared, name, outcome, shape, fields):
    path = shared / "data/as_published" / name
    config = defaults() | {"expression": str(path), "outcomes": [outcome], "label": None}
    dataset = read_dataset(path, config | sample_tables(config, []))
    assert dataset.values.shape == shape
    assert dataset.outcome(outcome).samples.size == shape[1]
    assert list(overview(dataset).fields) == fields
    assert not [notice for notice in dataset.notices if notice.startswith("Warning")]
