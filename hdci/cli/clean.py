"""`hdci clean`: free the space of work that the present settings do not use."""

import contextlib
import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from hdci.cli.run import own_arguments, settings_in
from hdci.common.errors import InputError
from hdci.config.resolve import resolve
from hdci.config.schema import read_assignments
from hdci.running.configuration import own_layers, split_assignments
from hdci.running.lock import lock


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "hdci clean [options] [--config KEY=VALUE ...]"
    parser.add_argument("--example", action="store_true", help="Clean the example.")
    parser.add_argument("--dry-run", "-n", action="store_true", help="Remove nothing.")


def main(arguments: Namespace) -> None:
    """Remove the work of earlier settings and targets.

    Results and downloads stay. Give the same --config, --configfile and --directory as for the run.
    """
    from hdci.running.cleaning import unused_work

    known, others = own_arguments(arguments.others)
    typed, others = split_assignments(others)
    if unknown := others + known.profile:
        raise InputError(
            f"hdci clean takes --config, --configfile and --directory, and not {unknown[0]}."
        )
    layers = [
        settings_in(known, arguments.example),
        read_assignments(x for some in typed for x in some),
    ]
    with contextlib.chdir(known.directory):
        config = resolve(*own_layers(), *layers)
        unused = unused_work(config)
        megabytes = _bytes_freed(unused) / 1e6
        if not arguments.dry_run:
            lock(config["outdir"])
            for path in unused:
                if path.is_dir():
                    shutil.rmtree(path)
                path.unlink(missing_ok=True)
    verb = "Would free" if arguments.dry_run else "Freed"
    print(f"{verb} {megabytes:,.1f} MB in {Path(config['outdir'], 'work')}.")


def _bytes_freed(paths: list[Path]) -> int:
    """Return the size of these files and folders, without files that have another name too."""
    files = [file for path in paths for file in (path, *path.rglob("*")) if file.is_file()]
    facts = [file.stat() for file in files]
    return sum(each.st_size for each in facts if each.st_nlink == 1)
