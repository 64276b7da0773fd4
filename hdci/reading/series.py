"""A whole GEO series as a table: with its platform's names for probes, or with NCBI's counts."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hdci.common.notices import Notice
from hdci.config.addresses import COMPANIONS, is_series_matrix_source, series_of, url_of
from hdci.geo.cache import alone_in, cache_path
from hdci.reading.orientation import is_gene


def store_companions(
    series: str, matrix: Path, folder: Path, mirror: str, report: Callable[[str], None]
) -> None:
    """Fetch what a series matrix needs into `folder`, and list that last."""
    from hdci.geo.series import fetch_companions

    def needs_names(ids: list[str]) -> bool:
        return sum(not name.isdigit() and is_gene(name) for name in ids) < len(ids) / 2

    found = fetch_companions(series, matrix, folder, mirror, needs_names, report)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / COMPANIONS).write_text(json.dumps(found._asdict()))


def with_companions(
    file: Path, settings: dict[str, Any], folder: Path
) -> tuple[Path, dict[str, Any], list[Notice]]:
    """Return a GEO series' table and settings: its counts, or its platform's names for probes."""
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
    """Return the cached folder of what a whole GEO series needs. Other sources have none."""
    if not is_series_matrix_source(source):
        return None
    folder = cache_path(url_of(source, mirror) or "").with_name("companions")
    with alone_in(folder):
        if not (folder / COMPANIONS).exists():
            store_companions(series_of(source) or "", file, folder, mirror, report)
    return folder
