"""Publishing replaces or removes only what hdci wrote, and loses nothing else."""

import errno
import resource
import shutil
import subprocess
import sys

import pytest
import yaml

import hdci
from hdci.publishing import Result, publish
from tests.cohorts import (
    HDCI,
    SNAKEMAKE,
    computing_rules_in,
    execute,
    results_in,
    rules_in,
    run,
    table,
)

DISCOVER = [*HDCI, "discover", "expression.tsv", "--target", "MYCN", "--null-shuffles", 0]


def files_in(folder):
    files = [
        path for path in folder.rglob("*") if path.is_file() and ".snakemake" not in path.parts
    ]
    return {str(x.relative_to(folder)): x.read_bytes() for x in files if ".hdci" not in x.name}


def write(folder, *names, text="my own\n"):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def published(tmp_path, out):
    """Publish files whose text is their source's name, and return the notices."""

    def published(source, *names):
        write(tmp_path / source, *names, text=source)
        tops = dict.fromkeys("/".join(name.split("/")[:2]) for name in names)
        results = {name: Result(tmp_path / source / name, source) for name in tops}
        return publish(out, results, {"seed": source}, {source: []})

    return published


def test_outdated_results_go_but_not_another_targets_nor_an_edited_one(published, out):
    published("old", "A/one.tsv", "A/two.tsv", "A/edited.tsv", "A/figures/a.svg")
    published("old", "B/one.tsv")
    write(out, "A/edited.tsv", "A/notes.txt")
    assert published("new", "A/one.tsv") == [
        'Results of other settings are replaced: seed was "old", and is now "new".'
    ]
    assert files_in(out) == {
        "A/one.tsv": b"new",
        "A/edited.tsv": b"my own\n",
        "A/notes.txt": b"my own\n",
        "B/one.tsv": b"old",
    }


def test_a_file_in_a_results_place_is_renamed_however_often_it_comes_back(published, out):
    write(out, "A/one.tsv", text="first")
    assert "no record of writing" in published("old", "A/one.tsv")[0]
    for text in ("second", "third"):
        write(out, "A/one.tsv", text=text)
        assert "A/one.tsv was edited" in published("old", "A/one.tsv")[0]
    assert sorted(files_in(out).values()) == [b"first", b"old", b"second", b"third"]


@pytest.mark.parametrize("is_linked", [False, True])
def test_a_users_files_stay_among_the_figures(published, out, tmp_path, is_linked):
    (out / "A").mkdir(parents=True)
    if is_linked:
        (tmp_path / "elsewhere").mkdir()
        (out / "A/figures").symlink_to(tmp_path / "elsewhere")
    published("old", "A/figures/a.svg", "A/figures/b.svg")
    write(out, "A/figures/.notes", "A/figures/mine.png")
    published("new", "A/figures/a.svg")
    assert {x.name for x in (out / "A/figures").iterdir()} == {"a.svg", ".notes", "mine.png"}
    assert (out / "A/figures").is_symlink() == is_linked


def test_a_full_disk_changes_nothing(published, out, monkeypatch):
    def copy_until_full(source, destination):
        destination.write_text("cut")
        if source.name == "two.tsv":
            raise OSError(errno.ENOSPC, "No space left on device")

    published("old", "A/one.tsv", "A/two.tsv")
    write(out, "A/one.tsv")
    before = files_in(out)
    monkeypatch.setattr(shutil, "copyfile", copy_until_full)
    with pytest.raises(hdci.InputError, match=r"Cannot write .*two.tsv: No space left"):
        published("new", "A/one.tsv", "A/two.tsv")
    assert files_in(out) == before


def test_a_large_edit_survives_a_full_disk_in_the_workflow(finished):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))

    mine = "my notes\n" * 300_000
    write(finished, goal := "results/MYCN/discoveries.tsv", text=mine)
    command = [*HDCI, "run", goal, "--config", "fdr=0.2"]
    failed = execute(command, finished, succeeds=False, preexec_fn=small_disk)
    assert "File too large" in failed.stderr and (finished / goal).read_text() == mine
    execute(command, finished)
    assert (finished / "results/MYCN/discoveries.edited-1.tsv").read_text() == mine


def test_the_users_files_survive_a_run_and_the_deletion_of_its_outputs(finished):
    shutil.move(finished / "results/work", finished)
    names = ["index.html", "MYCN/ranking.rnk", "MYCN/figures/mine.png", "logs/parse_expression.log"]
    write(finished, *names)
    assert "hdci has no record of writing" in run(finished, outdir=".")
    run(finished, "--delete-all-output", outdir=".")
    assert list(files_in(finished).values()).count(b"my own\n") == len(names)
    assert not (finished / "MYCN/report.html").exists() and not list(finished.glob("work/**/*.np?"))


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


def test_a_page_from_python_does_not_replace_the_table(cohort):
    answer = hdci.Study(cohort / "expression.tsv").discover("MYCN")
    with pytest.raises(hdci.InputError, match="is an input of this run"):
        answer.report(cohort / "expression.tsv")


def test_the_command_keeps_a_table_that_has_our_headings(cohort):
    mine = "id\tsymbol\tq_value\tp_value\teffect\tnotes\nALK\tALK\t0\t0\t1\tmine\n"
    write(cohort, "out/MYCN/discoveries.tsv", text=mine)
    run(cohort, "--until", "discover", targets="MYNC", outdir="out", succeeds=False)
    execute([*DISCOVER, "--report", "out", "--out", "out/discoveries.tsv"], cohort)
    assert (cohort / "out/MYCN/discoveries.kept-1.tsv").read_text() == mine
    assert table(cohort / "out/discoveries.tsv").id.equals(
        table(cohort / "out/MYCN/discoveries.tsv").id
    )
    assert len(list(cohort.glob("out/**/*.kept-*"))) == 1


def test_two_runs_cannot_share_a_folder(cohort):
    script = "from hdci.common.files import *; lock_for_run(Path('results')); print(); input()"
    with subprocess.Popen(
        [sys.executable, "-uc", script], cwd=cohort, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        by_command = execute([*DISCOVER, "--report", "results"], cohort, succeeds=False).stderr
        for output in (by_command, run(cohort, succeeds=False)):
            assert "Another run is writing to results" in output
        holder.communicate(b"\n")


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


def test_an_edited_result_feeds_nothing_and_outlives_the_work(finished):
    folder = finished / "results/MYCN"
    before = results_in(folder)
    edited = ["discoveries.tsv", "pblpr/intervals.tsv", "pblpr/significant.tsv"]
    for name in edited:
        (folder / name).write_text((folder / name).read_text().replace("ALK", "MYC"))
    mine = {name: (folder / name).read_bytes() for name in edited}
    run(finished, "--forcerun", "enrich")
    assert results_in(folder) == before | mine

    shutil.rmtree(finished / "results/work")
    output = run(finished, "results/MYCN/discoveries.tsv", level=0.9)
    assert "MYCN/discoveries.tsv was edited" in output and "no record" not in output
    assert "level was 0.95, and is now 0.9" in output
    assert (folder / "discoveries.edited-1.tsv").read_bytes() == mine["discoveries.tsv"]
    assert (folder / "pblpr/intervals.tsv").read_bytes() == mine["pblpr/intervals.tsv"]
    assert not (folder / "report.html").exists()  # it was of the other level, and not edited


def test_a_run_is_repeated_from_its_folder_with_one_change(finished):
    path, page = finished / "results/MYCN/settings.yaml", finished / "results/MYCN/report.html"
    assert "# hdci run --cores 2\n" in path.read_text()
    assert "<dd>hdci run --cores 2</dd>" in page.read_text()
    before, results = yaml.safe_load(path.read_text()), results_in(finished / "results")
    (finished / "config.yaml").unlink()
    again = [*SNAKEMAKE, "--cores", 2, "--configfile", path]
    assert not rules_in(execute(again, finished).output)
    assert "bootstrap" not in rules_in(execute([*again, "--config", "fdr=0.05"], finished).output)
    assert yaml.safe_load(path.read_text()) == before | {"fdr": 0.05}

    back = execute([*again, "--config", "fdr=0.1"], finished).output
    assert computing_rules_in(back).keys() == {"all"}, "going back is a copy"
    assert results_in(finished / "results") == results


def test_the_index_links_to_the_targets_of_earlier_runs(finished):
    run(finished, targets="ALK", methods="mixed")
    earlier = (finished / "results/index.html").read_text().partition("From an earlier run")[2]
    assert 'href="MYCN/report.html"' in earlier and "ALK/" not in earlier
    assert (finished / "results/MYCN/report.html").exists()
