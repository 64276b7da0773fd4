"""`hdci discover`, and the tables that it shares with the workflow."""

import io
import os

import numpy as np
import pandas as pd
import pytest

import hdci
from hdci.report.synopsis import Synopsis
from tests.cohorts import HDCI, as_written, execute, expression_frame, on_a_terminal, table


def discover(folder, options, **more):
    return execute([*HDCI, "discover", *options.split()], folder, **more)


def test_camta1_in_the_real_subset(shared):
    done = discover(shared / "data/seqc", "genes.tsv.gz --target CAMTA1,PSAT1")
    found = table(io.StringIO(done.stdout)).set_index(["target", "symbol"])
    assert {"PHGDH", "ASNS"} <= set(found.loc["PSAT1"].index)
    camta1 = found.loc["CAMTA1"]
    assert camta1.loc["CLSTN1", ["name", "band"]].tolist() == ["calsyntenin 1", "1p36.22"]
    assert camta1.near_target.tolist() == camta1.band.str.startswith("1p36").tolist()
    assert (camta1.r2_discoveries < camta1.r2_model).all()
    assert "lie near CAMTA1 on its chromosome" in done.stderr


def test_several_targets_each_get_what_python_gives(cohort):
    frame = expression_frame()
    frame.loc["ALK", frame.columns[:15]] = np.nan
    frame.loc["rare"] = [3, 2, *[0] * 58]
    frame.to_csv(cohort / "gaps.tsv", sep="\t")
    done = discover(cohort, "gaps.tsv --target MYCN,ALK --target rare --out o --gene-tests all")
    assert not done.stdout
    assert "rare is barely expressed: 97%" in done.stderr
    assert "no evidence that these genes predict rare" in done.stderr
    assert "The next strongest genes" in done.stderr
    X, found = hdci.read_expression(cohort / "gaps.tsv"), table(cohort / "o").set_index("id")
    for target, rest in (("MYCN", ["MYCN", "ALK"]), ("ALK", ["ALK"])):
        expected = hdci.discoveries(X.drop(columns=rest), X[target])
        assert len(expected)
        assert found.index[found.target == target].tolist() == expected.index.tolist()
        p_values = found.p_value[found.target == target]
        np.testing.assert_allclose(p_values, as_written(expected.p_value), 1e-6)
    ranked = table(cohort / "all").target.value_counts()
    assert ranked.to_dict() == {"MYCN": 90, "ALK": 90, "rare": 90}


@pytest.mark.parametrize("test", ["mixed", "residual"])
def test_the_targets_own_rows_are_never_discoveries(cohort, test):
    frame = expression_frame()
    frame.loc["NM_005378"] = frame.loc["MYCN"] - 1 + np.resize([0.5, -0.5, 0], 60)
    frame.to_csv(cohort / "own.tsv", sep="\t")
    options = f"own.tsv --target MYCN --own-transcripts keep --discovery-test {test}"
    found = set(table(io.StringIO(discover(cohort, options).stdout)).symbol)
    assert "MYCN" not in found
    # The residual test adjusts for the kept row, which hides the regulators.
    assert ({"ALK", "TP53", "HLA-A"} <= found) == (test == "mixed")


def test_a_terminal_gets_a_readable_table(cohort):
    shown = on_a_terminal([*HDCI, "discover", "expression.tsv", "--target", "MYCN"], cohort)
    assert "genes predict MYCN at a false discovery rate of 10%" in shown
    assert "tumor protein p53" in shown
    assert "\t" not in shown


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--target MYCN,MYNC", "Did you mean MYCN"),
        ("--target ,", "needs a value"),
        ("--target MYCN --discovery-test mixd", "Did you mean mixed"),
        ("--target MYCN --out a --gene-tests a", "Name another file"),
    ],
)
def test_mistakes(cohort, options, message):
    done = discover(cohort, f"expression.tsv {options}", succeeds=False)
    assert message in done.stderr.splitlines()[-1]


def test_read_expression(cohort):
    frame = expression_frame().rename(index={"ALK": "ENSG00000171094"})
    frame.T.to_csv(cohort / "wide.csv")
    read = hdci.read_expression(cohort / "wide.csv", orientation="samples_in_rows")
    pd.testing.assert_frame_equal(read, frame.T, check_names=False)
    assert hdci.read_expression(str(cohort / "wide.csv"), names="gene").columns[1] == "ALK"
    with pytest.raises(hdci.InputError, match="Did you mean transform"):
        hdci.read_expression(cohort / "wide.csv", transfrom="log2")


@pytest.mark.parametrize(
    ("q_value", "r2", "words"),
    [
        (1, (0, -0.1), "The genes predict T only weakly. In held-out samples"),
        (1, (0, 0.6), "Many genes predict T together, and none stands out"),
        (0.01, (0.2, 0.6), "Beyond the discoveries"),
        (0.01, (0.55, 0.6), "carry most"),
    ],
)
def test_the_answer_says_which_kind_it_is(q_value, r2, words):
    is_found = q_value < 0.1
    gene = {"gene": "x", "q_value": q_value, "near_target": False}
    gene |= {"look_alikes": list(map(str, range(30))), "too_many_look_alikes": True}
    measures = dict(zip(("r2_discoveries", "r2_model"), r2, strict=True))
    measures |= {"r2_model_lower": r2[1] - 0.1, "r2_model_upper": r2[1] + 0.1}
    lines = Synopsis("T", "T", 0.1, 0.95, [gene] if is_found else [], [gene], measures).lines()
    assert words in lines[1]
    assert ("one of 31 correlated genes such as x" in lines[0]) == (q_value < 0.1)


def test_every_command_takes_a_url_or_an_accession_and_downloads_once(cohort, serve):
    source = cohort / "geo/series/GSEnnn/GSE1/suppl/table.tsv"
    source.parent.mkdir(parents=True)
    (cohort / "expression.tsv").rename(source)
    mirror, env = serve(cohort), os.environ | {"XDG_CACHE_HOME": str(cohort / "cache")}
    accession = f"geo:GSE1/table.tsv --geo-mirror {mirror} --samples {mirror}/samples.tsv"
    first = discover(cohort, f"{accession} --target MYCN", env=env)
    assert "Downloading" in first.stderr and "ALK" in first.stdout
    url = f"{mirror}/{source.relative_to(cohort)}"
    source.unlink()
    for command in ("check", "fit --target MYCN --method mixed", "network --targets MYCN"):
        done = execute([*HDCI, *command.split(), url], cohort, env=env)
        assert "Downloading" not in done.stderr and "ALK" in done.stdout


def test_pyscenics_adjacencies_have_the_matrixs_own_ids(cohort):
    ids = {"MYCN": "ENSG00000134323", "ALK": "ENSG00000171094.18"}
    frame = expression_frame().rename(index=ids)
    frame.to_csv(cohort / "ids.tsv", sep="\t")
    done = execute([*HDCI, "network", "ids.tsv", "--targets", "MYCN", "--pyscenic"], cohort)
    pairs = table(io.StringIO(done.stdout))
    assert set(pairs.target) == {ids["MYCN"]}
    assert {ids["ALK"]} <= set(pairs.TF) <= set(frame.index)


def test_the_help_starts_with_what_most_people_need(tmp_path):
    text = discover(tmp_path, "--help").stdout
    assert "<" not in text and "--target GENE" in text and "--samples FILE" in text
    assert text.index("--report DIR") < text.index("--fdr RATE") < text.index("--encoding")
    mistake = discover(tmp_path, "t.tsv --traget MYCN", succeeds=False).stderr
    assert "Did you mean --target?" in mistake


def test_terms_of_another_organism_get_their_warning(cohort):
    options = "expression.tsv --target MYCN --organism other --terms t.tsv --exclude-rows -x*"
    assert "Warning: the genes are not known to be human" in discover(cohort, options).stderr


def test_a_copy_of_the_target_is_named_with_a_cure_that_works(cohort):
    frame = expression_frame()
    frame.loc["XR_9999"] = frame.loc["MYCN"] + np.resize([0.1, -0.1, 0], 60)
    frame.to_csv(cohort / "copy.tsv", sep="\t")
    said = " ".join(discover(cohort, "copy.tsv --target MYCN").stderr.split())
    assert "MYCN has all but a copy among its predictors (|r| ≥ 0.98): XR_9999." in said
    cured = discover(cohort, "copy.tsv --target MYCN --exclude-rows XR_9999")
    assert "a copy" not in cured.stderr
    assert "ALK" in cured.stdout


def test_each_table_may_be_followed_by_its_own_options(cohort):
    expression_frame(seed=1).to_csv(cohort / "b.tsv", sep="\t")
    (cohort / "b_s.tsv").write_text((cohort / "samples.tsv").read_text())
    end = "--target MYCN --covariates Sex"
    paired = discover(cohort, f"expression.tsv --samples samples.tsv b.tsv --samples b_s.tsv {end}")
    listed = discover(cohort, f"expression.tsv b.tsv --samples samples.tsv --samples b_s.tsv {end}")
    assert paired.stdout == listed.stdout and "The 2 cohorts" in paired.stderr


def test_a_name_that_is_a_formula_is_guarded_in_the_ranking_too(cohort):
    expression_frame().rename(index={"ALK": "=SUM(1)"}).to_csv(cohort / "odd.tsv", sep="\t")
    discover(cohort, "odd.tsv --target MYCN --null-shuffles 0 --report out")
    names = [line.split("\t")[0] for line in (cohort / "out/MYCN/ranking.rnk").open()]
    assert "'=SUM(1)" in names and "=SUM(1)" not in names
