"""`hdci discover`: from a table to the answer, with no workflow."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hdci.cli import options
from hdci.cli.terminal import tell, write_table
from hdci.common.errors import InputError
from hdci.common.progress import progress_bar
from hdci.config.cohorts import has_table_by_cohort
from hdci.config.keys import targets_by_folder, targets_in
from hdci.config.schema import as_list
from hdci.report.terminal import leading_terms, show_synopsis

if TYPE_CHECKING:
    from hdci.common.arrays import Columns
    from hdci.core.target_results import TargetResults

# Each option that writes a table, and that table's name in `TargetResults`.
_MORE_TABLES = {
    "modules": "modules",
    "associations": "associations",
    "by_cohort": "by_cohort",
    "gene_tests": "gene_tests",
    "scores": "held_out",
    "terms": "ranked_terms",
}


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
    options.add_settings(first, *options.SAMPLE_KEYS, "validation")
    options.add_output(first, "--out", "Write the list here, not to standard output.")
    options.add_output(first, "--report", "Write every table and a page for each target.", "DIR")
    more = parser.add_argument_group("more tables")
    options.add_output(more, "--modules", "The test of each gene module.")
    options.add_output(more, "--associations", "The test of each gene alone.")
    options.add_output(more, "--by-cohort", "Each discovery in each of several cohorts.")
    options.add_output(more, "--gene-tests", "The ranking of every gene.")
    options.add_output(more, "--scores", "The held-out scores.")
    options.add_output(more, "--terms", "The ranked terms.")
    model = options.add_model(parser, "fdr", "level", "discovery_test", "seed", "null_shuffles")
    options.add_own_transcripts(model)
    options.add_cores(model)
    second = ("validation_samples", "validation_element", "validation_samples_element")
    options.add_settings(parser.add_argument_group("the second cohort"), *second)
    options.add_settings(parser.add_argument_group("terms"), *options.TERM_KEYS)
    options.add_reading(parser)


def main(arguments: Namespace) -> None:
    """List the genes that predict each target, at a controlled false discovery rate."""
    genes = as_list(",".join(arguments.target or []))
    config = options.config_of(arguments, **options.targets_of(genes, arguments))
    options.check_outputs(config, arguments.out, *(getattr(arguments, x) for x in _MORE_TABLES))
    if arguments.by_cohort and not has_table_by_cohort(config):
        raise InputError("--by-cohort needs several tables, or --validation more than once.")

    # Imported here, so that --help and mistakes in the options answer at once.
    from hdci.common.parallel import Workers, threaded_blas
    from hdci.core.data import StudyData
    from hdci.core.folder import check_folder, write_folder
    from hdci.core.target_results import search

    folder: Path | None = arguments.report
    if folder:
        check_folder(folder)
        names = list(targets_by_folder(config | {"outdir": str(folder)}))
    with threaded_blas(arguments.cores), progress_bar() as progress:
        data = StudyData(config, tell, Workers(arguments.cores, progress))
        results = search(data, targets_in(config))
        _write_tables(arguments, results)
        if folder:
            write_folder(folder, data, dict(zip(names, results, strict=True)))
        summaries = [each.summary for each in results]
    for each, summary in zip(results, summaries, strict=True):
        if sys.stdout.isatty():
            show_synopsis(summary)
        else:
            tell(summary.lines())
        if arguments.terms:
            tell([leading_terms(each.ranked_terms, summary)])
    if folder:
        page = folder / "index.html" if len(names) > 1 else folder / names[0] / "report.html"
        print(f"Report: {page.absolute()}", file=sys.stderr)


def _write_tables(arguments: Namespace, results: Sequence["TargetResults"]) -> None:
    names = [each.target.name for each in results]
    for option, table in _MORE_TABLES.items():
        if path := getattr(arguments, option):
            write_table(path, _stacked(names, [getattr(each, table) for each in results]))
    if arguments.out or not sys.stdout.isatty():
        write_table(arguments.out, _stacked(names, [each.discoveries for each in results]))


def _stacked(names: Sequence[str], tables: Sequence["Columns"]) -> "Columns":
    """Return one table, with a first column for the target, and blanks where a table has none."""
    headings = dict.fromkeys(heading for table in tables for heading in table)
    stacked: dict[str, list[object]] = {heading: [] for heading in ("target", *headings)}
    for name, table in zip(names, tables, strict=True):
        size = len(next(iter(table.values())))
        stacked["target"] += [name] * size
        for heading in headings:
            stacked[heading].extend(table.get(heading, [None] * size))
    return stacked
