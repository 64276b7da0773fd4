"""`hdci clean`: delete the work files that no result needs."""

from argparse import ArgumentParser, Namespace

from hdci.cli.run import own_arguments, run_snakemake
from hdci.common.errors import InputError
from hdci.pipeline.configuration import split_assignments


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
    known, others = own_arguments(arguments.others)
    if unknown := split_assignments(others)[1] + known.profile:
        raise InputError(
            f"hdci clean takes --config, --configfile and --directory, and not {unknown[0]}."
        )
    # Only the rules know which work the settings need.
    goal = "list_unused_work" if arguments.dry_run else "clean"
    run_snakemake([goal, *arguments.others], arguments.example, ["--logger", "hdci"])
