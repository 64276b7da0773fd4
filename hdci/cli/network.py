"""`hdci network`: list the edges for many targets, without Snakemake."""

from argparse import SUPPRESS, ArgumentParser, Namespace

from hdci.cli import options
from hdci.common.parallel import progress_bar
from hdci.report.terminal import notify, write_parts


def add_arguments(parser: ArgumentParser) -> None:
    first = options.add_table(parser)
    first.add_argument(
        "--targets",
        dest="network_targets",
        metavar="GENES",
        default=SUPPRESS,
        help="A list, a file, or tf. Default: every gene.",
    )
    options.add_settings(first, *options.SAMPLE_KEYS)
    options.add_output(first, "--out", "Write the edges here, not to standard output.")
    options.add_output(first, "--report", "Also write a page to explore them in.")
    first.add_argument(
        "--pyscenic", action="store_true", help="Write only the columns TF, target and importance."
    )
    model = options.add_model(parser, "fdr")
    model.add_argument(
        "--top",
        dest="network_top",
        metavar="N",
        default=SUPPRESS,
        help="Regulators listed for each target, beside its discoveries. Default: 20.",
    )
    options.add_cores(model)
    options.add_settings(parser.add_argument_group("terms"), *options.TERM_KEYS)
    options.add_reading(parser)


def main(arguments: Namespace) -> None:
    """List what predicts each gene: its best regulators, and its discoveries."""
    config = options.config_of(arguments)
    options.check_outputs(config, arguments.out, arguments.report)

    # Imported here, so that --help and mistakes in the options answer at once.
    from hdci.analysis.network import NetworkResults
    from hdci.analysis.shared import SharedData
    from hdci.common.files import write_text
    from hdci.common.parallel import Workers, single_threaded_blas

    with single_threaded_blas(), progress_bar() as progress:
        network = NetworkResults(SharedData(config, notify, Workers(arguments.cores, progress)))
        edges, names = network.edges, network.names
    parts = names.adjacencies(edges) if arguments.pyscenic else names.table(edges)
    write_parts(arguments.out, parts)
    network.notify_summary()
    if arguments.report:
        from hdci.report.network_page import network_page  # it loads SciPy

        write_text(arguments.report, network_page(network))
