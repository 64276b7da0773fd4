"""The `hdci` command."""

import gc
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from hdci.cli.check import check
from hdci.cli.clean import clean
from hdci.cli.discover import discover
from hdci.cli.fit import fit
from hdci.cli.network import network
from hdci.cli.run import run
from hdci.common.errors import InputError, explain
from hdci.common.paths import ROOT
from hdci.common.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hdci {__version__}")
        raise typer.Exit


@app.callback()
def about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Which genes predict my target gene, and how sure can I be?"""


@app.command()
def init(folder: Annotated[Path, typer.Argument(help="Where to write it.")] = Path()) -> None:
    """Write a commented config.yaml."""
    path = folder / "config.yaml"
    if path.exists():
        raise InputError(f"{path} exists already. Edit it, or move it away first.")
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(ROOT / "config.yaml", path)
    print(f"Wrote {path}. Edit it, and then in that folder: hdci run --cores all")


_ANY_ARGUMENTS = {"allow_extra_args": True, "ignore_unknown_options": True}
app.command(context_settings=_ANY_ARGUMENTS)(run)
app.command()(discover)
app.command()(network)
app.command()(fit)
app.command()(check)
app.command(context_settings=_ANY_ARGUMENTS)(clean)


def main() -> None:
    gc.set_threshold(100_000, 20, 100)  # at its usual pace it takes a third of the reading
    try:
        app()
    except (InputError, MemoryError, OSError) as error:
        sys.exit(f"Error: {explain(error)}")
