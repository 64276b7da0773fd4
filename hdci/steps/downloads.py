"""Steps that fetch the sources."""

from pathlib import Path

from hdci.common.digests import sha256_of
from hdci.geo.download import download as fetch
from hdci.results import storage
from hdci.steps.job import Job, Output


def download(job: Job, url: str, file: Output, record: Output) -> None:
    job.report(f"Downloading {url}")
    fetch(url, file, lambda progress: job.report(f"{file.name}: {progress}"))
    facts = {"url": url, "bytes": file.stat().st_size, "sha256": sha256_of(file)}
    storage.write_json(record, facts)
    job.record(f"{file.name}: {facts['bytes']:,} bytes, SHA-256 {facts['sha256']}")


def download_companions(job: Job, series: str, mirror: str, file: Path, folder: Output) -> None:
    from hdci.reading.series import store_companions

    store_companions(series, file, folder, mirror, job.report)
