"""What a person sees of a run."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest

from tests.cohorts import HDCI, SNAKEMAKE, execute, rules_in, visible_lines

RUN = [*HDCI, "run", "--cores", "2"]
DISCOVERIES = "results/MYCN/discoveries.tsv"


def test_a_terminal_gets_progress_and_the_answer_once(first_run):
    shown = (first_run / "shown").read_text()
    assert re.search("Bootstrap +.*━", shown)
    ending = shown[shown.rindex("━") :]
    assert "ALK receptor tyrosine kinase" in ending
    assert f"Report: {first_run}/results/MYCN/report.html" in ending
    assert shown.count("genes predict MYCN") == 1
    assert ending.index("pBLPR finds 3 stable genes") < ending.index("genes predict MYCN")
    has_path = [str(first_run), "Using workflow specific profile"]  # Snakemake prints the second
    lines = [line for line in visible_lines(shown) if not any(x in line for x in has_path)]
    assert max(map(len, lines)) <= 80
    assert not rules_in(shown)
    (log,) = first_run.glob(".snakemake/log/*.log")
    assert rules_in(log.read_text())["bootstrap"] == 1


def test_plain_snakemake_gives_the_answer_once(finished):
    (finished / DISCOVERIES).unlink()
    done = execute([*SNAKEMAKE, DISCOVERIES, "--cores", 2], finished)
    assert rules_in(done.stderr) == {"publish_discoveries": 1}
    assert "predict MYCN at a false discovery rate of 10%: ALK, TP53, HLA-A" in done.stdout
    assert done.output.count("genes predict MYCN") == 1


# Snakemake still works within itself, but hdci no longer finds what it used.
CHANGED_SNAKEMAKE = """
import sys
import snakemake.api
import hdci.cli

def hidden(self, name):
    if sys._getframe(1).f_globals["__name__"] == "hdci.pipeline.configuration":
        raise AttributeError(name)
    return object.__getattribute__(self, name)

snakemake.workflow.Workflow.__getattribute__ = hidden
hdci.cli.main()
"""


def test_a_changed_snakemake_does_no_harm(finished):
    (finished / DISCOVERIES).write_text("my notes")
    command = [sys.executable, "-c", CHANGED_SNAKEMAKE, "run", DISCOVERIES, "--config", "fdr=0.05"]
    output = execute(command, finished).output
    assert "predict MYCN at a false discovery rate of 5%: ALK, TP53, HLA-A" in output
    assert (finished / "results/MYCN/discoveries.edited-1.tsv").read_text() == "my notes"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--config targets=MYNC", "Target 'MYNC' is not in the expression table"),
        ("results/MYCN/nothing.tsv", "No rule to produce results/MYCN/nothing.tsv"),
        ("--config regulators=absent.txt", "there is no file absent.txt"),
    ],
)
def test_a_mistake_is_one_message(finished, arguments, message):
    output = execute([*RUN, *arguments.split()], finished, succeeds=False).output
    assert output.count("Error") == 1
    assert message in output.splitlines()[-1]
    assert len(output.splitlines()) < 8


def test_plans_print_as_snakemakes_own(cohort):
    assert execute([*RUN, "--dag"], cohort).stdout.startswith("digraph")
    output = execute([*RUN, "-n"], cohort).output
    assert rules_in(output)["discover"] == 1
    assert not (cohort / "results").exists()


def test_plain_snakemake_takes_every_config_flag_as_typed(cohort):
    flags = ["--config", "outdir=2024_01", "-n", "--config", "targets=ALK"]
    assert "2024_01/ALK/report.html" in execute([*SNAKEMAKE, *flags], cohort).output


def test_ctrl_c_stops_every_process_and_says_so(finished):
    shutil.rmtree(finished / "results/logs")
    with subprocess.Popen(
        [*RUN, "--config", "replicates=1000000"],
        cwd=finished,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test that runs in the background has inherited an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not list(finished.glob("results/logs/MYCN/drop/paired-*.log")):
            assert process.poll() is None
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        output = process.communicate(timeout=60)[1]  # it ends once no process holds the pipe
    assert process.returncode
    assert "Finished work is kept" in output
    assert "Error" not in output and "Traceback" not in output


def test_unit_tests_are_generated_outside_a_checkout(finished):
    execute([*RUN, "--generate-unit-tests"], finished, env=os.environ)
    assert ".tests/Snakefile" in (finished / ".tests/unit/test_discover.py").read_text()
