"""What a GEO series needs beside its series matrix: its platform's annotation, or its counts."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hdci.common.errors import InputError
from hdci.config.addresses import counts_url, file_name, platform_urls, series_folder
from hdci.formats.delimited import NoValues
from hdci.formats.opening import read_grid
from hdci.formats.samples import read_samples
from hdci.geo.download import Report, Unavailable, download, series_files


class Companions(NamedTuple):
    """The names of the files fetched."""

    counts: str | None = None
    annotation: str | None = None


def _fetch_first(urls: list[str], folder: Path, report: Report) -> str | None:
    for url in urls:
        path = folder / file_name(url)
        try:
            report(f"Downloading {url}")
            download(url, path, report)
            return path.name
        except Unavailable:
            continue
    return None


def _fetch_counts(series: str, folder: Path, mirror: str, report: Report) -> str:
    if name := _fetch_first([counts_url(series, mirror)], folder, report):
        return name
    files = series_files(series_folder(series, "suppl", mirror), series)
    choices = f"Set `expression` to one of its supplementary files: {', '.join(files[:20])}."
    raise InputError(
        f"{series} has no values in its series matrix, and NCBI has no count table for it. "
        + (choices if files else "It lists no supplementary files either.")
    )


def fetch_companions(
    series: str,
    matrix: Path,
    folder: Path,
    mirror: str,
    needs_names: Callable[[list[str]], bool],
    report: Report,
) -> Companions:
    """Fetch what the matrix needs. `needs_names` says if such ids need the platform's names."""
    try:
        grid = read_grid(matrix, None, [])
    except NoValues:
        return Companions(counts=_fetch_counts(series, folder, mirror, report))
    platforms = set(read_samples(matrix).fields.get("platform_id", [])) - {""}
    if len(platforms) != 1 or not needs_names([row.first for row in islice(grid.preview, 200)]):
        return Companions()
    (platform,) = platforms
    name = _fetch_first(platform_urls(platform, mirror), folder, report)
    if not name:
        report(
            f"GEO has no annotation for {platform}, so the probes have no names. See `id_table`."
        )
    return Companions(annotation=name)
