"""Steps that test gene lists for enrichment."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hdci.common.digests import sha256_of
from hdci.config.resolve import libraries_in
from hdci.genes.gene_sets import GeneSets
from hdci.genes.libraries import GO, sets_for
from hdci.genes.overrepresentation import Enricher
from hdci.reading.features import Features, gene_names
from hdci.report.answer import Answer
from hdci.results import paper, storage, tsv
from hdci.results.case_study import case_study_tables
from hdci.results.gene_tables import ranked_terms_table, ranking_before_selection, rnk_text
from hdci.steps.job import Job, Output, Outputs
from hdci.steps.loading import DesignFiles
from hdci.study.targets import Target


def prepare_gene_sets(job: Job, features: Path, files: list[Path], gene_sets: Output) -> None:
    """Name the libraries' genes as the table does. `files` are those that were downloaded."""
    names, notices = storage.load_record(features, Features), list[str]()
    downloads, libraries = iter(files), []
    for name in libraries_in(job.settings):
        is_download = "://" in name or name.lower().startswith("geo:")
        libraries.append(str(next(downloads)) if is_download else name)
    sets = sets_for(libraries, job.settings, names.genes, names.organism, notices)
    job.tell(notices)
    checksums = [sha256_of(library) for library in libraries if library != GO]
    storage.save_record(gene_sets, sets, notices=notices, sha256=checksums)


def enricher_for(
    sets: GeneSets, features: Features, target: Target, aspects: Sequence[str]
) -> Enricher:
    """Return the test against the genes that may predict this target."""
    return Enricher(sets, [features.genes[row] for row in target.predictors.tolist()], aspects)


def called_genes(significant: Path) -> list[str]:
    calls = tsv.read_table(significant, ["id", "symbol"])
    return gene_names(calls["id"], calls["symbol"])


@dataclass(frozen=True)
class TermFiles:
    """One target's outputs. `enrichment` has a file for each method."""

    enrichment: Outputs
    listed_terms: Output
    ranked_terms: Output
    ranking: Output
    case_study: Outputs


def enrich(
    job: Job,
    files: DesignFiles,
    target: Path,
    gene_sets: Path,
    answer: Path,
    significant: list[Path],
    paths: TermFiles,
) -> None:
    settings, features = job.settings, files.dataset.features
    chosen, sets = storage.load_record(target, Target), storage.load_record(gene_sets, GeneSets)
    enricher = enricher_for(sets, features, chosen, settings["go_aspects"])
    called = {}
    for method, calls, path in zip(settings["methods"], significant, paths.enrichment, strict=True):
        called[method] = set(called_genes(calls))
        tsv.write_table(path, enricher.test(called[method]))
    discovered = [gene["gene"] for gene in Answer.read(answer).found]
    tsv.write_table(paths.listed_terms, enricher.test(discovered))

    dataset = files.dataset.seen_by(chosen)
    ranked = ranking_before_selection(dataset, chosen)
    storage.write_text(paths.ranking, rnk_text(features, ranked[1]))
    tsv.write_table(paths.ranked_terms, ranked_terms_table(dataset, ranked, sets, settings))

    if paths.case_study:
        is_papers = paper.is_case_study(settings["expression"], features, chosen)
        processes = enricher_for(sets, features, chosen, ["BP"])
        tables = case_study_tables(called, processes, settings["themes"], is_papers)
        for path, table in zip(paths.case_study, tables, strict=True):
            tsv.write_table(path, table)
