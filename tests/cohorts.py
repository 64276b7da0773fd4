"""Small simulated inputs, and ways to run hdci on them."""

import contextlib
import os
import pty
import re
import shutil
import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import yaml

from hdci.analysis.shared import SharedData
from hdci.common.files import ROOT
from tests import forked

GENES = ["MYCN", "ALK", "TP53", "HLA-A", "NKX2-1", "PHOX2B", "ATRX", "TERT", "ODC1", "DKC1"]
CELL_CYCLE = [
    *("TOP2A", "CDK1", "CCNB1", "CCNB2", "CDC20", "BUB1", "BUB1B", "AURKA", "AURKB", "PLK1"),
    *("CENPE", "CENPF", "KIF11", "KIF23", "KIF2C", "NDC80", "NEK2", "TTK", "MAD2L1", "BIRC5"),
    *("TPX2", "NUSAP1", "PRC1", "UBE2C", "ESPL1", "ZWINT", "SPAG5", "CDCA8", "NUF2", "KIF4A"),
]
QUICK = {
    "expression": "expression.tsv",
    "geo_mirror": "http://127.0.0.1:9",
    "targets": ["MYCN"],
    "methods": ["pblpr"],
    "replicates": 70,
    "shards": 1,
    "null_shuffles": 0,
    "cv_repeats": 2,
}
HDCI = [sys.executable, "-m", "hdci"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]


def regression_data(seed, n=60, p=90, noise=0.5):
    """Correlated predictors on unequal scales; the first three matter."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + 0.6 * rng.standard_normal((n, 1))
    y = X[:, :3] @ [1.5, -1.0, 0.8][:p] + noise * rng.standard_normal(n) + 4
    return X * rng.uniform(0.5, 2, p) + rng.uniform(3, 9, p), y


def expression_frame(seed=0, n=60, p=90):
    """Genes in rows. ALK, TP53 and HLA-A predict MYCN."""
    X, y = regression_data(seed, n, p)
    genes = GENES + [f"probe{i}" for i in range(p + 1 - len(GENES))]
    index, columns = pd.Index(genes, name="gene"), [f"S{i:02}" for i in range(n)]
    return pd.DataFrame(np.vstack([y, X.T]).round(4), index, columns)


def prognostic_cohort(seed, n=100):
    """A table with samples in rows, and its sample table.

    The cell cycle's genes share what drives survival. ALK alone drives MYCN and the response.
    """
    rng = np.random.default_rng([7, seed])
    others = [f"ZNF{number}" for number in range(500, 600)]
    genes = GENES + CELL_CYCLE + others
    names = [f"C{seed}_{at}" for at in range(n)]
    X = pd.DataFrame(8 + rng.standard_normal((n, len(genes))), names, genes)
    growth, stroma = rng.standard_normal((2, n, 1))
    X[CELL_CYCLE] += 1.5 * growth
    X[others[:12]] += 1.5 * stroma
    X["MYCN"] += X.ALK - 8
    fields = {
        "age": rng.integers(30, 80, n),
        "days": np.ceil(100 * rng.exponential(np.exp(-0.7 * growth[:, 0]))),
        "died": (rng.random(n) < 0.8).astype(int),
        "responded": rng.logistic(size=n) > 1.5 * (X.ALK - 8),
        "noise": rng.standard_normal(n),
    }
    return X, pd.DataFrame(fields, names)


def write_cohort(folder, **settings):
    folder.mkdir(parents=True, exist_ok=True)
    frame = expression_frame()
    frame.to_csv(folder / "expression.tsv", sep="\t")
    fields = {
        "high_risk": np.where(frame.loc["MYCN"] > frame.loc["MYCN"].median(), "HR", "NA"),
        "Sex": np.resize(["F", "M", "M"], frame.shape[1]),
    }
    samples = pd.DataFrame(fields, pd.Index(frame.columns, name="sample"))
    samples.iloc[::-1].to_csv(folder / "samples.tsv", sep="\t")
    (folder / "config.yaml").write_text(yaml.safe_dump(QUICK | settings))
    return folder


def read_dataset(path, config):
    sources = {"expression": str(path), "samples": config["samples"] and str(config["samples"])}
    return SharedData(config | sources).dataset


def execute(command, folder, succeeds=True, **options):
    command = list(map(str, command))
    if forked.can_run(command) and not options:
        done = forked.run(command, folder, timeout=800)
    else:
        done = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, timeout=800, **options
        )
    done.output = done.stdout + done.stderr
    assert (done.returncode == 0) == succeeds, done.output[-4000:]
    assert "Traceback" not in done.output, done.output[-4000:]
    return done


def on_a_terminal(command, folder):
    """Return all that the command shows."""
    ours, theirs = pty.openpty()
    env = os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8", "COLUMNS": "120"}
    with (
        subprocess.Popen(command, cwd=folder, stdout=theirs, stderr=theirs, env=env),
        open(ours, "rb", 0) as screen,
    ):
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):  # Linux's end of file on a terminal
            while chunk := screen.read(4096):
                shown += chunk
    return shown.decode()


def visible_lines(shown):
    """Return a terminal's lines without their escape codes."""
    return re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", shown).splitlines()


def run(folder, *arguments, succeeds=True, **settings):
    """Run the workflow, and return Snakemake's full log."""
    config = (
        ["--config", *(f"{key}={value}" for key, value in settings.items())] if settings else []
    )
    command = [*HDCI, "run", "--full-log", *arguments, "--cores", "2", *config]
    return execute(command, folder, succeeds).output


def rules_in(output):
    """Count the jobs that ran, or that a dry run lists."""
    return Counter(re.findall(r"^ *(?:local)?rule (\w+):", output, re.MULTILINE))


def computing_rules_in(output):
    counts = rules_in(output)
    return Counter({rule: count for rule, count in counts.items() if "publish" not in rule})


def as_another_user(command):
    """The command for a user who may read everything, and write only what the group 54321 may."""
    if os.geteuid() != 0 or not shutil.which("setpriv"):
        pytest.skip("it needs root's setpriv")
    user = ["--reuid=54321", "--regid=54321", "--clear-groups"]
    reading = ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
    return ["setpriv", *user, *reading, *command]


def without_date_and_command(content):
    pattern = rb"<dt>(date|command)</dt><dd>.*?</dd>|\A# Made by .*\n# .*\n"
    return re.sub(pattern, b"", content)


def results_in(outdir):
    """The content of each result, by its path."""
    files = {path.relative_to(outdir): path for path in sorted(outdir.rglob("*")) if path.is_file()}
    return {
        str(name): without_date_and_command(path.read_bytes())
        for name, path in files.items()
        if name.parts[0] not in ("work", "logs", "downloads") and name.name[0] != "."
    }


def table(path):
    return pd.read_csv(path, sep="\t")


# One unit in the sixth digit, by which two roundings of nearly equal numbers can differ.
LAST_DIGIT = 1e-5


def as_written(values):
    """The values to the six digits of a table."""
    return np.array([float(f"{value:.6g}") for value in values])


def assert_same_intervals(one, other):
    for column in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(as_written(one[column]), as_written(other[column]), 0, 1e-9)


def assert_same_list(one, other):
    columns = [
        x for x in ("id", "effect", "validation_effect", "replicated") if x in other.discoveries
    ]
    assert len(other.discoveries)
    pd.testing.assert_frame_equal(one.discoveries[columns], other.discoveries[columns], atol=1e-3)


def warnings_of(answer):
    return " ".join(notice for notice in answer.notices if notice.is_warning)
