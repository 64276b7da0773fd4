"""`hdci fit`: compute one method's intervals, without Snakemake."""

from argparse import ArgumentParser, Namespace

from hdci.cli import options
from hdci.common.errors import InputError
from hdci.common.parallel import progress_bar
from hdci.config.keys import targets_in
from hdci.config.schema import checked
from hdci.methods import STABLE_METHOD, check_gives_contrasts
from hdci.report.synopsis import StableGenes
from hdci.report.terminal import notify, write_table


def add_arguments(parser: ArgumentParser) -> None:
    first = options.add_table(parser)
    first.add_argument("--target", metavar="GENE", default="", help="A symbol or a row's id.")
    first.add_argument(
        "--outcome", action="append", metavar="FIELD", help="A sample field, in place of a gene."
    )
    first.add_argument(
        "--method",
        metavar="NAME",
        default="pblpr",
        help="mixed, pblpr, rblpr, ldpe, jm, and others. Default: pblpr, the paper's.",
    )
    first.add_argument(
        "--by-gene",
        action="store_true",
        help="Give an interval for the sum of each gene's rows, with the stable genes first.",
    )
    options.add_settings(first, *options.SAMPLE_KEYS)
    options.add_output(first, "--out", "Write the intervals here, not to standard output.")
    options.add_output(first, "--discoveries", "Also write the list of discoveries.")
    keys = ("level", "replicates", "lambda1", "lambda2", "seed", "fdr", "discovery_test")
    model = options.add_model(parser, *keys)
    options.add_own_transcripts(model)
    options.add_cores(model)
    options.add_reading(parser)


def main(arguments: Namespace) -> None:
    """Compute one method's intervals for one target."""
    methods = checked({"methods": [arguments.method]}, "hdci fit")
    targets = options.targets_of([arguments.target], arguments)
    config = options.config_of(arguments, **methods, **targets)
    entry, *others = targets_in(config)
    if others:
        raise InputError("hdci fit takes one --target or one --outcome. For more, use hdci run.")
    (method,) = config["methods"]
    if arguments.by_gene:
        check_gives_contrasts(method)
    options.check_outputs(config, arguments.out, arguments.discoveries)

    # Imported here, so that --help and mistakes in the options answer at once.
    import numpy as np

    from hdci.advice import data_warnings
    from hdci.analysis.discoveries import discoveries_table
    from hdci.analysis.intervals import genes_table, intervals_table, stable_genes_in
    from hdci.analysis.shared import SharedData
    from hdci.analysis.target import TargetResults
    from hdci.common.parallel import Workers, single_threaded_blas

    with single_threaded_blas(), progress_bar() as progress:
        data = SharedData(config, notify, Workers(arguments.cores, progress))
        (target,) = data.check_targets([entry])
        results = TargetResults(data, target)
        data.announce(entry, results.target)
        data.notify(data_warnings(results.dataset))
        has_genes = arguments.by_gene or method == STABLE_METHOD
        genes = genes_table(results, method) if has_genes else {}
        intervals = genes if arguments.by_gene else intervals_table(results, method)
        if arguments.discoveries:
            write_table(arguments.discoveries, discoveries_table(results))
    if method == STABLE_METHOD:
        stable = StableGenes(stable_genes_in(genes), target.name, target.short_name)
        notify(stable.lines())
    if results.tuning:
        notify([f"lambda1 = {results.tuning.lambda1!r}"])
    called = intervals["significant"].sum()
    chance = (1 - config["level"]) * np.count_nonzero(~np.isnan(intervals["lower"]))
    verb = "interval excludes" if called == 1 else "intervals exclude"
    notify([f"{called:,} {verb} 0; chance alone would give about {chance:,.0f}."])
    write_table(arguments.out, intervals)
