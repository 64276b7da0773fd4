"""`hdci predict`: score new samples with a signature.tsv, and evaluate the scores."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from hdci.cli import options
from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.config.keys import listed
from hdci.publishing import refuse_inputs
from hdci.report.terminal import notify, write_table


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "hdci predict SIGNATURE TABLE [options]"
    parser.add_argument("signature", type=Path, metavar="SIGNATURE", help="A signature.tsv.")
    parser.add_argument("table", nargs=1, metavar="TABLE", help="The new samples' expression.")
    text = "Standardise each gene within TABLE, as suits a cohort from another platform."
    parser.add_argument("--rescale", action="store_true", help=text)
    options.add_output(parser, "--out", "Write the scores here, not to standard output.")
    group = parser.add_argument_group("to judge the signature in this cohort")
    options.add_output(group, "--evaluation", "Write how well the scores predict the outcome here.")
    text = "A sample field, or survival(TIME,EVENT)."
    group.add_argument("--outcome", metavar="OUTCOME", help=text)
    options.add_settings(group, "samples", "covariates", "donor", "level")
    options.add_reading(parser)


def _check_evaluation(arguments: Namespace) -> None:
    needed = {f"--{x}": getattr(arguments, x, None) for x in ("samples", "outcome", "evaluation")}
    is_wanted = any(needed.values()) or "covariates" in arguments or "donor" in arguments
    if is_wanted and not all(needed.values()):
        absent = " and ".join(flag for flag, value in needed.items() if not value)
        raise InputError(f"To judge a signature, give {', '.join(needed)}. Add {absent}.")


def main(arguments: Namespace) -> None:
    """Score new samples with a target's signature."""
    if len(arguments.table) > 1:
        raise InputError("hdci predict takes one signature and one table. Score each in turn.")
    _check_evaluation(arguments)
    config = options.config_of(arguments, **({} if arguments.evaluation else {"samples": None}))
    outputs = (arguments.out, arguments.evaluation)
    options.check_outputs(config, *outputs)
    refuse_inputs(filter(None, outputs), [arguments.signature], "Name another file.")

    from hdci.analysis.new_samples import evaluation_table, new_scores
    from hdci.analysis.signature import Signature
    from hdci.data.geo import cached

    signature, notices = Signature.read(arguments.signature), list[Notice]()
    table = cached(config["expression"], config["geo_mirror"])
    scores = new_scores(signature, table, config, arguments.rescale, notices)
    if arguments.evaluation:
        samples = cached(listed(config, "samples")[0], config["geo_mirror"])
        evaluation = evaluation_table(scores, samples, arguments.outcome, config, notices)
        write_table(arguments.evaluation, evaluation)
    notify(notices)
    write_table(arguments.out, scores)
