"""The step that prepares a second cohort."""

from pathlib import Path

from hdci.common.digests import sha256_of
from hdci.reading.series import with_companions
from hdci.results import storage
from hdci.steps import data
from hdci.steps.job import Job, Output
from hdci.steps.loading import CohortFiles, DesignFiles, MatrixFiles
from hdci.study.second_cohort import read_second
from hdci.study.validation import Cohorts


def _design_files(folder: Path) -> DesignFiles:
    samples = folder / "samples.npz"
    matrix, features, cohort = (
        folder / x for x in ("expression.npy", "features.npz", "cohort.npz")
    )
    shared = (folder / name for name in ("columns.npy", "columns32.npy", "standardized.npz"))
    raw = CohortFiles(matrix, features, cohort, samples if samples.exists() else None)
    return DesignFiles(raw, MatrixFiles(*shared), folder / "spectrum.npz", folder / "rotated.npy")


def prepare_validation(
    job: Job,
    first: CohortFiles,
    file: Path | None,
    companions: Path | None,
    sample_table: Path | None,
    folder: Output,
) -> None:
    """Fill a folder with the same files that the first cohort has."""
    settings, notices = job.settings, list[str]()
    file = file or Path(settings["validation"])
    if settings["validation_samples"]:
        sample_table = sample_table or Path(settings["validation_samples"])
    if companions:
        file, settings, notices = with_companions(file, settings, companions)
    second, rows = read_second(file, sample_table, first.load(), settings)
    job.tell(notices := notices + second.notices)
    if second.samples:
        storage.save_record(folder / "samples.npz", second.samples)
    files = _design_files(folder)
    storage.save_matrix(files.raw.matrix, second.values)
    storage.save_record(files.raw.features, second.features)
    storage.save_record(files.raw.cohort, second.cohort)
    decomposition = {"spectrum": folder / "spectrum.npz", "rotated": folder / "rotated.npy"}
    data.build_design(job, files.raw, **vars(files.shared), **decomposition)
    storage.save(folder / "pairs.npz", "pairs", rows=rows, notices=notices, sha256=sha256_of(file))


def load_cohorts(first: CohortFiles, folder: Path, source: str) -> Cohorts:
    rows = storage.load(folder / "pairs.npz", "pairs")["rows"]
    return Cohorts(first.load(), _design_files(folder).dataset, rows, source)
