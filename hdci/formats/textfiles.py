"""Open a file however it was saved: compressed or not, in any encoding, with any line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import charset_normalizer

from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.formats import limits

# Text

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_WEB_PAGE = re.compile(rb"\s*(<\?xml[^>]*>\s*)?<(!doctype|html|head|body|error)", re.IGNORECASE)
_CHUNK = 2**20
_MAX_KEPT_CHUNKS = 256


def first_bytes(path: Path, count: int = 8) -> bytes:
    try:
        with path.open("rb") as handle:
            return handle.read(count)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _decompressed(path: Path, raw: IO[bytes]) -> IO[bytes]:
    start = first_bytes(path)
    return next((opener(raw) for magic, opener in _OPENERS.items() if start.startswith(magic)), raw)


def first_content(path: Path, count: int) -> bytes:
    """Return the first bytes after decompression, or none if the file is damaged."""
    first_bytes(path)
    try:
        with path.open("rb") as raw, _decompressed(path, raw) as content:
            return content.read(count)
    except (EOFError, OSError, zlib.error, lzma.LZMAError):
        return b""


def checked_chunks(path: Path, text: bool = True) -> Iterator[bytes]:
    """Yield the content in constant memory, refusing a damaged or oversized file or a web page."""
    first_bytes(path)
    size = feeds = returns = open_line = 0
    try:
        with path.open("rb") as raw, _decompressed(path, raw) as content:
            while chunk := content.read(_CHUNK):
                if not size and _WEB_PAGE.match(chunk.removeprefix(codecs.BOM_UTF8)):
                    raise InputError(
                        f"{path} is a web page, not a table. Get the data file itself."
                    )
                size += len(chunk)
                limits.check_expansion(path, size, raw.tell())
                if not text:
                    continue
                feeds += chunk.count(b"\n")
                returns += chunk.count(b"\r") if b"\r" in chunk else 0
                last_end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
                open_line = open_line + len(chunk) if last_end < 0 else len(chunk) - last_end
                limits.check(path, "lines", max(feeds, returns), limits.LINES)
                limits.check(path, "bytes in a line", open_line, limits.LINE_BYTES)
                yield chunk
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path} is truncated or damaged ({error}). Get a fresh copy.") from None
    if not size:
        raise InputError(f"{path} is empty. Check that it is the right file.")


def _encoding_of(path: Path, content: bytes, declared: str | None, notices: list[Notice]) -> str:
    """Return the Unicode encoding of this content, or else the `declared` one or Windows-1252."""
    allowed = [*_UNICODE, codecs.lookup(declared or "cp1252").name]
    # At the default threshold, a table's punctuation passes for a sign of the wrong encoding.
    match = charset_normalizer.from_bytes(content, cp_isolation=allowed, threshold=1).best()
    if match is None or "\0" in str(match)[:4096]:
        raise InputError(
            f"{path} is not a text file, or needs `encoding`. Save it as TSV or CSV in UTF-8, or "
            "as xlsx or Parquet."
        )
    if match.encoding not in _UNICODE and not declared:
        notices.append(
            Notice(
                f"{path} is not UTF-8, and was read as Windows-1252. "
                "If names look wrong, set `encoding`."
            )
        )
    return match.encoding


def read_lines(path: Path, encoding: str | None, notices: list[Notice]) -> Iterator[str]:
    """Yield lines ending in \\n. `encoding` applies to a file that is not Unicode."""
    # The whole file is checked first. One of ordinary size is kept, and decompressed only once.
    kept = [chunk for count, chunk in enumerate(checked_chunks(path)) if count < _MAX_KEPT_CHUNKS]
    not_ascii = b"".join(chunk for chunk in kept if not chunk.isascii())
    encoding = _encoding_of(path, not_ascii or kept[0], encoding, notices)
    with path.open("rb") as raw:
        is_whole = len(kept) < _MAX_KEPT_CHUNKS
        content = io.BytesIO(b"".join(kept)) if is_whole else _decompressed(path, raw)
        del kept, not_ascii
        for line in io.TextIOWrapper(content, encoding, errors="replace"):
            # Stray byte-order marks, and DOS's end of file.
            yield line.replace("\ufeff", "").replace("\x1a", "") or "\n"


# Binary formats, by their magic numbers after any decompression

_READABLE = {
    b"PK\x03\x04": "xlsx",
    b"PAR1\x15": "Parquet",
    b"\x89HDF\r\n": "HDF5",
    b"X\n\0\0\0": "rds",
    b"RDX2\n": "RData",
    b"RDX3\n": "RData",
}
_EXPORT = "Export the table as TSV, CSV, xlsx, Parquet, .h5ad or .rds."
_UNPACK = "Unpack it, and give the table inside."
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": ("an old or encrypted Excel file", "Save it as plain xlsx or CSV."),
    b"ARROW1": ("an Arrow or Feather file", _EXPORT),
    b"FEA1": ("a Feather file", _EXPORT),
    b"\x93NUMPY": ("a NumPy array", _EXPORT),
    b"SQLite format": ("an SQLite database", _EXPORT),
    b"MATLAB ": ("a MATLAB file", _EXPORT),
    b"$FL2": ("an SPSS file", _EXPORT),
    b"<stata_dta>": ("a Stata file", _EXPORT),
    b"%PDF-": ("a PDF document", _EXPORT),
    b"\x89PNG": ("a PNG image, not a text file", _EXPORT),
    b"\xff\xd8\xff": ("a JPEG image, not a text file", _EXPORT),
    b"BAM\x01": ("a BAM file of reads", "Count the reads for each gene first."),
    b"@\0\0\0\x04\0\0\0": ("an Affymetrix CEL file", "Normalise the arrays into one table first."),
    b"\x28\xb5\x2f\xfd": ("a Zstandard archive", _UNPACK),
    b"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    b"Rar!\x1a": ("a RAR archive", _UNPACK),
    **{bytes([0x80, protocol]): ("a Python pickle", _EXPORT) for protocol in range(2, 6)},
}


def _check_workbook(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return  # the workbook reader says what is wrong
    if "mimetype" in names:
        raise InputError(f"{path} is an OpenDocument file. Save it as xlsx or CSV.")
    if not any(name.startswith("xl/") for name in names):
        raise InputError(f"{path} is a ZIP archive, not a workbook. {_UNPACK}")


def ten_x_hint(reader: str, path: Path) -> str:
    return (
        f'Convert it in Python, with scanpy.{reader}("{path}").write_h5ad("cells.h5ad"), and give '
        "cells.h5ad."
    )


def refuse_folder(path: Path) -> None:
    if not os.path.isdir(path):
        return
    if any(path.glob("*matrix.mtx*")):
        raise InputError(f"{path} is a 10x folder. {ten_x_hint('read_10x_mtx', path)}")
    raise InputError(f"{path} is a folder. Give the one file that has all the samples.")


def binary_format(path: Path) -> str | None:
    """Return the binary format's name, or None for text. An unsupported format is an error."""
    refuse_folder(path)
    start = first_content(path, 512)
    for magic, (name, hint) in _UNREADABLE.items():
        if start.startswith(magic):
            raise InputError(f"{path} is {name}. {hint}")
    if start[257:262] == b"ustar":
        raise InputError(f"{path} is a tar archive. {_UNPACK}")
    kind = next((kind for magic, kind in _READABLE.items() if start.startswith(magic)), None)
    if kind in ("xlsx", "Parquet", "HDF5") and first_bytes(path, 4) != start[:4]:
        raise InputError(f"{path} is a compressed {kind} file. {_UNPACK}")
    if kind == "xlsx":
        _check_workbook(path)
    return kind
