"""Fetch a GEO series' platform annotation, or NCBI's counts if its matrix is empty."""

import shutil
from pathlib import Path

from start import job

from hdci.common.notices import Notice
from hdci.data.geo import store_companions
from hdci.pipeline import upgrade

with job:
    folder = Path(job.output.folder)
    fetched = folder.with_name(f".{folder.name}.fetched")  # so that the folder appears whole
    if not upgrade.adopt_companions(job, fetched):
        series, mirror = job.params.series, job.params.mirror
        store_companions(
            series, Path(job.input.file), fetched, mirror, lambda text: job.notify([Notice(text)])
        )
    shutil.rmtree(folder, ignore_errors=True)
    fetched.replace(folder)
