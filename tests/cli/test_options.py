"""Options that reach the analysis from the command line."""

import io
import re

import numpy as np
import pandas as pd

import hdci
from tests.cohorts import (
    CELL_CYCLE,
    HDCI,
    assert_same_intervals,
    execute,
    expression_frame,
    prognostic_cohort,
    table,
)

SURVIVAL = "survival(days,died)"


def test_no_flag_without_a_value_takes_the_next_word(tmp_path):
    checked = set()
    for command in ("check", "discover", "fit", "init", "network", "predict"):
        usage = execute([*HDCI, command, "--help"], tmp_path).stdout
        for flag in re.findall(r"^  (--[\w-]+)(?:  |$)", usage, re.MULTILINE):
            assert execute([*HDCI, command, flag, "-h"], tmp_path).stdout == usage
            checked.add(flag)
    assert checked >= {"--by-gene", "--pyscenic", "--rescale"}


def test_by_gene_may_stand_before_the_table_and_gives_what_python_does(tmp_path):
    frame = expression_frame()
    second_row = frame.loc[["ALK"]] + np.resize([0.3, -0.3, 0], 60)
    pd.concat([frame, second_row]).to_csv(tmp_path / "t.tsv", sep="\t")
    options = "fit --by-gene t.tsv --target MYCN --replicates 50"
    genes = table(io.StringIO(execute([*HDCI, *options.split()], tmp_path).stdout))
    expected = hdci.Study(tmp_path / "t.tsv", replicates=50).intervals("MYCN", by_gene=True)
    assert genes.symbol.tolist() == expected.symbol.tolist()
    assert genes.set_index("symbol").loc["ALK", ["rows", "stable"]].tolist() == [2, True]
    assert_same_intervals(genes, expected)


def test_a_users_ontology_takes_the_place_of_the_built_in_one(tmp_path):
    X, samples = prognostic_cohort(0)
    X.T.to_csv(tmp_path / "t.tsv", sep="\t")
    samples.to_csv(tmp_path / "s.tsv", sep="\t")
    members = {"division": CELL_CYCLE, "too large": X.columns[-60:]}
    obo, gaf = "data-version: 2026-01-01\n", ""
    for number, (name, genes) in enumerate(members.items()):
        obo += f"[Term]\nid: GO:{number}\nname: {name}\nnamespace: biological_process\n"
        gaf += "".join(f"DB\tid\t{gene}\t\tGO:{number}\t\tIDA\t\tP\n" for gene in genes)
    (tmp_path / "go.obo").write_text(obo)
    (tmp_path / "go.gaf").write_text(gaf)
    options = f"discover t.tsv --samples s.tsv --outcome {SURVIVAL} --pathways p.tsv"
    options += " --go-obo go.obo --go-gaf go.gaf --largest-term 40"
    execute([*HDCI, *options.split()], tmp_path)
    pathways = table(tmp_path / "p.tsv")
    assert pathways.name.tolist() == ["division"]
    assert pathways.q_value[0] < 0.01 and "2026-01-01" in pathways.library[0]


def test_one_workbook_holds_both_cohorts_and_their_sample_tables(tmp_path):
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        for name, (X, samples) in {
            "a": prognostic_cohort(0),
            "b": prognostic_cohort(1, 80),
        }.items():
            X.T.to_excel(book, sheet_name=name)
            samples.to_excel(book, sheet_name=f"{name}_samples")
    options = "discover b.xlsx --element a --samples b.xlsx --samples-element a_samples"
    options += " --validation b.xlsx --validation-element b --validation-samples b.xlsx"
    options += f" --validation-samples-element b_samples --outcome {SURVIVAL}"
    options += " --time-unit weeks --null-shuffles 0 --figure-formats svg --report out"
    execute([*HDCI, *options.split()], tmp_path)
    folder = tmp_path / "out/survival-days-died"
    assert table(folder / "validation.tsv").samples.tolist() == [80]
    assert "Time (weeks)" in (folder / "figures/kaplan_meier.svg").read_text()
