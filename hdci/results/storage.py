"""Files that appear whole or not at all, and binary intermediates with a format version."""

import json
import os
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from hdci.common.errors import InputError, damaged
from hdci.common.notices import Notice

FORMAT_VERSION = 4
Record = TypeVar("Record")
StrPath = str | os.PathLike[str]


@contextmanager
def atomic(path: StrPath) -> Iterator[IO[bytes]]:
    """Write beside `path`, and rename into place once the bytes are on disk."""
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
            os.fsync(handle.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Free some space or mend the folder's "
            "permissions, then run again: finished work is kept."
        ) from None
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: StrPath, text: str) -> None:
    with atomic(path) as handle:
        handle.write(text.encode())


def write_json(path: StrPath, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def save(path: StrPath, kind: str, /, **content: Any) -> None:
    """Save arrays, and any other values as JSON, in one .npz file."""
    arrays: dict[str, Any] = {k: v for k, v in content.items() if isinstance(v, np.ndarray)}
    values = {name: value for name, value in content.items() if name not in arrays}
    header = json.dumps({"format": FORMAT_VERSION, "kind": kind, "values": values})
    with atomic(path) as handle:
        np.savez(handle, _header=np.frombuffer(header.encode(), dtype=np.uint8), **arrays)


def _read(path: StrPath) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return an archive's header and arrays. Its checksums catch a cut or altered file."""
    try:
        with open(path, "rb") as handle, np.load(handle) as archive:
            arrays = dict(archive)
        return json.loads(arrays.pop("_header").tobytes()), arrays
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
        raise damaged(path, error) from None


def header_of(path: StrPath) -> dict[str, Any]:
    return _read(path)[0]


def load(path: StrPath, kind: str | None = None) -> dict[str, Any]:
    """Undo `save`."""
    header, arrays = _read(path)
    if header["format"] > FORMAT_VERSION:
        raise InputError(
            f"{path} was written by a newer hdci. Upgrade hdci, or use another outdir."
        )
    if kind and header["kind"] != kind:
        raise InputError(f"{path} holds {header['kind']}, not {kind}. Delete it and run again.")
    content = arrays | header["values"]
    if "notices" in content:
        content["notices"] = list(map(Notice.read, content["notices"]))
    return content


def fields_of(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def record_from(content: dict[str, Any], kind: type[Record]) -> Record:
    """Return the record. A field that an earlier release did not store takes its default."""
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: content[name] for name in names if name in content})


def save_record(path: StrPath, record: Any, **extra: Any) -> None:
    save(path, type(record).__name__, **fields_of(record), **extra)


def load_record(path: StrPath, kind: type[Record]) -> Record:
    return record_from(load(path, kind.__name__), kind)


def _checksum(matrix: np.ndarray) -> bytes:
    """Return the sum of the matrix's words, which is quick enough for every job to check."""
    words = matrix.ravel(order="K").view(np.uint32)
    return words.sum(dtype=np.uint32).tobytes()


def save_matrix(path: StrPath, matrix: np.ndarray) -> None:
    """Save floats as plain .npy and a checksum. The .npz file beside it has the format version."""
    with atomic(path) as handle:
        np.save(handle, matrix)
        handle.write(_checksum(matrix))


def map_matrix(path: StrPath) -> np.ndarray:
    """Memory-map an array, so that jobs share one copy of it."""
    try:
        # Copy-on-write looks writable to numba, which then needs one build of each kernel.
        mapped = np.load(path, mmap_mode="c")
        with open(path, "rb") as handle:
            handle.seek(mapped.offset + mapped.nbytes)
            stored_checksum = handle.read()  # formats 1 to 3 have none
        if stored_checksum and stored_checksum != _checksum(mapped):
            raise ValueError("its checksum is wrong")
    except (OSError, ValueError, EOFError) as error:
        raise damaged(path, error) from None
    return np.asarray(mapped)
