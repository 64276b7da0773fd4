"""Steps that fetch the sources.

A download's key is its address. So if a forced one brings other bytes, all that was made from the
old file is withdrawn before the new file takes its place.
"""

import shutil
from pathlib import Path

from hdci.common.files import write_json
from hdci.data.download import download_beside
from hdci.manifest import Entry, content_digest
from hdci.pipeline import upgrade
from hdci.pipeline.cleaning import withdraw
from hdci.pipeline.job import Job


def _put_in_place(job: Job, fetched: Path, destination: Path) -> str:
    """Rename a new download, and return its digest."""
    name, digest = job.values["entry_name"], content_digest(fetched)
    entry = job.manifest.entry(name) or Entry("")
    if entry.digest != digest:
        withdraw(job.manifest, name)
        job.manifest.enter(name, entry._replace(digest=digest))
    fetched.replace(destination)
    return digest


def download(job: Job) -> None:
    url, file = job.values["url"], job.output("file")
    job.report(f"Downloading {url}")
    fetched = download_beside(url, file, lambda progress: job.report(f"{file.name}: {progress}"))
    digest = _put_in_place(job, fetched, file)
    size = file.stat().st_size
    write_json(job.output("record"), {"url": url, "bytes": size, "sha256": digest})
    job.record(f"{file.name}: {size:,} bytes, SHA-256 {digest}")


def download_companions(job: Job) -> None:
    from hdci.data.geo import store_companions

    folder = job.output("folder")
    fetched = folder.with_name(f".{folder.name}.fetched")
    if not upgrade.adopt_companions(job, fetched):
        series, mirror = job.values["series"], job.values["mirror"]
        store_companions(series, job.input("file"), fetched, mirror, job.report)
    shutil.rmtree(folder, ignore_errors=True)  # Snakemake may have made it, empty
    _put_in_place(job, fetched, folder)
