"""File utilities: the package's paths, atomic writes, locks and content digests."""

import contextlib
import fcntl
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


StrPath = str | os.PathLike[str]


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`. On success, sync that file and rename it to `path`."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb") as handle:
            os.fsync(handle.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Free some space or mend the folder's "
            "permissions, then run again: finished work is kept."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


@contextmanager
def atomic(path: StrPath) -> Iterator[IO[bytes]]:
    """Open a file for an atomic write: it appears under its name only once it is complete."""
    path = Path(path)
    if path.exists() and (path.parent == Path("/dev") or not path.is_file()):
        with path.open("wb") as handle:  # such as /dev/stdout, which must not be replaced
            yield handle
    else:
        with replacing(path) as partial, partial.open("wb") as handle:
            yield handle


def write_text(path: StrPath, text: str) -> None:
    with atomic(path) as handle:
        handle.write(text.encode())


def write_json(path: StrPath, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


RUN_LOCK = ".hdci-run.lock"


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold an exclusive lock on a file, unless the file system has none, as on some clusters."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as handle:
        with contextlib.suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def lock_for_run(folder: Path) -> None:
    """Lock a folder until this process ends, and delete any partial files left by a crash."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder / RUN_LOCK, os.O_CREAT | os.O_RDWR, 0o666)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"Another run is writing to {folder}. Wait, or choose another.") from None
    except OSError:
        return
    for partial in folder.rglob(".*." + "[0-9a-f]" * 8 + ".partial"):
        partial.unlink(missing_ok=True)


_CACHE = Path(".snakemake", "hdci", "digests")
_SMALLEST_CACHED = 2**18


def digest_of_text(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def sha256_of(path: str | os.PathLike[str]) -> str:
    with open(path, "rb") as handle:
        return hashlib.file_digest(handle, "sha256").hexdigest()


def digest_of(path: Path) -> str | None:
    """Return a file's SHA-256, or None if it cannot be read. A large file's digest is cached."""
    try:
        return sha256_of(path) if path.stat().st_size < _SMALLEST_CACHED else _cached(path)
    except OSError:
        return None


def _cached(path: Path) -> str:
    status = path.stat()
    # Every write changes ctime, even a write that restores the file's mtime.
    state = f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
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
