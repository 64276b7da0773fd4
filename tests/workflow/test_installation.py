import ast
import shutil
import sys
import sysconfig
import tomllib
import venv

import yaml

from hdci.common.files import ROOT
from tests.cohorts import HDCI, execute, on_a_terminal, table


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    """Built from the source archive, and installed under a path with spaces."""
    execute([sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT], tmp_path)
    prefix = tmp_path / "my tools"
    venv.create(prefix, symlinks=True)
    python, (wheel,) = prefix / "bin" / "python", tmp_path.glob("*.whl")
    execute(
        [
            sys.executable,
            "-m",
            "pip",
            "--python",
            python,
            "install",
            "--no-deps",
            "--no-index",
            wheel,
        ],
        tmp_path,
    )
    # The dependencies are borrowed; the checkout is not, since this reads no further .pth files.
    (packages,) = prefix.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert (
        str(packages)
        in execute([python, "-c", "import hdci.common.files as p; print(p.ROOT)"], tmp_path).stdout
    )

    command = [prefix / "bin" / "hdci", "run", "--example", "--cores", 2]
    execute([*command, "--config", "methods=mixed", "null_shuffles=0"], tmp_path)
    execute([python, "-c", "import hdci.lpr.intervals"], tmp_path)
    assert "ATG5" in set(table(tmp_path / "results/example/CAMTA1/discoveries.tsv").symbol)
    shutil.rmtree(prefix)


def test_init_writes_the_template_once(tmp_path):
    execute([*HDCI, "init"], tmp_path)
    assert (tmp_path / "config.yaml").read_text() == (ROOT / "config.yaml").read_text()
    assert "exists already" in execute([*HDCI, "init"], tmp_path, succeeds=False).stderr


def test_fit_shows_progress_only_on_a_terminal(cohort):
    command = [*HDCI, "fit", "expression.tsv", "--target", "MYCN", "--out", "out.tsv"]
    assert "━" not in execute(command, cohort).output
    assert "━" in on_a_terminal(command, cohort)


def test_the_conda_environment_has_what_the_jobs_need():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    bounds = dict(
        line.split(">=") for line in project["dependencies"] + extras["h5ad"] + extras["r"]
    )
    for name in ("rich", "scikit-learn", "snakemake"):  # no job imports these
        del bounds[name]
    bounds["matplotlib-base"] = bounds.pop("matplotlib")
    environment = yaml.safe_load((ROOT / "envs/hdci.yaml").read_text())
    python, *lines, pip, from_pip = environment["dependencies"]
    assert dict(line.replace(" ", "").split(">=") for line in lines + from_pip["pip"]) == bounds
    assert pip == "pip" and environment["channels"] == ["conda-forge"]
    assert python.startswith(f"python {project['requires-python']}")


def imported_by(scripts, tmp_path):
    """Return the modules that these scripts of the workflow import."""
    trees = [ast.parse(path.read_text()) for path in scripts]
    lines = [ast.unparse(x) for tree in trees for x in tree.body if isinstance(x, ast.ImportFrom)]
    lines = [line for line in lines if line.startswith("from hdci")]
    script = "\n".join(["import sys", *lines, "print(*sys.modules)"])
    return set(execute([sys.executable, "-c", script], tmp_path).stdout.split())


def test_no_script_imports_what_that_environment_lacks(tmp_path):
    modules = imported_by((ROOT / "workflow/scripts").glob("*.py"), tmp_path)
    assert "numba" in modules and not modules & {"rich", "sklearn", "snakemake"}


def test_light_scripts_start_without_the_heavy_libraries(tmp_path):
    names = ("publish", "write_tables", "parse_expression", "discover", "merge_intervals")
    scripts = [ROOT / f"workflow/scripts/{name}.py" for name in names]
    assert "numpy" not in imported_by(scripts[:1], tmp_path)
    assert not imported_by(scripts, tmp_path) & {
        "scipy.special",
        "scipy.sparse",
        "matplotlib",
        "numba",
    }
