"""The docs' examples run, their reference pages fit the code, and their links lead somewhere."""

import inspect
import re
import shlex
import subprocess
import sys

import pytest

import hdci
from hdci.common.files import ROOT
from hdci.config.schema import defaults
from hdci.outputs import FILE_NAMES
from tests.cohorts import HDCI, execute

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]


def examples(page, language):
    text = (ROOT / page).read_text()
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def tutorial_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    run([sys.executable, ROOT / "examples" / "tutorial_data.py"], folder)
    return folder


def test_the_python_examples(tutorial_files):
    script = "\n".join([*examples("docs/python.md", "python"), "print(*selected, sep=';')"])
    shown = run([sys.executable, "-c", script], tutorial_files)
    assert "predict MYCN at a false discovery rate of 10%" in shown
    assert "ALK" in shown.splitlines()[-1].split(";")
    assert (tutorial_files / "MYCN.html").exists()


def test_the_commands_examples(tutorial_files):
    for line in "".join(examples("docs/commands.md", "sh")).splitlines():
        run([*HDCI, *shlex.split(line)[1:]], tutorial_files)
    for name in ("genes.tsv", "intervals.tsv", "reports/index.html", "reports/GATA3/report.html"):
        assert "ALK" in (tutorial_files / name).read_text()


def test_the_python_reference_has_every_public_name():
    page = (ROOT / "docs" / "python.md").read_text()
    members = [name for kind in (hdci.Study, hdci.Answer) for name, _ in inspect.getmembers(kind)]
    for name in [*hdci.__all__, *(name for name in members if not name.startswith("_"))]:
        assert re.search(rf"`(hdci\.|study\.)?{name}\b", page), name


def quoted_in(page):
    return set(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text()))


def test_the_reference_has_every_output_and_no_other():
    files = {name.rpartition("/")[2] for name in quoted_in("outputs.md")}
    assert {name for name in files if re.search(r"\.(tsv|html|md|rnk|yaml)$", name)} == FILE_NAMES


def test_the_reference_has_every_command_and_flag_and_no_other(tmp_path):
    quoted = quoted_in("commands.md")
    overview = execute([*HDCI, "--help"], tmp_path).stdout
    commands = re.findall(r"^    (\w+) ", overview, re.MULTILINE)
    assert "discover" in commands and {f"hdci {name}" for name in commands} <= quoted
    helps = "".join(execute([*HDCI, name, "--help"], tmp_path).stdout for name in commands)
    flags = set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", helps, re.MULTILINE))
    settings = {f"--{key.replace('_', '-')}" for key in defaults()}
    assert flags - settings <= quoted
    assert {name for name in quoted if name.startswith("--")} <= flags


def test_the_citation_has_this_version():
    assert f"\nversion: {hdci.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings], link
