"""hdci replaces or removes only what it wrote, and only once a run is known to be able to start."""

import shutil

import pytest

import hdci
from tests.cohorts import HDCI, execute, results_in, rules_in, run, table

DISCOVER = [*HDCI, "discover", "expression.tsv", "--target", "MYCN", "--null-shuffles", 0]


def files_in(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path: path.read_bytes() for path in files if ".snakemake" not in path.parts}


def write(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("my own\n")


def test_a_run_names_the_users_files_and_does_no_work(cohort):
    names = ["index.html", "identifiers.tsv", "MYCN/ranking.rnk"]
    write(cohort, *names)
    before = files_in(cohort)
    output = run(cohort, outdir=".", succeeds=False)
    assert "hdci did not write these files" in output and all(name in output for name in names)
    assert "hdci did not write" in run(cohort, "--delete-all-output", outdir=".", succeeds=False)
    assert files_in(cohort) == before | {cohort / "work/lock": b""}


def test_a_users_log_is_not_replaced(cohort):
    write(cohort, "logs/parse_expression.log")
    output = run(cohort, outdir=".", succeeds=False)
    assert "hdci did not write logs/parse_expression.log" in output
    assert (cohort / "logs/parse_expression.log").read_text() == "my own\n"


def test_an_input_with_a_results_name(cohort):
    shutil.move(cohort / "samples.tsv", cohort / "screen.tsv")
    before = files_in(cohort)
    command = [*DISCOVER, "--samples", "screen.tsv", "--report", "."]
    assert "screen.tsv is an input of this run" in execute(command, cohort, False).stderr
    output = run(cohort, outdir=".", samples="screen.tsv", succeeds=False)
    assert "screen.tsv is an input of this run" in output
    assert files_in(cohort).items() >= before.items()


@pytest.mark.parametrize(
    "options",
    [
        "--samples samples.tsv --out samples.tsv",
        "--validation link.tsv --gene-tests ./expression.tsv",
        "--regulators genes.txt --modules genes.txt",
        "--gene-sets go,genes.txt --terms genes.txt",
    ],
)
def test_no_flag_writes_over_an_input(cohort, options):
    write(cohort, "genes.txt")
    (cohort / "link.tsv").symlink_to("expression.tsv")
    before = files_in(cohort)
    done = execute([*DISCOVER, *options.split()], cohort, succeeds=False)
    assert "is an input of this run" in done.stderr
    assert files_in(cohort) == before


def test_a_saved_list_is_not_taken_for_the_joint_table(cohort):
    execute([*DISCOVER, "--out", "discoveries.tsv"], cohort)
    done = execute([*DISCOVER, "--report", "."], cohort, succeeds=False)
    assert "hdci did not write discoveries.tsv" in done.stderr
    execute([*DISCOVER, "--report", ".", "--out", "discoveries.tsv"], cohort)
    assert table(cohort / "discoveries.tsv").id.equals(table(cohort / "MYCN/discoveries.tsv").id)


def test_a_page_from_python_does_not_replace_the_table(cohort):
    answer = hdci.Study(cohort / "expression.tsv").discover("MYCN")
    with pytest.raises(hdci.InputError, match="is an input of this run"):
        answer.report(cohort / "expression.tsv")


def test_a_report_folder_replaces_only_its_own(cohort):
    command = [*DISCOVER, "--report", "."]
    write(cohort, "index.html", "MYCN/validation.tsv")
    assert "hdci did not write index.html" in execute(command, cohort, succeeds=False).stderr
    assert not (cohort / "MYCN/discoveries.tsv").exists()

    (cohort / "index.html").unlink()
    execute(command, cohort)
    (cohort / "MYCN/discoveries.tsv").write_text("with my notes")
    assert "MYCN/discoveries.tsv was edited" in execute(command, cohort).stderr
    (copy,) = cohort.glob("MYCN/discoveries.edited-*.tsv")
    assert copy.read_text() == "with my notes"
    assert "ALK" in set(table(cohort / "MYCN/discoveries.tsv").symbol)
    assert (cohort / "MYCN/validation.tsv").read_text() == "my own\n"


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"samples": "samples.tsv", "covariates": "purty"}, "purty"),
        ({"seed": 1, "targets": "MYCN,MYNC"}, "Target 'MYNC' is not in"),
        ({"seed": 1, "validation": "samples.tsv"}, "samples.tsv"),
        ({"seed": 1, "gene_sets": "config.yaml"}, "config.yaml"),
    ],
    ids=["covariate", "target", "validation", "gene_sets"],
)
def test_a_run_that_cannot_start_leaves_the_results(finished, mistake, message):
    before = results_in(finished / "results")
    assert message in run(finished, succeeds=False, **mistake).rpartition("\nError: ")[2]
    assert results_in(finished / "results") == before
    assert not rules_in(run(finished, "--dry-run"))


def test_an_edited_result_feeds_nothing_and_is_never_lost(finished):
    folder = finished / "results/MYCN"
    before = results_in(folder)
    edited = ["discoveries.tsv", "pblpr/intervals.tsv", "pblpr/significant.tsv"]
    for name in edited:
        (folder / name).write_text((folder / name).read_text().replace("ALK", "MYC"))
    mine = {name: (folder / name).read_bytes() for name in edited}
    run(finished, "--forcerun", "enrich")
    assert results_in(folder) == before | mine

    output = run(finished, "results/MYCN/discoveries.tsv", level=0.9)
    assert "MYCN/discoveries.tsv was edited" in output
    (copy,) = folder.glob("discoveries.edited-*.tsv")
    assert copy.read_bytes() == mine["discoveries.tsv"]
    assert (folder / "pblpr/intervals.tsv").read_bytes() == mine["pblpr/intervals.tsv"]
    assert not (folder / "report.html").exists()  # it was of the other level, and not edited
