"""Steps from the sources to the shared matrix and each target's place in it."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from hdci.common.digests import sha256_of
from hdci.formats.samples import Samples, read_samples
from hdci.genes.naming import is_renaming
from hdci.reading.expression import read_matrix
from hdci.reading.features import Features
from hdci.reading.series import with_companions
from hdci.results import storage, tsv
from hdci.solvers.design import smaller_gram
from hdci.steps.job import Job, Output, Outputs
from hdci.steps.loading import CohortFiles
from hdci.study.cohort import screen_by_label
from hdci.study.dataset import cohort_of


def parse_expression(
    job: Job, file: Path | None, companions: Path | None, matrix: Output, features: Output
) -> None:
    settings, notices = job.settings, list[str]()
    file = file or Path(settings["expression"])
    if companions:
        file, settings, notices = with_companions(file, settings, companions)
    values, names = read_matrix(file, settings)
    names.notices[:0] = notices
    job.tell(names.notices)
    storage.save_matrix(matrix, values)
    storage.save_record(features, names, sha256=sha256_of(file))


def list_identifiers(features: Path, identifiers: Output) -> None:
    names = storage.load_record(features, Features)
    columns: dict[str, Any] = {"id": names.ids, "symbol": names.symbols}
    renamed = list(map(is_renaming, names.own_names, names.symbols))
    columns |= {"matched_by": names.matched_by, "own_name": names.own_names, "renamed": renamed}
    tsv.write_table(identifiers, tsv.rows_of(columns, range(names.expressed)))


def match_samples(
    job: Job, features: Path, file: Path | None, samples: Outputs, cohort: Output
) -> None:
    settings, table = job.settings, None
    if samples:
        file = file or Path(settings["samples"])
        table = read_samples(file, settings["encoding"], settings["element"])
        job.tell(table.notices)
        storage.save_record(samples[0], table, sha256=sha256_of(file))
    matched = cohort_of(storage.load_record(features, Features), table, settings)
    job.tell(matched.notices)
    storage.save_record(cohort, matched)


def screen(job: Job, files: CohortFiles, samples: Path, screen: Output) -> None:
    dataset, fields = files.load(), storage.load_record(samples, Samples)
    values, notice = screen_by_label(
        dataset.values, dataset.features, dataset.cohort, fields, job.settings
    )
    job.tell([notice])
    storage.save(screen, "screen", correlations=values, notices=[notice])


def list_screen(features: Path, screen: Path, table: Output) -> None:
    names, values = storage.load_record(features, Features), storage.load(screen)["correlations"]
    strengths = np.abs(values[: names.expressed])
    order = [] if np.isnan(values).all() else np.argsort(-strengths, kind="stable").tolist()
    columns = {"id": names.ids, "symbol": names.symbols, "correlation": values}
    tsv.write_table(table, tsv.rows_of(columns, order))


def choose_target(
    job: Job, files: CohortFiles, screen: Path | None, entry: dict[str, str], target: Output
) -> None:
    dataset = files.load()
    if screen:
        dataset.screen = storage.load(screen, "screen")["correlations"]
    chosen = dataset.choose(entry)
    job.tell(chosen.notices)
    storage.save_record(target, chosen)


def build_design(
    job: Job,
    files: CohortFiles,
    columns: Output,
    columns32: Output,
    standardized: Output,
    spectrum: Output,
    rotated: Output,
) -> None:
    dataset = files.load()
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
    job.record(f"{design.width:,} distinct predictors from {matrix.column_of.size:,} rows.")
    content = storage.fields_of(dataset.spectrum)
    storage.save_matrix(rotated, content.pop("rotated"))
    storage.save(spectrum, "Spectrum", **content)
