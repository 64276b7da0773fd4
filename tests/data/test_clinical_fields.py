"""Clinical fields in other spellings, on simulated data, and the cures that messages offer."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hdci import InputError
from hdci.advice.fields import suspect_fields
from hdci.analysis.findings import find
from hdci.config.schema import as_list, defaults
from hdci.data.cohort import Cohort
from hdci.pipeline import storage
from tests.cohorts import HDCI, execute, expression_frame, read_dataset

CONFIG = defaults() | {"samples": None, "label": None}
FRAME = expression_frame(n=80)
RNG = np.random.default_rng(0)
DIED = RNG.random(80) < 0.5
DAYS = RNG.integers(5, 900, 80)
AGES = RNG.integers(30, 80, 80)


@pytest.fixture
def read(tmp_path):
    def read(fields, frame=FRAME, **settings):
        frame.to_csv(tmp_path / "e.csv")
        pd.DataFrame(fields, FRAME.columns.rename("sample")).to_csv(tmp_path / "s.csv")
        return read_dataset(tmp_path / "e.csv", CONFIG | {"samples": tmp_path / "s.csv"} | settings)

    return read


def warnings_in(notices):
    return " ".join(notice for notice in notices if notice.startswith("Warning"))


def offers_in(message):
    return re.findall(r"'(survival\(.*?\))'", str(message))


@pytest.mark.parametrize(
    ("name", "event", "none"),
    [
        ("isAlive", "N", "Y"),
        ("OS_CNSR", 0, 1),
        ("relapse_free", "no", "yes"),
        ("survived", False, True),
        ("event_free_survival_status", 1, 0),
        ("dfs", "1:Recurred/Progressed", "0:DiseaseFree"),
        ("dss", "1:DEAD WITH TUMOR", "0:ALIVE OR DEAD TUMOR FREE"),
        ("pfs", "Progressive disease", "Progression free"),
        ("rfs", "recurred", "not recurred"),
        ("rfs", "Relapse", "NoRelapse"),
        ("censoring", "death", "censored"),
        ("status", "Died of disease", "No evidence of disease"),
    ],
)
def test_the_event_goes_by_the_name_and_the_words(read, name, event, none):
    target = read({"t": DAYS, name: np.where(DIED, event, none)}).outcome(f"survival(t,{name})")
    assert target.observed.tolist() == DIED.tolist()


@pytest.mark.parametrize(
    ("name", "event", "others"),
    [
        ("cens", "1", ["0"]),
        ("os_censor", "0", ["1"]),
        ("disease_free_status", "0", ["1"]),
        ("status (0=dead, 1=alive)", "0", ["1"]),
        ("status", "2", ["1"]),
        ("status", "2", ["0", "1"]),
        ("status", "DOD", ["NED", "AWD"]),
        ("status", "not alive", ["alive"]),
    ],
)
def test_doubt_is_a_question_and_an_offered_answer_works(read, name, event, others):
    dataset = read({"t": DAYS, name: np.where(DIED, event, np.resize(others, 80))})
    with pytest.raises(InputError, match="which is the event") as raised:
        dataset.outcome(f"survival(t,{name})")
    offer = f"survival(t,{name}={event})"
    assert f"'{offer}'" in str(raised.value)
    assert not re.search(r"=(NED|alive)\)'", str(raised.value).replace(name, ""))
    assert dataset.outcome(*as_list(offer)).observed.tolist() == DIED.tolist()


def test_an_event_in_everyone_is_suspect(read):
    dataset = read({"t": DAYS, "e": np.where(DIED, "Dead", "")})
    (offer,) = offers_in(warnings_in(dataset.outcome("survival(t,e)").notices))
    assert dataset.outcome(offer).observed.tolist() == DIED.tolist()


def test_the_living_keep_their_times_beside_other_numbers(read):
    fields = {
        "last_known_age": AGES,
        "death_days_to": np.where(DIED, DAYS, "[Not Applicable]"),
        "last_contact_days_to": np.where(DIED & (AGES > 50), np.nan, DAYS - 3 * DIED),
        "vital": np.where(DIED, "Dead", "Alive"),
    }
    dataset = read(fields)
    for time in ("death_days_to", "last_contact_days_to"):
        with pytest.raises(InputError, match="has no time for") as raised:
            dataset.outcome(f"survival({time},vital)")
        assert dataset.outcome(*offers_in(raised.value)).times.tolist() == DAYS.tolist()


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%Y-%m-%d %H:%M", "%d%b%Y", "%b %d, %Y", "%Y%m%d"])
def test_dates_are_no_durations(read, form):
    dates = pd.to_datetime(14000 + DAYS, unit="D").strftime(form).tolist()
    with pytest.raises(InputError, match="holds dates"):
        read({"t": dates, "e": DIED}).outcome("survival(t,e)")


@pytest.mark.parametrize("mark", ".,")
def test_times_with_a_mark_for_thousands(read, mark):
    written = [f"{days:,}".replace(",", mark) for days in 3 * DAYS]
    target = read({"t": written, "e": DIED}).outcome("survival(t,e)")
    assert target.times.tolist() == (3 * DAYS).tolist()


def test_many_dates_as_a_covariate_are_a_trend(read):
    dates = pd.to_datetime(14000 + DAYS, unit="D").strftime("%Y-%m-%d").tolist()
    coded = read({"scanned": dates}, covariates=["scanned"]).cohort.covariates
    assert np.ptp(coded[:, 0] - DAYS) == 0


@pytest.mark.parametrize("codes", [[999], [-9], [9999, -99], [997, 998, 999]])
def test_nines_stop_the_run_and_na_cures_it(read, codes):
    gaps = np.arange(80) < 6
    with pytest.raises(InputError, match="write NA"):
        read({"x": np.where(gaps, np.resize(codes, 80), AGES)}).outcome("x")
    assert read({"x": np.where(gaps, "NA", AGES)}).outcome("x").samples.size == 74


@pytest.mark.parametrize(("values", "code"), [(AGES, 888), (DAYS, -1), (DIED * 1, 9)])
def test_another_repeated_outlier_gets_a_warning(read, values, code):
    dataset = read({"x": np.where(np.arange(80) < 4, code, values)}, covariates=["x"])
    assert f"has {code} in 4 samples" in warnings_in(dataset.notices)


def test_a_long_tail_is_no_code(read):
    values = np.random.default_rng(1).lognormal(3, 1.5, 80).round()
    assert not warnings_in(read({"x": values}).outcome("x").notices)


@pytest.mark.parametrize(
    ("levels", "value", "expected"),
    [
        (["pT1a", "pT2", "T1c", "pTX"], "T1", [1, 0, 1]),
        (["stage ii", "stage iiia", "stage iv", "stage x"], "3|4", [0, 1, 1]),
        (["IB1", "IIB", "IA", "unknown"], "I", [1, 0, 1]),
        (["N0 (i+)", "N1mi", "N0", "NX"], "N0", [1, 0, 1]),
        (["4", "4S", "2b", "NA"], "4", [1, 0, 0]),
        (["1", "2", "99", "NA"], "99", [0, 0, 1]),
        (["US", "MX", "CA", "NA"], "US | CA", [1, 0, 1]),
    ],
)
def test_stages_and_joined_levels(read, levels, value, expected):
    target = read({"x": levels * 20}).outcome(f"x={value}")
    assert target.observed.tolist() == expected * 20


@pytest.mark.parametrize(
    ("ours", "theirs", "problem"),
    [
        ((1, 0), ("yes", "no"), None),
        (("resistant", "naive"), ("Resistant", "sensitive"), None),
        ((1, 0), (2, 1), "has the codes 1, 2"),
        (("male", "female"), ("man", "woman"), "has woman, man, which the first cohort lacks"),
    ],
)
def test_a_second_cohort_takes_the_first_coding_or_stops(read, ours, theirs, problem):
    first = read({"x": np.where(DIED, *ours)}).outcome("x")
    second = read({"x": np.where(DIED, *theirs)})
    if problem:
        with pytest.raises(InputError, match=problem):
            second.outcome("x", first)
    else:
        assert second.outcome("x", first).observed.tolist() == DIED.tolist()


def test_a_field_among_the_rows_is_no_predictor_but_a_gene_of_its_name_is(read):
    frame = FRAME.copy()
    frame.loc["q101"], frame.loc["w102"] = np.log(DAYS) + 0.0001, AGES / 7
    frame = frame.round(4)
    fields = {"t": DAYS, "e": DIED, "w102": AGES, "TERT": FRAME.loc["TERT"] > 6}
    dataset = read(fields, frame, covariates=["factor(TERT)", "w102"])
    target = dataset.outcome("survival(t,e)")
    assert np.array(dataset.features.ids)[target.predictors].tolist() == FRAME.index.tolist()
    (findings,) = find(dataset, [target], CONFIG)
    assert dataset.features.ids.index("q101") not in findings.tests.rows
    assert dataset.features.ids.index("q101") in dataset.target("MYCN").predictors


def test_several_entries_of_a_patient_fill_each_other_in(read, tmp_path):
    read({"age": AGES})
    rows = [f"{name},{x}\n" for name, age in zip(FRAME, AGES, strict=True) for x in ("'--", age)]
    (tmp_path / "s.csv").write_text("sample,age\n" + "".join(rows))
    dataset = read_dataset(tmp_path / "e.csv", CONFIG | {"samples": tmp_path / "s.csv"})
    storage.save_record(tmp_path / "c.npz", dataset.cohort)
    dataset = replace(dataset, cohort=storage.load_record(tmp_path / "c.npz", Cohort))
    assert dataset.outcome("age").observed.tolist() == AGES.tolist()


def test_the_suggested_spelling_of_a_name_with_a_comma_works(read):
    dataset = read({"Age, years": AGES})
    with pytest.raises(InputError, match="Did you mean Age years"):
        dataset.outcome(as_list("Age, years")[1])
    assert dataset.outcome(*as_list("Age years")).observed.tolist() == AGES.tolist()


@pytest.mark.parametrize(
    ("name", "levels", "is_batch"),
    [
        ("pam50", ("Basal", "LumA"), False),
        ("tumor_site", ("left", "right"), False),
        ("nmf_cluster", (1, 2), False),
        ("set", ("A", "B"), True),
        ("plate", ("old", "new"), True),
    ],
)
def test_biology_is_no_batch(read, name, levels, is_batch):
    shifted = FRAME + np.outer(np.resize([2, -2], len(FRAME)), DIED)
    assert bool(suspect_fields(read({name: np.where(DIED, *levels)}, shifted)).batches) == is_batch


def test_no_adjustment_is_offered_for_a_batch_that_is_the_outcome(read):
    dataset = read({"y": DIED, "plate": np.where(DIED, "a", "b")})
    (findings,) = find(dataset, [dataset.outcome("y")], CONFIG)
    said = warnings_in(findings.notices)
    assert "plate" in said and "--covariates" not in said


def test_check_shows_an_outcome_from_a_chosen_sheet(tmp_path):
    FRAME.to_csv(tmp_path / "e.csv")
    fields = pd.DataFrame({"t": DAYS, "e": DIED}, FRAME.columns)
    with pd.ExcelWriter(tmp_path / "s.xlsx") as book:
        fields[["e"]].assign(age=AGES).to_excel(book, sheet_name="Baseline")
        fields.assign(t=fields.t.drop("S03")).to_excel(book, sheet_name="Later")
    dataset = read_dataset(tmp_path / "e.csv", CONFIG | {"samples": tmp_path / "s.xlsx"})
    with pytest.raises(InputError, match=r"no field 't'.*`samples_element`.*Later"):
        dataset.outcome("survival(t,e)")
    options = ["--samples", "s.xlsx", "--samples-element", "Later", "--outcome", "survival(t,e)"]
    shown = execute([*HDCI, "check", "e.csv", *options], tmp_path).stdout
    assert f"{np.delete(DIED, 3).sum()} of 79 samples have the event, e = True" in shown
    assert f"from {DAYS.min()} to {DAYS.max()}" in shown
    assert "1 sample lacks the outcome and is left out: no t for S03" in shown
