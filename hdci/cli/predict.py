"""`hdci predict`: new samples' scores, from a target's signature.tsv."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from hdci.cli import options
from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.publishing import refuse_inputs
from hdci.report.terminal import tell, write_table


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "hdci predict SIGNATURE TABLE [options]"
    parser.add_argument("signature", type=Path, metavar="SIGNATURE", help="A signature.tsv.")
    parser.add_argument("table", nargs=1, metavar="TABLE", help="The new samples' expression.")
    text = "Standardise each gene within TABLE, as suits a cohort from another platform."
    parser.add_argument("--rescale", action="store_true", help=text)
    options.add_output(parser, "--out", "Write the scores here, not to standard output.")
    options.add_reading(parser)


def main(arguments: Namespace) -> None:
    """Score new samples with a target's whole model."""
    if len(arguments.table) > 1:
        raise InputError("hdci predict takes one signature and one table. Score each in turn.")
    config = options.config_of(arguments, samples=None)
    options.check_outputs(config, arguments.out)
    refuse_inputs(filter(None, [arguments.out]), [arguments.signature], "Name another file.")

    from hdci.analysis.signature import new_scores, read_signature
    from hdci.data.geo import cached

    signature, notices = read_signature(arguments.signature), list[Notice]()
    table = cached(config["expression"], config["geo_mirror"])
    scores = new_scores(signature, table, config, arguments.rescale, notices)
    tell(notices)
    write_table(arguments.out, scores)
