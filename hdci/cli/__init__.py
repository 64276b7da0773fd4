"""The `hdci` command."""

import argparse
import gc
import io
import sys

from hdci.cli import check, clean, discover, fit, init, network, predict, run
from hdci.cli.options import joined_to_their_values
from hdci.common.errors import InputError, did_you_mean, explain
from hdci.common.version import __version__

# Each module has `add_arguments(parser)` and `main(arguments)`.
_COMMANDS = {
    "run": run,
    "discover": discover,
    "predict": predict,
    "network": network,
    "fit": fit,
    "check": check,
    "init": init,
    "clean": clean,
}
_TAKE_SNAKEMAKES_ARGUMENTS = ("run", "clean")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hdci", description="Which genes predict my target gene, and how sure can I be?"
    )
    parser.add_argument("--version", action="version", version=f"hdci {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for name, module in _COMMANDS.items():
        description = module.main.__doc__
        command = commands.add_parser(
            name, help=description.splitlines()[0], description=description, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(main=module.main, parser=command)
    return parser


def _parse(words: list[str]) -> argparse.Namespace:
    parser = _parser()
    if words and words[0] not in _TAKE_SNAKEMAKES_ARGUMENTS:
        words = joined_to_their_values(words)
    arguments, others = parser.parse_known_args(words)
    if "table" in arguments:  # further tables may follow the options, as in a --samples s b
        arguments.table += [word for word in others if not word.startswith("-")]
        others = [word for word in others if word.startswith("-")]
    if not arguments.command:
        parser.print_help()
        sys.exit(2)
    if others and arguments.command not in _TAKE_SNAKEMAKES_ARGUMENTS:
        unknown = others[0].partition("=")[0]
        flags = [word for word in arguments.parser.format_help().split() if word.startswith("--")]
        hint = did_you_mean(unknown, flags, count=1) or f" See hdci {arguments.command} --help."
        parser.exit(2, f"Error: hdci {arguments.command} does not take {unknown}.{hint}\n")
    arguments.others = others
    return arguments


def main() -> None:
    gc.set_threshold(100_000, 20, 100)  # by default, collection takes a third of the reading time
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may be outside the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = _parse(sys.argv[1:])
    try:
        arguments.main(arguments)
    except BrokenPipeError:  # as in `hdci discover … | head`
        sys.stdout = None
        sys.exit(1)
    except (InputError, MemoryError, OSError) as error:
        sys.exit(f"Error: {explain(error)}")
    except KeyboardInterrupt:
        sys.exit(130)
