"""Downloads for the commands and for Python, kept in the user's cache folder."""

import contextlib
import fcntl
import logging
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from hdci.config.addresses import NCBI_FILES, local_path, stored_name, url_of

_LOGGER = logging.getLogger("hdci")


def cache_path(url: str) -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
    return folder / "hdci" / "downloads" / stored_name(url)


@contextlib.contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    """Wait for any other command that is fetching into this folder."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("w") as lock:
        with contextlib.suppress(OSError):  # some file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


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
    from hdci.geo.download import download

    path = cache_path(url)
    with alone_in(path.parent):
        if not path.exists():
            report(f"Downloading {url} to {path.parent}")
            download(url, path, lambda progress: report(f"{path.name}: {progress}"))
    return path
