"""Steps that write a target's results. Each hands the core what earlier jobs have written."""

from dataclasses import dataclass
from pathlib import Path

from hdci.common.arrays import Columns
from hdci.common.notices import Notice
from hdci.core.target_results import TargetResults
from hdci.inference.lasso.penalties import Tuning
from hdci.report.synopsis import Synopsis
from hdci.results import method_tables, storage, tsv
from hdci.steps import logs
from hdci.steps.job import Job, Output, Outputs
from hdci.steps.stored_fits import FitFiles, TargetFiles


def _write_each(paths: list[Path], tables: list[Columns]) -> None:
    for path, table in zip(paths, tables, strict=True):
        tsv.write_table(path, table)


def _read_by_method(job: Job, paths: list[Path], *columns: str) -> dict[str, Columns]:
    pairs = zip(job.settings["methods"], paths, strict=True)
    return {method: tsv.read_table(path, columns) for method, path in pairs}


def _tell_headline(job: Job, synopsis: Synopsis) -> None:
    if not logs.is_relayed("results"):
        job.tell([Notice(synopsis.lines()[0])])


def discover(
    job: Job,
    files: TargetFiles,
    discoveries: Output,
    tests: Output,
    prediction: Output,
    held_out: Output,
    validation: Outputs,
    by_cohort: Outputs,
    left_out: Outputs,
    synopsis: Output,
) -> None:
    results = files.load(job)
    tsv.write_table(discoveries, results.discoveries)
    tsv.write_table(tests, results.gene_tests)
    tsv.write_table(prediction, results.prediction)
    tsv.write_table(held_out, results.held_out)
    _write_each(validation, results.second_cohort)
    _write_each(by_cohort, [results.by_cohort] if results.by_cohort else [])
    _write_each(left_out, [results.left_out] if results.left_out else [])
    storage.write_text(synopsis, results.synopsis.as_json())
    if results.synopsis.found:
        _tell_headline(job, results.synopsis)


def associate(
    job: Job,
    files: TargetFiles,
    synopsis: Path,
    module_tests: Output,
    associations: Output,
    answer: Output,
) -> None:
    results = files.load(job)
    results.synopsis = Synopsis.read(synopsis)
    tsv.write_table(module_tests, results.modules)
    tsv.write_table(associations, results.associations)
    storage.write_text(answer, results.answer.as_json())
    if not results.synopsis.found:
        _tell_headline(job, results.answer)


def merge_intervals(job: Job, files: FitFiles, intervals: Outputs) -> None:
    _write_each(intervals, list(files.load(job).intervals.values()))


def call_significant(intervals: list[Path], significant: Outputs) -> None:
    tables = [method_tables.significant_table(tsv.read_table(path)) for path in intervals]
    _write_each(significant, tables)


def enrich(
    job: Job,
    files: TargetFiles,
    synopsis: Path,
    significant: list[Path],
    enrichment: Outputs,
    listed_terms: Output,
    ranked_terms: Output,
    ranking: Output,
    case_study: Outputs,
) -> None:
    results = files.load(job)
    results.synopsis = Synopsis.read(synopsis)
    results.significant = _read_by_method(job, significant, "id", "symbol")
    _write_each(enrichment, list(results.enrichment.values()))
    tsv.write_table(listed_terms, results.discoveries_enrichment)
    tsv.write_table(ranked_terms, results.ranked_terms)
    storage.write_text(ranking, results.ranking.as_rnk())
    _write_each(case_study, results.case_study)


def method_on_request(
    job: Job,
    files: FitFiles,
    method: str,
    intervals: Output,
    significant: Output,
    enrichment: Output,
) -> None:
    job.settings["methods"] = [method]
    results = files.load(job)
    tsv.write_table(intervals, results.intervals[method])
    tsv.write_table(significant, results.significant[method])
    tsv.write_table(enrichment, results.enrichment[method])


def compare_methods(
    job: Job,
    files: TargetFiles,
    synopsis: Path,
    intervals: list[Path],
    shuffles: list[Path],
    counts: Output,
) -> None:
    results = files.load(job)
    results.synopsis = Synopsis.read(synopsis)
    results.intervals = _read_by_method(job, intervals, *method_tables.COUNTED_COLUMNS)
    results.null_calls = [calls for path in shuffles for calls in storage.load(path)["shuffles"]]
    tsv.write_table(counts, results.counts)


@dataclass(frozen=True)
class ShownFiles:
    """The results that a page shows. `intervals` and `enrichment` have a file for each method."""

    answer: Path
    tests: Path
    held_out: Path
    validation: list[Path]
    intervals: list[Path]
    tuning: Path | None
    counts: Path
    enrichment: list[Path]
    listed_terms: Path
    ranked_terms: Path
    case_study: list[Path]

    def hand_to(self, results: TargetResults, job: Job) -> None:
        results.synopsis = results.answer = Synopsis.read(self.answer)
        results.gene_tests = tsv.read_table(self.tests, ["id", "p_value", "q_value"])
        results.held_out = tsv.read_table(self.held_out)
        results.second_cohort = list(map(tsv.read_table, self.validation))
        results.intervals = _read_by_method(job, self.intervals)
        results.tuning = storage.load_record(self.tuning, Tuning) if self.tuning else None
        results.counts = tsv.read_table(self.counts)
        results.enrichment = _read_by_method(job, self.enrichment)
        results.discoveries_enrichment = tsv.read_table(self.listed_terms)
        results.ranked_terms = tsv.read_table(self.ranked_terms)
        results.case_study = list(map(tsv.read_table, self.case_study))


def target_report(job: Job, files: TargetFiles, shown: ShownFiles, page: Output) -> None:
    results = files.load(job)
    shown.hand_to(results, job)
    storage.write_text(page, results.page())


def index_page(
    job: Job, counts: list[Path], synopses: list[Path], samples: Path | None, page: Output
) -> None:
    from hdci.report import rendering  # it loads Jinja

    title = storage.load(samples, "Samples")["title"] if samples else ""
    folders = [path.parent.name for path in counts]
    answers, tables = list(map(Synopsis.read, synopses)), list(map(tsv.read_table, counts))
    storage.write_text(page, rendering.index_page(job.settings, title, folders, answers, tables))
