"""Fetch one source, and record its address and its checksum."""

from pathlib import Path

from start import job

from hdci.common.files import sha256_of, write_json
from hdci.common.notices import Notice
from hdci.data.download import download

with job:
    url, file = job.params.url, Path(job.output.file)
    download(url, file, job.record)
    size = file.stat().st_size
    write_json(job.output.record, {"url": url, "bytes": size, "sha256": sha256_of(file)})
    job.notify([Notice(f"Downloaded {url} ({size / 1e6:,.1f} MB).")])
