"""Write the workflow's results into a folder, with no workflow."""

import copy
from collections.abc import Mapping
from itertools import zip_longest
from pathlib import Path

from hdci.common.arrays import Columns
from hdci.common.errors import InputError
from hdci.common.parallel import SERIAL, single_threaded_blas
from hdci.common.processes import map_in_processes
from hdci.core.data import StudyData
from hdci.core.target_results import TargetResults
from hdci.report.rendering import index_page
from hdci.report.synopsis import Synopsis
from hdci.results import storage, tsv
from hdci.results.row_tables import identifiers_table, screen_table

_SECOND_COHORT = ("validation.tsv", "validation_scores.tsv")


def check_folder(folder: Path) -> None:
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder for the reports.")
    if (folder / "work" / "lock").exists():
        raise InputError(
            f"{folder} is a workflow's folder, which would no longer know what made its results. "
            "Name another folder."
        )


def write_folder(folder: Path, data: StudyData, results: Mapping[str, TargetResults]) -> None:
    """Write what all targets share, and each one's results under its folder's name."""
    dataset, names = data.dataset, list(results)
    tsv.write_table(folder / "identifiers.tsv", identifiers_table(dataset.features))
    (folder / "screen.tsv").unlink(missing_ok=True)
    if dataset.samples:
        tsv.write_table(folder / "screen.tsv", screen_table(dataset.features, dataset.screen))

    def write(name: str) -> tuple[Synopsis, Columns]:
        own = copy.copy(results[name])  # so that its tables are freed once they are written
        _write_target(folder / name, own)
        return own.answer, own.counts

    for each in results.values():  # here, since a forked process would repeat the notices
        data.tell(each.synopsis.notices)
    # The first target loads the libraries and the gene sets, which the other processes inherit.
    workers, data.workers = data.workers, SERIAL
    with single_threaded_blas():
        written = [write(names[0]), *map_in_processes(workers, "reports", write, names[1:])]
    data.workers = workers
    answers, counts = zip(*written, strict=True)
    for each, answer in zip(results.values(), answers, strict=True):
        each.answer = answer
    page = index_page(data.config, data.title, names, answers, counts)
    storage.write_text(folder / "index.html", page)


def _write_target(folder: Path, results: TargetResults) -> None:
    tables = {
        "discoveries.tsv": results.discoveries,
        "gene_tests.tsv": results.gene_tests,
        "modules.tsv": results.modules,
        "associations.tsv": results.associations,
        "prediction.tsv": results.prediction,
        "held_out.tsv": results.held_out,
        "counts.tsv": results.counts,
        "discoveries_enrichment.tsv": results.discoveries_enrichment,
        "ranked_enrichment.tsv": results.ranked_terms,
    }
    optional = dict(zip_longest(_SECOND_COHORT, results.second_cohort))
    optional |= {"by_cohort.tsv": results.by_cohort, "left_out.tsv": results.left_out}
    for name, table in optional.items():
        (folder / name).unlink(missing_ok=True)  # an earlier command may have had other cohorts
        if table:
            tables[name] = table
    for method, intervals in results.intervals.items():
        tables[f"{method}/intervals.tsv"] = intervals
        tables[f"{method}/significant.tsv"] = results.significant[method]
        tables[f"{method}/enrichment.tsv"] = results.enrichment[method]
    for name, table in tables.items():
        tsv.write_table(folder / name, table)
    storage.write_text(folder / "ranking.rnk", results.ranking.as_rnk())
    storage.write_text(folder / "report.html", results.page())
