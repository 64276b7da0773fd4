"""`hdci discover`: from a table to the answer, with no workflow."""

import sys
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from hdci.cli import options
from hdci.cli.options import DEFAULT
from hdci.cli.terminal import tell, write_table
from hdci.common.arrays import Columns
from hdci.common.progress import progress_bar
from hdci.config.groups import Config
from hdci.report.answer import Answer
from hdci.report.terminal import leading_terms, show_answer

if TYPE_CHECKING:
    from hdci.study.dataset import Dataset
    from hdci.study.findings import Findings
    from hdci.study.targets import Target
    from hdci.study.validation import Cohorts


@options.with_input_options
def discover(
    config: Config,
    table: options.Table,
    target: Annotated[
        list[str] | None, Option(help="Gene symbols or row ids, with commas between.")
    ] = None,
    outcome: Annotated[
        list[str] | None, Option(help="Sample fields: age, stage=4, 'survival(time,event)'.")
    ] = None,
    validation: Annotated[str | None, Option(help="A second cohort, to test the list in.")] = None,
    validation_samples: Annotated[str | None, Option(help="Its sample table.")] = None,
    validation_element: Annotated[str | None, Option(help="Its sheet or object.")] = None,
    validation_samples_element: Annotated[
        str | None, Option(help="The sheet or object of its sample table.")
    ] = None,
    out: options.Out = None,
    gene_tests: Annotated[
        Path | None, Option(help="Also write the ranking of every gene here.")
    ] = None,
    scores: Annotated[Path | None, Option(help="Also write the held-out scores here.")] = None,
    terms: Annotated[Path | None, Option(help="Also write the ranked GO terms here.")] = None,
    level: options.Level = DEFAULT["level"],
    fdr: options.Fdr = DEFAULT["fdr"],
    discovery_test: options.DiscoveryTest = DEFAULT["discovery_test"],
    seed: Annotated[int, Option(help="It chooses the held-out samples.")] = DEFAULT["seed"],
    cores: options.Cores = options.CORES,
    own_transcripts: options.OwnTranscripts = "drop",
) -> None:
    """List the genes that predict each target, at a controlled false discovery rate."""
    wanted = options.targets_of(",".join(target or []), own_transcripts, config)
    options.check_outputs(table, config, out, gene_tests, scores, terms)

    # Imported here, so that --help and mistakes in the options answer at once.
    from hdci.cli.reading import read_cohorts, read_dataset
    from hdci.common.parallel import Workers, threaded_blas
    from hdci.results import gene_tables
    from hdci.study.findings import find

    with threaded_blas(cores), progress_bar() as progress:
        dataset = read_dataset(config, wanted[0].get("gene"))
        tell(dataset.notices)
        targets = [dataset.choose(each) for each in wanted]
        tell(notice for each in targets for notice in each.notices)
        cohorts = read_cohorts(dataset, config) if validation else None
        if cohorts:
            list(map(cohorts.counterpart, targets))  # a missing one is found before any fitting
        results = find(dataset, targets, config, Workers(cores, progress))
        tables, answers = zip(
            *(_answer(dataset, each, cohorts, config) for each in results), strict=True
        )
        # An outcome's list is often empty, and the terms are then its answer.
        needs_terms = [bool(terms or (answer.meaning and not answer.found)) for answer in answers]
        ranked = _ranked_terms(dataset, list(compress(targets, needs_terms)), config)

    names = [each.name for each in targets]
    if gene_tests:
        rankings = [gene_tables.tests_table(dataset, each.target, each.tests) for each in results]
        write_table(gene_tests, _stacked(names, rankings))
    if scores:
        write_table(scores, _stacked(names, [gene_tables.scores_table(x.scores) for x in results]))
    if terms:
        write_table(terms, _stacked(names, list(ranked.values())))
    if out or not sys.stdout.isatty():
        write_table(out, _stacked(names, tables))
    tell(dict.fromkeys(notice for findings in results for notice in findings.notices))
    for answer in answers:
        if sys.stdout.isatty():
            show_answer(answer)
        else:
            tell(answer.lines())
        if answer.name in ranked:
            tell([leading_terms(ranked[answer.name], answer)])


def _answer(
    dataset: "Dataset", findings: "Findings", cohorts: "Cohorts | None", config: Config
) -> tuple[Columns, Answer]:
    from hdci.results import gene_tables

    target, fdr = findings.target, config["fdr"]
    table = gene_tables.discoveries_table(dataset, findings, fdr)
    others = gene_tables.runners_up_table(dataset, findings, fdr)
    answer = Answer.of(target.name, config, table, others, findings.scores.measures, target.meaning)
    if not cohorts:
        return table, answer
    validation = cohorts.validate(target, findings.claims)
    tell(validation.notices)
    columns = gene_tables.validation_columns(validation)
    return {**table, **columns}, answer.validated(
        columns, gene_tables.validation_summary(validation)
    )


def _ranked_terms(
    dataset: "Dataset", targets: Sequence["Target"], config: Config
) -> dict[str, Columns]:
    from hdci.genes.libraries import GO, sets_for
    from hdci.results.gene_tables import ranked_terms_table, ranking_before_selection

    if not targets:
        return {}
    sets = sets_for([GO], config, dataset.features.genes, dataset.features.organism, [])
    rankings = {x.name: ranking_before_selection(dataset.seen_by(x), x) for x in targets}
    return {name: ranked_terms_table(dataset, x, sets, config) for name, x in rankings.items()}


def _stacked(names: Sequence[str], tables: Sequence[Columns]) -> Columns:
    """Return one table, with a first column for the target, and blanks where a table has none."""
    sizes = [len(next(iter(table.values()))) for table in tables]
    stacked: dict[str, list[object]] = {"target": []}
    for key in dict.fromkeys(key for table in tables for key in table):
        stacked[key] = [
            x
            for table, size in zip(tables, sizes, strict=True)
            for x in table.get(key, [None] * size)
        ]
    stacked["target"] += [
        name for name, size in zip(names, sizes, strict=True) for _ in range(size)
    ]
    return stacked
