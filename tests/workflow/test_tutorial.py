"""The tutorial's commands run, and print what it shows."""

import re
import shlex
import sys

from hdci.common.files import ROOT
from tests.cohorts import HDCI, on_a_terminal, visible_lines


def test_the_tutorial(tmp_path):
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
    assert all((ROOT / "docs" / name).exists() for name in re.findall(r"figures/[\w.]+", page))
