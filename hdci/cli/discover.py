"""`hdci discover`: list each target's discoveries, without Snakemake."""

import shlex
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hdci.cli import options
from hdci.common.errors import InputError
from hdci.common.parallel import progress_bar
from hdci.config.keys import has_groups, has_table_by_cohort, targets_in
from hdci.config.schema import as_list
from hdci.outputs import TARGET_OUTPUTS
from hdci.report.terminal import leading_terms, notify, show_synopsis, write_table

if TYPE_CHECKING:
    from hdci.analysis.target import TargetResults

_WITH_FLAGS = {name: output for name, output in TARGET_OUTPUTS.items() if output.flag}


def add_arguments(parser: ArgumentParser) -> None:
    first = options.add_table(parser)
    first.add_argument(
        "--target",
        action="append",
        metavar="GENE",
        help="Gene symbols or row ids, with commas between.",
    )
    first.add_argument(
        "--outcome",
        action="append",
        metavar="FIELD",
        help="Sample fields to predict: age, stage=4, 'survival(time,event)'.",
    )
    options.add_settings(first, *options.SAMPLE_KEYS, "by", "validation")
    options.add_output(first, "--out", "Write the list here, not to standard output.")
    options.add_output(first, "--report", "Write every table and a page for each target.", "DIR")
    more = parser.add_argument_group("more tables")
    for name, output in _WITH_FLAGS.items():
        more.add_argument(
            output.flag, dest=name, type=Path, metavar="FILE", help=f"{output.about}."
        )
    model = options.add_model(parser, "fdr", "level", "discovery_test", "seed", "null_shuffles")
    options.add_own_transcripts(model)
    options.add_cores(model)
    second = ("validation_samples", "validation_element", "validation_samples_element")
    options.add_settings(parser.add_argument_group("the second cohort"), *second)
    options.add_settings(parser.add_argument_group("terms"), *options.TERM_KEYS)
    options.add_settings(parser.add_argument_group("figures"), "figure_formats", "time_unit")
    options.add_reading(parser)


def main(arguments: Namespace) -> None:
    """List the genes that predict each target, at a controlled false discovery rate."""
    genes = as_list(",".join(arguments.target or []))
    config = options.config_of(arguments, **options.targets_of(genes, arguments))
    files = [arguments.out, *(getattr(arguments, name) for name in _WITH_FLAGS)]
    options.check_outputs(config, *files)
    if getattr(arguments, "by_cohort.tsv") and not has_table_by_cohort(config):
        raise InputError("--by-cohort needs several tables, or --validation more than once.")
    if getattr(arguments, "by_group.tsv") and not has_groups(config):
        raise InputError("--by-group needs --by with a sample field, or several tables.")

    # Imported here, so that --help and mistakes in the options answer at once.
    from hdci.analysis.shared import SharedData
    from hdci.analysis.tables import content_of
    from hdci.analysis.target import search
    from hdci.common.parallel import Workers, threaded_blas
    from hdci.report.wording import summary_of

    folder = None
    if arguments.report:
        from hdci.report.folder import ReportFolder  # it loads Matplotlib

        folder = ReportFolder(arguments.report, config)
        is_joint_table = (
            arguments.out
            and arguments.out.resolve() == (arguments.report / "discoveries.tsv").resolve()
        )
        options.check_outputs(config, *files[1:] if is_joint_table else files, *folder.files)
    with threaded_blas(arguments.cores), progress_bar() as progress:
        data = SharedData(config, notify, Workers(arguments.cores, progress))
        data.command = shlex.join(["hdci", *sys.argv[1:]])
        results = search(data, targets_in(config))
        _write_tables(arguments, results)
        summaries = folder.write(data, results) if folder else list(map(summary_of, results))
    for each, summary in zip(results, summaries, strict=True):
        if sys.stdout.isatty():
            show_synopsis(summary)
        else:
            notify(summary.lines())
        for name in ("pathways.tsv", "ranked_enrichment.tsv"):
            if getattr(arguments, name):
                notify([leading_terms(content_of(each, name), summary, _WITH_FLAGS[name].flag)])
    if folder:
        print(f"Report: {folder.first_page.absolute()}", file=sys.stderr)


def _write_tables(arguments: Namespace, results: Sequence["TargetResults"]) -> None:
    from hdci.analysis.tables import content_of
    from hdci.formats.tsv import by_target

    targets = [each.target.name for each in results]
    paths = {name: getattr(arguments, name) for name in _WITH_FLAGS if getattr(arguments, name)}
    if arguments.out or not sys.stdout.isatty():
        paths["discoveries.tsv"] = arguments.out
    for name, path in paths.items():
        write_table(path, by_target(targets, [content_of(each, name) for each in results]))
