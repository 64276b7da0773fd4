"""`hdci check`: how the files were read, with no fitting."""

import contextlib
from typing import TYPE_CHECKING, Annotated

from typer import Option

from hdci.cli import options
from hdci.common.errors import InputError, printable
from hdci.config.groups import Config
from hdci.config.resolve import HAS_OWN_SAMPLES

if TYPE_CHECKING:
    from hdci.study.dataset import Dataset


def _read_with_own_samples(config: Config) -> "Dataset":
    """Read the table, with the sample fields of an R or AnnData file if it has any."""
    from hdci.cli.reading import read_dataset

    if not config["samples"] and HAS_OWN_SAMPLES.search(config["expression"]):
        with contextlib.suppress(InputError):
            return read_dataset(config | {"samples": config["expression"]})
    return read_dataset(config)


@options.with_input_options
def check(
    config: Config,
    table: options.Table,
    outcome: Annotated[
        list[str] | None, Option(help="Also show how these outcomes are understood.")
    ] = None,
) -> None:
    """Show what was read as genes, samples and annotation, and anything that looks wrong."""
    from hdci.results.overview import overview

    dataset = _read_with_own_samples(config)
    facts, fields, renamed = overview(dataset)
    lines = [f"{name + ':':<18}{text}" for name, text in facts.items()]
    if fields:
        lines += ["", "Sample fields", *(f"  {name}: {text}" for name, text in fields.items())]
    for name in config["outcomes"]:
        lines += ["", "Outcome", *(f"  {notice}" for notice in dataset.outcome(name).notices)]
    if renamed:
        lines += ["", "Renamed rows", f"  {', '.join(renamed)}"]
    lines += ["", "Notices", *(f"  {notice}" for notice in dataset.notices)]
    print("\n".join(map(printable, lines)))
