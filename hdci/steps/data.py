"""Steps from the sources to the shared matrix and each target's place in it."""

import hashlib
from pathlib import Path

import numpy as np

from hdci.formats import storage, tsv
from hdci.formats.samples import Samples, read_samples
from hdci.solvers.design import smaller_gram
from hdci.steps.job import Job
from hdci.steps.loading import load_dataset
from hdci.study.cohort import build_cohort, screen_by_label
from hdci.study.expression import read_matrix
from hdci.study.features import Features


def download(job: Job) -> None:
    from hdci.geo.download import download as fetch

    url, path = job.params.url, Path(job.output.file)
    job.tell([f"downloading {url}"])
    fetch(url, path, lambda progress: job.tell([f"{path.name}: {progress}"]))
    record = {"url": url, "bytes": path.stat().st_size, "sha256": storage.sha256_of(path)}
    storage.write_json(job.output.record, record)
    job.tell([f"{path.name}: {record['bytes']:,} bytes, SHA-256 {record['sha256']}"])


def parse_expression(job: Job) -> None:
    values, features = read_matrix(Path(job.input.file), job.settings)
    job.tell(features.notices)
    storage.save_matrix(job.output.matrix, values)
    storage.save_record(job.output.features, features, sha256=storage.sha256_of(job.input.file))
    columns = {"id": features.ids, "symbol": features.symbols, "matched_by": features.matched_by}
    tsv.write_table(job.output.identifiers, columns)


def parse_samples(job: Job) -> None:
    samples = read_samples(Path(job.input.file), job.settings["encoding"])
    job.tell(samples.notices)
    storage.save_record(job.output.samples, samples, sha256=storage.sha256_of(job.input.file))


def match_samples(job: Job) -> None:
    features = storage.load_record(job.input.features, Features)
    samples = next((storage.load_record(path, Samples) for path in job.files("samples")), None)
    cohort = build_cohort(features.samples, samples, job.settings["covariates"])
    job.tell(cohort.notices)
    storage.save_record(job.output.cohort, cohort)


def screen(job: Job) -> None:
    dataset = load_dataset(job)
    features, samples = dataset.features, storage.load_record(job.files("samples")[0], Samples)
    values, notice = screen_by_label(dataset.values, dataset.cohort, samples, job.settings)
    order = np.argsort(-np.abs(values), kind="stable")[: 0 if np.isnan(values).all() else None]
    job.tell([notice])
    storage.save(job.output.screen, "screen", correlations=values, notices=[notice])
    columns = {"id": features.ids, "symbol": features.symbols, "correlation": values}
    tsv.write_table(job.output.table, {name: np.array(x)[order] for name, x in columns.items()})


def choose_target(job: Job) -> None:
    target = load_dataset(job).target(job.settings["gene"], job.settings["own_transcripts"])
    job.tell(target.notices)
    storage.save_record(job.output.target, target)


def standardize(job: Job) -> None:
    matrix = load_dataset(job).matrix
    design = matrix.design
    storage.save_matrix(job.output.columns, design.columns)
    storage.save_matrix(job.output.columns32, design.columns32)
    storage.save(
        job.output.standardized,
        "standardized",
        free=design.free,
        gram=smaller_gram(design.columns),
        column_of=matrix.column_of,
        scales=matrix.scales,
        digest=hashlib.sha256(design.columns.data).hexdigest(),
    )
    job.record(f"{design.width:,} distinct predictors from {matrix.column_of.size:,} rows.")
