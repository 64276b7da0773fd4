"""Donors, repeated samples and batches, through the commands and the workflow."""

import io

import numpy as np
import pandas as pd
import pytest

import hdci
from hdci.advice.fields import suspect_fields
from hdci.analysis.findings import find
from hdci.config.schema import defaults
from tests.cohorts import (
    HDCI,
    as_written,
    assert_same_intervals,
    execute,
    expression_frame,
    read_dataset,
    run,
    table,
    write_cohort,
)

DONORS = np.repeat(np.arange(15), 4)


@pytest.fixture
def study(tmp_path):
    """Every gene has a donor's effect, and probe5 and MYCN a plate's."""
    rng, frame = np.random.default_rng(0), expression_frame()
    frame += (1.5 * rng.standard_normal((len(frame), 15))[:, DONORS]).round(4)
    plates = np.resize([0, 1], 60)
    frame.loc[["probe4", "probe5"]] += 12 * plates
    write_cohort(tmp_path, samples="samples.tsv", cv_repeats=10)
    frame.to_csv(tmp_path / "expression.tsv", sep="\t")
    fields = {"patient": [f"P{n}" for n in DONORS], "plate": plates, "site": "A"}
    fields["partly"] = ["NA", *DONORS[1:]]
    pd.DataFrame(fields, frame.columns).to_csv(tmp_path / "samples.tsv", sep="\t")
    return tmp_path


def read(folder, table="expression.tsv", samples="samples.tsv", **options):
    config = defaults() | {"samples": folder / samples, "label": None} | options
    return read_dataset(folder / table, config), config


def test_the_workflow_the_commands_and_python_agree(study):
    settings = {"donor": "patient", "methods": "pblpr,rblpr", "null_shuffles": 1, "shards": "null"}
    output = run(study, "all", "results/network/edges.tsv", **settings)
    assert "rBLPR cannot allow for donors" in output and "looks like a donor" not in output
    assert "rBLPR cannot allow" in (study / "results/MYCN/report.html").read_text()
    frame = hdci.read_expression(study / "expression.tsv")
    X, y = frame.drop(columns="MYCN"), frame.MYCN

    def command(words):
        options = "expression.tsv --samples samples.tsv --donor patient"
        return table(io.StringIO(execute([*HDCI, *f"{words} {options}".split()], study).stdout))

    expected = hdci.confidence_intervals(X, y, replicates=70, donors=DONORS).to_frame()
    assert_same_intervals(table(study / "results/MYCN/pblpr/intervals.tsv"), expected)
    assert_same_intervals(command("fit --target MYCN --replicates 70"), expected)
    expected = hdci.discoveries(X, y, donors=DONORS)
    assert len(expected) >= 3
    for found in (table(study / "results/MYCN/discoveries.tsv"), command("discover --target MYCN")):
        np.testing.assert_allclose(found.p_value, as_written(expected.p_value), rtol=1e-6)
    expected = hdci.network(frame, donors=DONORS)
    for edges in (table(study / "results/network/edges.tsv"), command("network")):
        np.testing.assert_allclose(
            edges.pooled_q_value, as_written(expected.pooled_q_value), rtol=1e-6
        )


def test_check_names_a_likely_donor_and_batch_with_their_options(study):
    shown = execute([*HDCI, "check", "expression.tsv", "--samples", "samples.tsv"], study).stdout
    shown = " ".join(shown.split())
    assert "the field patient looks like a donor" in shown and "--donor patient" in shown
    assert "plate looks like one" in shown and "--covariates 'factor(plate)'" in shown


def test_a_batch_is_a_warning_only_where_the_answer_depends_on_it(study):
    def warnings(name, **options):
        dataset, config = read(study, donor="patient", **options)
        (findings,) = find(dataset, [dataset.target(name)], config)
        return " ".join(findings.notices)

    assert "takes probe5 off the list" in warnings("probe4")
    assert not warnings("MYCN")
    assert not warnings("probe4", covariates=["factor(plate)"])


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("patent", "no field 'patent'. Did you mean patient"),
        ("site", "'site' is 'A' in every sample"),
        ("partly", "'partly' is blank for S00"),
    ],
)
def test_a_donor_field_that_cannot_serve(study, field, message):
    with pytest.raises(hdci.InputError, match=rf"samples\.tsv.*{message}"):
        read(study, donor=field)


@pytest.mark.parametrize(
    ("name", "words"),
    [("duplicated_samples", "identical, and count once: S01 = "), ("two_lanes", "S01_L001 ≈ ")],
)
def test_repeated_samples_give_no_answer_that_the_plain_table_lacks(shared, name, words):
    done = execute([*HDCI, "discover", f"{name}.tsv", "--target", "TP53"], shared / "misreads")
    assert words in done.stderr
    assert table(io.StringIO(done.stdout)).empty
    assert "no evidence that these genes predict TP53" in done.stderr


def test_real_sample_tables(shared):
    def suspects(folder, *names):
        return suspect_fields(read(shared / "data" / folder, *names)[0])

    (warning,) = suspects("cohorts", "flu.tsv.gz", "flu.samples.tsv").donor_warnings
    assert "--donor Subject" in warning
    assert suspects("seqc", "genes.tsv.gz", "samples.tsv") == ([], [])
