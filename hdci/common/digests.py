"""Digests of files' content. A large file is hashed again only when it may have changed."""

import contextlib
import hashlib
import os
from pathlib import Path

_CACHE = Path(".snakemake", "hdci", "digests")
_SMALLEST_CACHED = 2**18


def digest_of_text(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def sha256_of(path: str | os.PathLike[str]) -> str:
    with open(path, "rb") as handle:
        return hashlib.file_digest(handle, "sha256").hexdigest()


def digest_of(path: Path) -> str | None:
    """Return the digest of a file's content, or None if it cannot be read."""
    try:
        return sha256_of(path) if path.stat().st_size < _SMALLEST_CACHED else _cached(path)
    except OSError:
        return None


def _cached(path: Path) -> str:
    facts = path.stat()
    # Any write changes the last of these, even one that puts the file's old date back.
    state = f"{facts.st_ino} {facts.st_size} {facts.st_mtime_ns} {facts.st_ctime_ns}"
    entry = _CACHE / digest_of_text(os.path.abspath(path))[:24]
    with contextlib.suppress(OSError):
        digest, _, known_state = entry.read_text().partition(" ")
        if known_state == state:
            return digest
    digest = sha256_of(path)
    with contextlib.suppress(OSError):  # a read-only folder merely has no cache
        _CACHE.mkdir(parents=True, exist_ok=True)
        entry.write_text(f"{digest} {state}")
    return digest
