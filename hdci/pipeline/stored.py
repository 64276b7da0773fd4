"""The costly stages as files, which one job saves and later jobs load.

The analysis asks its `Store` for a stage. In a job, the store loads it from the rule's input of the
same name.
"""

import hashlib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hdci.analysis.fits import TargetFit
from hdci.analysis.network import NetworkResults, count_blocks
from hdci.analysis.shared import SharedData
from hdci.analysis.tables import content_of
from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns
from hdci.common.files import StrPath
from hdci.common.notices import Notice
from hdci.common.store import Store
from hdci.config.addresses import url_of
from hdci.config.keys import SOURCE_KEYS, labelled, listed
from hdci.config.resolve import libraries_in
from hdci.data.cohort import Cohort
from hdci.data.dataset import Dataset
from hdci.data.features import Features
from hdci.data.screen import Screen
from hdci.data.second_cohort import CohortPair
from hdci.formats import tsv
from hdci.formats.samples import SampleTable
from hdci.lpr.penalties import Tuning
from hdci.methods import LASSO_SCHEMES, SCHEMES
from hdci.mixed import Spectrum
from hdci.mixed.network import Edges, Ranking
from hdci.pipeline import storage
from hdci.pipeline.job import Job
from hdci.pipeline.stages import published_as
from hdci.report.synopsis import Synopsis
from hdci.solvers.design import Design, smaller_gram
from hdci.solvers.scores import ScoreVectors
from hdci.stats.modules import Modules
from hdci.stats.standardize import Standardized

if TYPE_CHECKING:
    from hdci.genes.gene_sets import GeneSets
    from hdci.lpr.bootstrap import Draws


Loader = Callable[[list[Path]], Any]
# With some settings these stages are trivial, and the rule's input for them is empty.
_OPTIONAL = ("screen", "second_cohorts", "null_calls")


class InputStore(Store):
    """A store that loads these stages from a job's inputs, unless they are among its outputs.

    A missing input is an error, so that no job silently repeats costly work.
    """

    def __init__(self, job: Job, loaders: Mapping[str, Loader]) -> None:
        super().__init__()
        self._job, self.loaders = job, dict(loaders)

    def _obtain(self, stage: str, compute: Callable[[], Any]) -> Any:
        if stage not in self.loaders or self._job.output.get(stage):
            return compute()
        # A job has the draws of one scheme, so "paired_draws" comes from its input "draws".
        paths = self._job.inputs("draws" if stage.endswith("_draws") else stage)
        return compute() if stage in _OPTIONAL and not paths else self.loaders[stage](paths)


def shared_data(job: Job) -> SharedData:
    """Return the `SharedData` for a job, backed by the stages that earlier jobs have stored."""
    loaders: dict[str, Loader] = {
        "cohorts": lambda paths: load_cohort(paths[0].parent),
        "screen": lambda paths: storage.load_record(paths[0], Screen),
        "design": lambda paths: load_design(paths[0].parent),
        "spectrum": lambda paths: load_spectrum(paths[0].parent),
        "second_cohorts": lambda paths: load_second_cohorts(paths[0], data),
        "gene_sets": lambda paths: load_gene_sets(paths[0]),
        "modules": lambda paths: storage.load_record(paths[0], Modules),
        "checksums": load_checksums,
    }
    data = SharedData(job.settings, job.notify, job.workers, store=InputStore(job, loaders))
    # A user's own file is not among the rule's inputs, and is read from its original path.
    for label, name in labelled(job.settings, *SOURCE_KEYS).items():
        data.local_sources[name] = Path(job.input.get(f"{label}_file") or name)
        if folder := job.input.get(f"{label}_companions"):
            data.companions[name] = Path(folder)
        data.companions.setdefault(name, None)
    if job.input.get("libraries") is not None:
        downloads = iter(job.inputs("libraries"))
        for name in libraries_in({"gene_sets": job.settings.get("gene_sets")}):
            data.local_sources[name] = next(downloads) if url_of(name, "") else Path(name)
    return data


def target_results(job: Job, data: SharedData | None = None) -> TargetResults:
    """Return the results of the job's target, with the stages that earlier jobs have stored."""
    data = data or shared_data(job)
    loaders: dict[str, Loader] = {
        "answer": lambda paths: Synopsis.read(paths[0]),
        "tuning": lambda paths: storage.load_record(paths[0], Tuning),
        "null_calls": load_null_calls,
        "nodewise_penalty": lambda _: load_penalty(job, "ldpe"),
    }
    store = InputStore(job, loaders)
    results = TargetResults(data, data.choose(job.params.target), store, _stored_tables(job))
    for scheme in SCHEMES:
        store.loaders[f"{scheme}_draws"] = partial(load_draws, job, results, scheme)
    if results.has_all_samples:  # the shared regressions are valid only for the full cohort
        for kind in ("ldpe", "jm"):
            store.loaders[f"{kind}_regressions"] = partial(load_regressions, job, data, kind)
    return results


def _stored_tables(job: Job) -> dict[str, Columns]:
    tables: dict[str, Columns] = {}
    for path in job.inputs("tables") if job.input.get("tables") else []:
        tables |= storage.load_tables(path)
    return tables


def write_results(job: Job, results: TargetResults) -> None:
    """Write each file of the job's output `results`. Its name determines the table."""
    for path in job.output.results:
        name = published_as(path)[0].partition("/")[2]
        tsv.write_result(path, content_of(results, name))


def network_results(job: Job) -> NetworkResults:
    """Return the network, with the stages that earlier jobs have stored."""

    def load_targets(paths: list[Path]) -> object:
        prepared = storage.load(paths[0], storage.stored_name(Ranking))
        return prepared["targets"], prepared["notices"]

    def load_ranking(paths: list[Path]) -> Ranking:
        prepared = storage.load(job.input.targets, storage.stored_name(Ranking))
        return storage.record_from(prepared | {"terms": storage.map_matrix(paths[0])}, Ranking)

    def load_edges(paths: list[Path]) -> Edges:
        blocks = count_blocks(network.targets)
        return Edges.join(list(storage.load_shards(paths, Edges, edges_fingerprint(job), blocks)))

    loaders = {"targets": load_targets, "ranking": load_ranking, "edges": load_edges}
    network = NetworkResults(shared_data(job), InputStore(job, loaders))
    return network


def edges_fingerprint(job: Job) -> str:
    prepared, settings = storage.load(job.input.targets), job.settings
    return storage.fingerprint_of(
        prepared["digest"], prepared["targets"], settings["fdr"], settings["network_top"]
    )


# The cohorts


def save_cohort(folder: Path, dataset: Dataset) -> None:
    storage.save_matrix(folder / "expression.npy", dataset.values)
    storage.save_record(folder / "features.npz", dataset.features)
    storage.save_record(folder / "cohort.npz", dataset.cohort, has_samples=bool(dataset.samples))
    if dataset.samples:
        storage.save_record(folder / "samples.npz", dataset.samples)


def load_cohort(folder: Path) -> Dataset:
    values = storage.map_matrix(folder / "expression.npy")
    features = storage.load_record(folder / "features.npz", Features)
    stored = storage.load(folder / "cohort.npz", storage.stored_name(Cohort))
    samples = None
    if stored["has_samples"]:
        samples = storage.load_record(folder / "samples.npz", SampleTable)
    return Dataset.matched(values, features, samples, storage.record_from(stored, Cohort))


def save_second_cohorts(folder: Path, pairs: list[CohortPair]) -> None:
    """Fill a folder for each second cohort with the same files that the first has."""
    for number, pair in enumerate(pairs, start=1):
        save_cohort(folder / str(number), pair.second)
        save_design(folder / str(number), pair.second)
    rows = np.array([pair.rows for pair in pairs])
    notices = [pair.second.notices for pair in pairs]
    storage.save(folder / "pairs.npz", "pairs", rows=rows, notices_of_each=notices)


def load_second_cohorts(folder: Path, data: SharedData) -> list[CohortPair]:
    stored, pairs = storage.load(folder / "pairs.npz", "pairs"), []
    for index, source in enumerate(listed(data.config, "validation")):
        own = folder / str(index + 1)
        stages = Store({"design": load_design(own), "spectrum": load_spectrum(own)})
        second = load_cohort(own).with_store(stages)
        second.notices = list(map(Notice.read, stored["notices_of_each"][index]))
        pairs.append(CohortPair(data.unscreened, second, stored["rows"][index], source))
    return pairs


def save_checksums(path: StrPath, data: SharedData) -> None:
    storage.save(path, "checksums", **data.checksums())


def load_checksums(paths: list[Path]) -> dict[str, str]:
    return {key: x for path in paths for key, x in storage.load(path, "checksums").items()}


def load_gene_sets(path: Path) -> tuple["GeneSets", list[Notice]]:
    from hdci.genes.gene_sets import GeneSets  # it loads SciPy

    stored = storage.load(path, storage.stored_name(GeneSets))
    return storage.record_from(stored, GeneSets), stored["notices"]


# The design


def save_design(folder: Path, dataset: Dataset) -> None:
    """Save the standardised matrix and its decomposition."""
    matrix, design = dataset.matrix, dataset.matrix.design
    digest = hashlib.sha256(design.columns.data)
    digest.update(design.donors.tobytes())
    storage.save_matrix(folder / "columns.npy", design.columns)
    storage.save_matrix(folder / "columns32.npy", design.columns32)
    storage.save(
        folder / "standardized.npz",
        "standardized",
        free=design.free,
        gram=smaller_gram(design.columns),
        column_of=matrix.column_of,
        scales=matrix.scales,
        floored=matrix.floored,
        donors=design.donors,
        digest=digest.hexdigest(),
    )
    content = storage.fields_of(dataset.spectrum)
    storage.save_matrix(folder / "rotated.npy", content.pop("rotated"))
    storage.save(folder / "spectrum.npz", "Spectrum", **content)


def load_design(folder: Path) -> Standardized:
    stored = storage.load(folder / "standardized.npz", "standardized")
    columns = storage.map_matrix(folder / "columns.npy")
    columns32 = partial(storage.map_matrix, folder / "columns32.npy")
    usable = np.ones(len(columns), dtype=bool)
    design = Design(columns, columns32, stored["free"], usable, stored["gram"], stored["donors"])
    return Standardized(design, stored["column_of"], stored["scales"], stored["floored"])


def load_spectrum(folder: Path) -> Spectrum:
    content = storage.load(folder / "spectrum.npz", "Spectrum")
    return Spectrum(**content, rotated=storage.map_matrix(folder / "rotated.npy"))


def design_digest(job: Job) -> str:
    path = job.inputs("design")[0].parent / "standardized.npz"
    return storage.load(path, "standardized")["digest"]


# A target's fits


def draws_fingerprint(design_digest: str, fit: TargetFit, tuning: Tuning, scheme: str) -> str:
    """Return the shards' fingerprint. It uses only stored values, so all machines agree on it."""
    config, target = fit.config, fit.target
    start: object = tuning.lambda1
    if scheme == "desparsified":
        start = (tuning.lasso_one_se, config["ldpe_start"])
    elif scheme in LASSO_SCHEMES:
        start = tuning.lasso_best
    regression = (design_digest, target.row, target.predictors, target.samples, "observed")
    if target.neighbours:
        start = (start, target.neighbours.rows.tolist())
    return storage.fingerprint_of(*regression, scheme, config["seed"], config["lambda2"], start)


def load_draws(job: Job, results: TargetResults, scheme: str, paths: list[Path]) -> "Draws":
    from hdci.lpr.bootstrap import Draws  # it loads the compiler

    fit = results.fit
    fingerprint = draws_fingerprint(design_digest(job), fit, fit.model.tuning, scheme)
    return Draws.join(
        list(storage.load_shards(paths, Draws, fingerprint, fit.config["replicates"]))
    )


def load_penalty(job: Job, kind: str) -> float:
    """Return the nodewise penalty, which only LDPE has."""
    if kind != "ldpe":
        return np.nan
    return storage.load(job.inputs("nodewise_penalty")[0], "penalty")["value"]


def load_regressions(
    job: Job, data: SharedData, kind: str, paths: list[Path]
) -> list[ScoreVectors]:
    fingerprint = storage.scores_fingerprint(design_digest(job), kind, load_penalty(job, kind))
    return list(
        storage.load_shards(paths, ScoreVectors, fingerprint, data.dataset.matrix.design.width)
    )


def load_null_calls(paths: list[Path]) -> list[dict[str, int]]:
    return [calls for path in paths for calls in storage.load(path, "calls")["shuffles"]]
