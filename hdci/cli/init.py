"""`hdci init`: write a config.yaml to edit."""

import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from hdci.common.errors import InputError
from hdci.common.files import ROOT


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path(), metavar="DIR", help="Where to write it."
    )


def main(arguments: Namespace) -> None:
    """Write a commented config.yaml."""
    path = arguments.folder / "config.yaml"
    if path.exists():
        raise InputError(f"{path} exists already. Edit it, or move it away first.")
    path.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(ROOT / "config.yaml", path)
    print(f"Wrote {path}. Edit it, and then in that folder: hdci run --cores all")
