"""Run Snakemake in this process, with hdci's display in place of its own."""

import argparse
import contextlib
import gc
import io
import sys

from snakemake import cli
from snakemake.exceptions import print_exception
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from hdci.running import display


def _asks_for_snakemakes_output(args: argparse.Namespace) -> bool:
    flags = ("dryrun", "touch", "verbose", "printshellcmds", "debug_dag", "logger")
    return args.quiet is not None or any(getattr(args, flag) for flag in flags)


def run_snakemake(arguments: list[str], full_log: bool) -> int:
    """Return the exit status."""
    try:
        said = io.StringIO()  # which profiles are used, or what is wrong with the arguments
        try:
            with contextlib.redirect_stderr(said):
                parser, args = cli.parse_args(arguments)
        except SystemExit:
            sys.stderr.write("".join(said.getvalue().splitlines(keepends=True)[-1:]))
            raise
        if full_log or _asks_for_snakemakes_output(args):
            sys.stderr.write(said.getvalue())
        else:
            LoggerPluginRegistry().register_plugin("snakemake_logger_plugin_hdci", display)
            args.logger = ["hdci"]
        if args.executor in (None, "local"):
            args.max_jobs_per_timespan = None  # it spares a scheduler, and here only adds a wait
        return 0 if cli.args_to_api(args, parser) else 1
    except Exception as error:
        print_exception(error)
        return 1
    finally:
        gc.freeze()  # the process is ending, and need not search its memory for cycles
