"""Binary intermediates, with a format version: archives, matrices and shards.

A shard stores the fingerprint of its inputs, so that a merge can refuse a wrong one.
"""

import hashlib
import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from hdci.common.arrays import Columns
from hdci.common.errors import InputError, damaged
from hdci.common.files import StrPath, atomic
from hdci.common.notices import Notice

FORMAT_VERSION = 6
Record = TypeVar("Record")


def save(path: StrPath, kind: str, /, **content: Any) -> None:
    """Save arrays, and any other values as JSON, in one .npz file."""
    arrays: dict[str, Any] = {k: v for k, v in content.items() if isinstance(v, np.ndarray)}
    values = {name: value for name, value in content.items() if name not in arrays}
    facts = {"format": FORMAT_VERSION, "kind": kind, "values": values}
    header = json.dumps(facts, default=lambda scalar: scalar.item())
    with atomic(path) as handle:
        np.savez(handle, _header=np.frombuffer(header.encode(), dtype=np.uint8), **arrays)


def _read(path: StrPath, with_arrays: bool = True) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return an archive's header and arrays. Its checksums catch a cut or altered file."""
    try:
        with open(path, "rb") as handle, np.load(handle) as archive:
            arrays = {name: archive[name] for name in archive if with_arrays or name == "_header"}
        return json.loads(arrays.pop("_header").tobytes()), arrays
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
        raise damaged(path, error) from None


def header_of(path: StrPath) -> dict[str, Any]:
    return _read(path, with_arrays=False)[0]


def load(path: StrPath, kind: str | None = None) -> dict[str, Any]:
    """Load the arrays and values that `save` wrote."""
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


def stored_name(kind: type) -> str:
    """Return a class's name in archives. A class that was renamed keeps its `STORED_AS`."""
    return getattr(kind, "STORED_AS", kind.__name__)


def save_record(path: StrPath, record: Any, **extra: Any) -> None:
    save(path, stored_name(type(record)), **fields_of(record), **extra)


def load_record(path: StrPath, kind: type[Record]) -> Record:
    return record_from(load(path, stored_name(kind)), kind)


def save_tables(path: StrPath, tables: Mapping[str, Columns]) -> None:
    """Save tables by name. A column is an array of numbers, or a list of plain values."""
    columns = {}
    for name, table in tables.items():
        for heading, values in table.items():
            is_numbers = isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
            is_array = isinstance(values, np.ndarray)
            columns[f"{name} {heading}"] = (
                values.tolist() if is_array and not is_numbers else values
            )
    save(path, "tables", headings={name: list(table) for name, table in tables.items()}, **columns)


def load_tables(path: StrPath) -> dict[str, Columns]:
    content = load(path, "tables")
    return {
        name: {heading: content[f"{name} {heading}"] for heading in headings}
        for name, headings in content["headings"].items()
    }


def _checksum(matrix: np.ndarray) -> bytes:
    """Return the sum of the matrix's 32-bit words, which is fast enough for every job to check."""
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


def fingerprint_of(*parts: Any) -> str:
    """Return a digest of all the values that a shard's content depends on."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()


def scores_fingerprint(matrix_digest: str, kind: str, penalty: float) -> str:
    # Format 1 computed JM's scores differently, so its shards must not match.
    return fingerprint_of(matrix_digest, "jm 2" if kind == "jm" else kind, penalty)


def save_shard(path: StrPath, record: Any, fingerprint: str, span: range) -> None:
    # Every format has stored the fingerprint under the name "whole".
    save_record(path, record, whole=fingerprint, span=[span.start, span.stop])


def load_shards(
    paths: Sequence[StrPath], kind: type[Record], fingerprint: str, count: int
) -> Iterator[Record]:
    """Yield the shards, which must have this fingerprint and cover `count` items in order."""
    covered = 0
    for path in paths:
        content = load(path, stored_name(kind))
        start, stop = content["span"]
        if content["whole"] != fingerprint:
            raise InputError(f"{path} is from other data or settings. Delete it and run again.")
        if start != covered:
            fault = (
                f"repeats items from {start}"
                if start < covered
                else f"leaves items {covered} to {start - 1} missing"
            )
            raise InputError(f"{path} {fault}. Delete that folder's shards and run again.")
        covered = stop
        yield record_from(content, kind)
    if covered != count:
        raise InputError(
            f"The shards up to {paths[-1]} hold {covered} items, not {count}: one is missing or "
            "from another run. Delete that folder's shards and run again."
        )
