"""`hdci run`: Snakemake on the installed workflow."""

import argparse
import contextlib
import hashlib
import json
import os
import shlex
import sys
from pathlib import Path
from urllib.parse import quote

from hdci.common.errors import InputError
from hdci.common.files import ROOT
from hdci.config.keys import Config
from hdci.config.schema import defaults, read_assignments, read_config
from hdci.pipeline.configuration import split_assignments
from hdci.pipeline.job import COMMAND

_QUIETLY = ["--logger", "hdci"]
_PARALLEL_FLAGS = ("--cores", "-c", "--jobs", "-j", "--profile", "--executor", "-e")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "hdci run [GOAL] [options] [--config KEY=VALUE ...]"
    parser.add_argument("--example", action="store_true", help="Run the simulated example.")
    parser.add_argument(
        "--full-log", action="store_true", help="Print Snakemake's own log of every job."
    )


def main(arguments: argparse.Namespace) -> None:
    """Run the workflow in this folder.

    Any other arguments are Snakemake's, as in: hdci run --cores 8 --config expression=my.tsv
    targets=MYCN. To submit to a cluster, add --profile slurm, pbs, sge or lsf.
    """
    run_snakemake(arguments.others, arguments.example, [] if arguments.full_log else _QUIETLY)


def run_snakemake(given: list[str], example: bool, logger: list[str]) -> None:
    """Run Snakemake on hdci's workflow, and exit with its status."""
    from snakemake.cli import main as snakemake

    os.environ[COMMAND] = quote(shlex.join(["hdci", *sys.argv[1:]]))
    sys.argv[1:] = [*logger, *snakemake_arguments(given, example)]
    sys.stdout.flush()
    snakemake(sys.argv[1:])


def _prepare_folders(working_folder: Path) -> None:
    """Check that Snakemake can keep its records, and give it a cache if the home is read-only."""
    records = working_folder / ".snakemake"
    if not _can_write(records):
        raise InputError(
            f"Cannot write to {records.absolute()}, where Snakemake keeps its records. Run in "
            "another folder, or name one with --directory."
        )
    if not _can_write(Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "snakemake")):
        os.environ["XDG_CACHE_HOME"] = str(records.absolute() / "cache")


def _can_write(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        folder.expanduser().mkdir(parents=True, exist_ok=True)
    return os.access(folder.expanduser(), os.W_OK)


def _stored(settings: Config, folder: Path) -> str:
    """Write the settings for Snakemake, which reads only UTF-8, and return the path."""
    text = json.dumps(settings)
    path = folder / ".snakemake" / "hdci" / f"{hashlib.sha256(text.encode()).hexdigest()[:12]}.json"
    if not path.exists():  # a run that is going on may be reading it
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return str(path.absolute())


def _builtin_profile(name: str) -> str:
    """Return the path of a built-in profile such as slurm, unless the user has one of that name."""
    ours = ROOT / "workflow" / "profiles" / name.removeprefix("workflow/profiles/")
    users = Path(os.environ.get("XDG_CONFIG_HOME") or "~/.config").expanduser() / "snakemake" / name
    return str(ours) if ours.is_dir() and not Path(name).exists() and not users.exists() else name


def own_arguments(given: list[str]) -> tuple[argparse.Namespace, list[str]]:
    """Split Snakemake's arguments into those that hdci also reads, and the rest."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[])
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    parser.add_argument("--profile", action="append", default=[])
    return parser.parse_known_args(given)


def settings_in(known: argparse.Namespace, example: bool) -> Config:
    """Merge the settings of each --configfile. With `example`, write and start from its files."""
    settings: Config = {}
    if example:
        from hdci.simulation.example import TITLE, write_example

        mirror = Path(".snakemake", "hdci", "example")
        # Every key is set, so that a config.yaml in the folder does not reach the example.
        settings = defaults() | write_example(known.directory / mirror)
        settings["geo_mirror"] = str(mirror)
        print(f"{TITLE}.", file=sys.stderr)
    for path in known.configfile:
        settings |= read_config(Path(path))
    return settings


def snakemake_arguments(given: list[str], example: bool) -> list[str]:
    """Return the user's arguments, with our Snakefile, our profiles, and checked config files."""
    read_assignments(entry for entries in split_assignments(given)[0] for entry in entries)
    known, arguments = own_arguments(given)
    _prepare_folders(known.directory)
    settings = settings_in(known, example)
    ours = (
        ["--configfile", _stored(settings, known.directory)] if example or known.configfile else []
    )
    ours += [f"--profile={_builtin_profile(name)}" for name in known.profile]
    ours += ["--directory", str(known.directory)] if known.directory != Path() else []
    flags = {word.partition("=")[0] for word in given} | {word[:2] for word in given}
    if "SNAKEMAKE_PROFILE" not in os.environ and flags.isdisjoint(_PARALLEL_FLAGS):
        ours += ["--cores", "all"]
    return [*ours, "--snakefile", str(_snakefile(given)), *arguments]


def _snakefile(given: list[str]) -> Path:
    """Return the Snakefile. --generate-unit-tests needs one inside the working folder."""
    ours = ROOT / "Snakefile"
    if not any(word.startswith("--generate-unit-tests") for word in given):
        return ours
    including = Path(".tests", "Snakefile")
    including.parent.mkdir(exist_ok=True)
    # An included file's default goal does not count, so a rule repeats it.
    including.write_text(f"include: {str(ours)!r}\nrule study:\n    input: rules.all.input\n")
    return including
