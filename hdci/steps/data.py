"""Steps from the sources to the shared design, the second cohort and the gene sets."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from hdci.common.errors import InputError
from hdci.common.notices import warning
from hdci.config.resolve import libraries_in
from hdci.geo.sources import url_of
from hdci.reading.features import Features
from hdci.results import storage, tsv
from hdci.results.row_tables import identifiers_table, screen_table
from hdci.solvers.design import smaller_gram
from hdci.steps.job import Job, Output, Outputs
from hdci.steps.loading import DataFiles, SourceFiles, study_data
from hdci.study.dataset import Dataset, cohort_of


def parse_expression(job: Job, sources: SourceFiles, matrix: Output, features: Output) -> None:
    data = sources.load(job)
    values, names = data.read_expression()
    storage.save_matrix(matrix, values)
    storage.save_record(features, names, checksums=data.checksums())


def list_identifiers(features: Path, identifiers: Output) -> None:
    tsv.write_table(identifiers, identifiers_table(storage.load_record(features, Features)))


def match_samples(
    job: Job, features: Path, sources: SourceFiles, samples: Outputs, cohort: Output
) -> None:
    data = sources.load(job)
    table = data.read_samples()
    matched = cohort_of(storage.load_record(features, Features), table, job.settings)
    job.tell(matched.notices)
    storage.save_record(cohort, matched)
    if table:
        storage.save_record(samples[0], table, checksums=data.checksums())


def stack_cohorts(
    job: Job,
    sources: SourceFiles,
    matrix: Output,
    features: Output,
    samples: Outputs,
    cohort: Output,
) -> None:
    data = sources.load(job)
    dataset = data.read_stacked()
    storage.save_matrix(matrix, dataset.values)
    storage.save_record(features, dataset.features, checksums=data.checksums())
    storage.save_record(cohort, dataset.cohort)
    if dataset.samples:
        storage.save_record(samples[0], dataset.samples, checksums={})


def screen(job: Job, files: DataFiles, screen: Output) -> None:
    dataset = files.load(job).dataset
    notices = dataset.screen_by_label(job.settings)
    job.tell(notices)
    storage.save(
        screen, "screen", correlations=dataset.screen, has_label=dataset.has_label, notices=notices
    )


def list_screen(features: Path, screen: Path | None, table: Output) -> None:
    correlations = storage.load(screen, "screen")["correlations"] if screen else None
    tsv.write_table(table, screen_table(storage.load_record(features, Features), correlations))


def choose_target(job: Job, files: DataFiles, entry: dict[str, Any], target: Output) -> None:
    data = files.load(job)
    if entry.pop("is_fallback", False):
        cure = "Name your gene in `targets`, as in --config targets=MYCN, or set `outcomes`."
        if entry["gene"] not in data.dataset.features.rows_of_gene:
            raise InputError(f"No target is set. {cure}")
        job.tell([warning(f"no target is set, so the paper's {entry['gene']} is taken. {cure}")])
    storage.save_record(target, data.choose(entry))


def build_design(
    job: Job,
    files: DataFiles,
    columns: Output,
    columns32: Output,
    standardized: Output,
    spectrum: Output,
    rotated: Output,
) -> None:
    dataset = files.load(job).dataset
    _save_design(dataset, columns, columns32, standardized, spectrum, rotated)
    rows = dataset.matrix.column_of.size
    job.record(f"{dataset.matrix.design.width:,} distinct predictors from {rows:,} rows.")


def _save_design(
    dataset: Dataset,
    columns: Path,
    columns32: Path,
    standardized: Path,
    spectrum: Path,
    rotated: Path,
) -> None:
    matrix, design = dataset.matrix, dataset.matrix.design
    digest = hashlib.sha256(design.columns.data)
    digest.update(design.donors.tobytes())
    storage.save_matrix(columns, design.columns)
    storage.save_matrix(columns32, design.columns32)
    storage.save(
        standardized,
        "standardized",
        free=design.free,
        gram=smaller_gram(design.columns),
        column_of=matrix.column_of,
        scales=matrix.scales,
        donors=design.donors,
        digest=digest.hexdigest(),
    )
    content = storage.fields_of(dataset.spectrum)
    storage.save_matrix(rotated, content.pop("rotated"))
    storage.save(spectrum, "Spectrum", **content)


def prepare_validation(job: Job, first: DataFiles, sources: SourceFiles, folder: Output) -> None:
    """Fill a folder for each second cohort with the same files that the first has."""
    data = sources.load(job)
    data.dataset = first.load(job).dataset
    for at, cohorts in enumerate(data.second_cohorts):
        second, paths = cohorts.second, vars(DataFiles.in_folder(folder / str(at + 1)))
        storage.save_matrix(paths["matrix"], second.values)
        storage.save_record(paths["features"], second.features, checksums={})
        storage.save_record(paths["cohort"], second.cohort)
        if second.samples:
            storage.save_record(paths["samples"], second.samples, checksums={})
        design = ("columns", "columns32", "standardized", "spectrum", "rotated")
        _save_design(second, *(paths[name] for name in design))
    storage.save(
        folder / "pairs.npz",
        "pairs",
        rows=np.array([cohorts.rows for cohorts in data.second_cohorts]),
        notices_of_each=[cohorts.second.notices for cohorts in data.second_cohorts],
        checksums=data.checksums(),
    )


def prepare_gene_sets(job: Job, features: Path, files: list[Path], gene_sets: Output) -> None:
    """Name the libraries' genes as the table does. `files` are those that were downloaded."""
    data, downloads = study_data(job), iter(files)
    for name in libraries_in(job.settings):
        data.at_hand[name] = next(downloads) if url_of(name, "") else Path(name)
    sets = data.read_gene_sets(storage.load_record(features, Features))
    storage.save_record(gene_sets, sets, notices=data.gene_set_notices, checksums=data.checksums())


def form_modules(job: Job, files: DataFiles, modules: Output) -> None:
    formed = files.load(job).modules
    storage.save_record(modules, formed)
    job.record(f"{formed.count} modules hold {formed.rows.size:,} genes.")
