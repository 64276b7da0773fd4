"""Steps from the sources to the shared matrix and each target's place in it."""

import hashlib
from pathlib import Path

import numpy as np

from hdci import storage, tsv
from hdci.config.schema import defaults
from hdci.data import targets
from hdci.data.cohort import Cohort, binary_label, build_cohort, correlations
from hdci.data.expression import Features, read_expression
from hdci.data.samples import Samples, read_samples
from hdci.errors import some_of
from hdci.inference import standardize as scaling
from hdci.solvers.design import smaller_gram
from hdci.steps.job import Job


def download(job: Job) -> None:
    from hdci.data.download import download as fetch

    url, path = job.params.url, Path(job.output.file)
    job.tell([f"downloading {url}"])
    fetch(url, path, lambda progress: job.tell([f"{path.name}: {progress}"]))
    record = {"url": url, "bytes": path.stat().st_size, "sha256": storage.sha256_of(path)}
    storage.write_json(job.output.record, record)
    job.tell([f"{path.name}: {record['bytes']:,} bytes, SHA-256 {record['sha256']}"])


def parse_expression(job: Job) -> None:
    values, features = read_expression(Path(job.input.file), job.settings)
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
    features = storage.load_record(job.input.features, Features)
    cohort = storage.load_record(job.input.cohort, Cohort)
    samples = storage.load_record(job.files("samples")[0], Samples)
    field, value = job.settings["label"], job.settings["label_value"]
    if field == defaults()["label"] and not samples.find(field):
        notice = f"No screen: {samples.source} has no field {field!r}. Set `label` for one."
        values, order = np.full(len(features.ids), np.nan), np.empty(0, dtype=int)
    else:
        label = binary_label(samples, cohort, field, value)
        others = np.unique(np.array(samples.values(field, "label"))[cohort.entries][label == 0])
        notice = (
            f"{label.sum():.0f} of {label.size} samples have {field} = {value}; "
            f"the rest have {some_of(other or 'no value' for other in others)}."
        )
        values = correlations(cohort.select(storage.map_matrix(job.input.matrix)), label)
        order = np.argsort(-np.abs(values), kind="stable")
    job.tell([notice])
    storage.save(job.output.screen, "screen", correlations=values, notices=[notice])
    columns = {"id": features.ids, "symbol": features.symbols, "correlation": values}
    tsv.write_table(job.output.table, {name: np.array(x)[order] for name, x in columns.items()})


def choose_target(job: Job) -> None:
    screened = (storage.load(path, "screen")["correlations"] for path in job.files("screen"))
    target = targets.choose_target(
        job.settings["gene"],
        job.settings["own_transcripts"] == "keep",
        storage.map_matrix(job.input.matrix),
        storage.load_record(job.input.features, Features),
        storage.load_record(job.input.cohort, Cohort),
        next(screened, None),
    )
    job.tell(target.notices)
    storage.save_record(job.output.target, target)


def standardize(job: Job) -> None:
    cohort = storage.load_record(job.input.cohort, Cohort)
    matrix = scaling.standardize(
        cohort.select(storage.map_matrix(job.input.matrix)), cohort.covariates
    )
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
