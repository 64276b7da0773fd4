"""GEO series as tables, and the cache that keeps downloads for the commands and for Python."""

import json
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hdci.common.files import locked
from hdci.common.notices import Notice
from hdci.config.addresses import (
    COMPANIONS,
    NCBI_FILES,
    is_series_matrix_source,
    local_path,
    series_of,
    stored_name,
    url_of,
)
from hdci.data.orientation import is_gene

_LOGGER = logging.getLogger("hdci")


def cache_path(url: str) -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
    return folder / "hdci" / "downloads" / stored_name(url)


def cached(
    source: str,
    mirror: str = NCBI_FILES,
    report: Callable[[str], None] = _LOGGER.warning,
) -> Path:
    """Return a source as a local file, which is fetched if it is not in the cache yet."""
    if not (url := url_of(source, mirror)):
        return Path(source).expanduser()
    if (local := local_path(url)) and local.exists():
        return local
    from hdci.data.download import download

    path = cache_path(url)
    with locked(path.parent / ".lock"):
        if not path.exists():
            report(f"Downloading {url} to {path.parent}")
            download(url, path, lambda progress: report(f"{path.name}: {progress}"))
    return path


def store_companions(
    series: str, matrix: Path, folder: Path, mirror: str, report: Callable[[str], None]
) -> None:
    """Download a series matrix's companion files into `folder`. Their list is written last."""
    from hdci.data.download import fetch_companions

    def needs_names(ids: list[str]) -> bool:
        return sum(not name.isdigit() and is_gene(name) for name in ids) < len(ids) / 2

    found = fetch_companions(series, matrix, folder, mirror, needs_names, report)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / COMPANIONS).write_text(json.dumps(found._asdict()))


def with_companions(
    file: Path, settings: dict[str, Any], folder: Path
) -> tuple[Path, dict[str, Any], list[Notice]]:
    """Return a GEO series' table and settings, using its counts or its platform annotation."""
    names = json.loads((folder / COMPANIONS).read_text())
    if names["annotation"]:
        return file, settings | {"id_table": str(folder / names["annotation"])}, []
    if not names["counts"]:
        return file, settings, []
    notice = f"{file.name} has no values, so NCBI's counts are used."
    return folder / names["counts"], settings, [Notice(notice)]


def cached_companions(
    source: str, file: Path, mirror: str, report: Callable[[str], None]
) -> Path | None:
    """Return the cached folder of a GEO series' companion files, or None for other sources."""
    if not is_series_matrix_source(source):
        return None
    folder = cache_path(url_of(source, mirror) or "").with_name("companions")
    with locked(folder / ".lock"):
        if not (folder / COMPANIONS).exists():
            store_companions(series_of(source) or "", file, folder, mirror, report)
    return folder
