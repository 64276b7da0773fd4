"""The commands of the README and the tutorials run, and print what those pages show."""

import gzip
import re
import shlex
import sys

import pytest
import yaml

from hdci.common.files import ROOT
from tests.cohorts import HDCI, SNAKEMAKE, execute, expression_frame, on_a_terminal, visible_lines

pytestmark = pytest.mark.long


def commands_in(page):
    """The lines that run hdci. `.ci/run` itself runs those that set it up."""
    lines = (ROOT / page).read_text().splitlines()
    return [line for line in lines if line.startswith(("snakemake ", "hdci discover "))]


def test_the_readme_and_the_papers_study(shared, tmp_path, serve):
    execute([sys.executable, shared / "tools/geo_mirror.py", "mirror", "--rows", 500], tmp_path)
    (matrix,) = tmp_path.glob("mirror/**/*RPM.txt.gz")
    with_mycn = gzip.decompress(matrix.read_bytes()).replace(b"NM_000016", b"NM_005378")
    matrix.write_bytes(gzip.compress(with_mycn))
    quick = {"replicates": 50, "cv_repeats": 1, "null_shuffles": 0, "methods": ["pblpr"]}
    settings = quick | {"geo_mirror": serve(tmp_path / "mirror")}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(settings))
    (tmp_path / "workflow").symlink_to(ROOT / "workflow")
    expression_frame().to_csv(tmp_path / "my_table.tsv", sep="\t")
    commands = commands_in("README.md")
    assert len(commands) == 5 and commands_in("docs/reproducing.md") == commands[:2]
    for line in commands:
        program, *arguments = shlex.split(line)
        if "--profile" in arguments:
            arguments.append("--dry-run")  # test_slurm.py submits the jobs
        execute([*{"hdci": HDCI, "snakemake": SNAKEMAKE}[program], *arguments], tmp_path)
    for folder in ("results/CAMTA1", "results/MYCN", "reports/MYCN", "my_results/MYCN"):
        assert "Look up a gene" in (tmp_path / folder / "report.html").read_text()


def test_from_a_cohort_to_a_figure(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    page = (ROOT / "docs" / "tutorial.md").read_text()
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    assert [kind for kind, _ in blocks].count("sh") == 6
    for kind, text in blocks:
        if kind == "sh":
            program, *arguments = shlex.split(text)
            command = [*{"hdci": HDCI, "python": [sys.executable]}[program], *arguments]
            shown = " ".join(" ".join(visible_lines(on_a_terminal(command, tmp_path))).split())
            assert "Error" not in shown
        else:
            for part in re.split(r"\n|   (?=or one of)", text):
                assert " ".join(part.split()) in shown
    assert len(list(tmp_path.glob("*/*/report.html"))) == 2
    for name in re.findall(r"^\| `([\w./]+)`", page, re.MULTILINE):
        assert (tmp_path / "survival/survival-years-status" / name).exists()
    assert len((tmp_path / "scores.tsv").read_text().splitlines()) == 1 + 150
