"""`hdci clean`: free the space of work that no result needs."""

import contextlib
from argparse import ArgumentParser, Namespace
from pathlib import Path

from hdci.cli.run import own_arguments, settings_in
from hdci.common.errors import InputError
from hdci.config.resolve import resolve
from hdci.config.schema import read_assignments
from hdci.manifest import Manifest
from hdci.pipeline.configuration import own_layers, split_assignments
from hdci.pipeline.job import lock


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "hdci clean [options] [--config KEY=VALUE ...]"
    parser.add_argument("--example", action="store_true", help="Clean the example.")
    parser.add_argument(
        "--dry-run", "-n", action="store_true", help="List the files, and remove nothing."
    )


def main(arguments: Namespace) -> None:
    """Remove the work that neither these settings nor any result in the folder needs.

    Results, downloads and your own files stay. Give the same --config, --configfile and --directory
    as for the run.
    """
    from hdci.pipeline.cleaning import remove_work, unused_work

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
        outdir = Path(config["outdir"])
        if (outdir / "work" / "lock").exists() and not arguments.dry_run:
            lock(str(outdir))
        unused = unused_work(config)
        # A file that has another name too frees nothing.
        sizes = [facts.st_size for facts in map(Path.stat, unused) if facts.st_nlink == 1]
        if arguments.dry_run:
            for path in unused:
                print(path)
        else:
            remove_work(unused, Manifest(outdir))
    verb = "Would free" if arguments.dry_run else "Freed"
    print(f"{verb} {sum(sizes) / 1e6:,.1f} MB in {outdir / 'work'}.")
