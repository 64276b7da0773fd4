"""`hdci check`: how the files were read, with no fitting."""

import contextlib
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from hdci.cli import options
from hdci.common.errors import InputError, printable
from hdci.config.keys import Config, listed
from hdci.config.resolve import HAS_OWN_SAMPLES
from hdci.config.schema import as_list

if TYPE_CHECKING:
    from hdci.data.dataset import Dataset


def add_arguments(parser: ArgumentParser) -> None:
    first = options.add_table(parser)
    options.add_settings(first, *options.SAMPLE_KEYS)
    first.add_argument(
        "--outcome", action="append", metavar="FIELD", help="Also show how this is understood."
    )
    options.add_model(parser)
    options.add_reading(parser)


def _read(config: Config) -> "Dataset":
    """Read the table, with the sample fields of an R or AnnData file if it has any."""
    from hdci.analysis.shared import SharedData

    if not config["samples"] and all(map(HAS_OWN_SAMPLES.search, listed(config, "expression"))):
        with contextlib.suppress(InputError):
            return SharedData(config | {"samples": config["expression"]}).dataset
    return SharedData(config).dataset


def main(arguments: Namespace) -> None:
    """Show what was read as genes, samples and annotation, and anything that looks wrong."""
    from hdci.advice import target_warnings
    from hdci.advice.overview import overview

    config = options.config_of(arguments, outcomes=as_list(",".join(arguments.outcome or [])))
    dataset = _read(config)
    facts, fields, renamed = overview(dataset)
    lines = [f"{name + ':':<18}{text}" for name, text in facts.items()]
    if fields:
        lines += ["", "Sample fields", *(f"  {name}: {text}" for name, text in fields.items())]
    for name in config["outcomes"]:
        target = dataset.outcome(name)
        notices = target.notices + target_warnings(dataset, target)
        lines += ["", "Outcome", *(f"  {notice}" for notice in notices)]
    if renamed:
        lines += ["", "Renamed rows", f"  {', '.join(renamed)}"]
    lines += ["", "Notices", *(f"  {notice}" for notice in dataset.notices)]
    print("\n".join(map(printable, lines)))
