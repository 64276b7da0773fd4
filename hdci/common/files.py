"""Files: where hdci's own lie, how one is written whole, and digests of their content."""

import contextlib
import hashlib
import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from hdci.common.errors import InputError

# Where the workflow and the resources are: inside the wheel, or at the top of a checkout.

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parent
RESOURCES = ROOT / "resources"


# Write files that appear whole or not at all.

StrPath = str | os.PathLike[str]


@contextmanager
def atomic(path: StrPath, is_durable: bool = True) -> Iterator[IO[bytes]]:
    """Write beside `path`, and then rename. A file that `is_durable` is first forced to disk."""
    path = Path(path)
    if path.exists() and (path.parent == Path("/dev") or not path.is_file()):
        with path.open("wb") as handle:  # such as /dev/stdout, which must not be replaced
            yield handle
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with partial.open("wb") as handle:
            yield handle
            handle.flush()
            if is_durable:
                os.fsync(handle.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Free some space or mend the folder's "
            "permissions, then run again: finished work is kept."
        ) from None
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: StrPath, text: str, is_durable: bool = True) -> None:
    with atomic(path, is_durable) as handle:
        handle.write(text.encode())


def write_json(path: StrPath, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


# Digests of files' content. A large file is hashed again only when it may have changed.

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
