"""Open a text file however it was saved: compressed or not, in any encoding, with any line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.formats import limits

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WEB_PAGE = re.compile(rb"\s*(<\?xml[^>]*>\s*)?<(!doctype|html|head|body|error)", re.IGNORECASE)
_CHUNK = 2**20
_MOST_KEPT_CHUNKS = 256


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
    """The first bytes under any compression; none if it is damaged, which reading will report."""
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


def _detect_encoding(
    path: Path, chunks: Iterable[bytes], declared: str | None, notices: list[Notice]
) -> str:
    start, decoder = b"", codecs.getincrementaldecoder("utf-8")("replace")
    broken = accented = 0
    for chunk in chunks:
        start = start or chunk[:4096]
        if not (text := decoder.decode(chunk)).isascii():
            broken += text.count("\ufffd")
            accented += len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd")
    broken += len(decoder.decode(b"", final=True))
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if even + odd:
        raise InputError(f"{path} is not a text file. Save it as TSV, CSV, xlsx or Parquet.")
    if not broken:
        return "utf-8"
    if not declared and accented > 2 * broken:
        notices.append(
            Notice(f"{path} has {broken} bytes that are not UTF-8; each is shown as \ufffd.")
        )
        return "utf-8"
    if not declared:
        notices.append(
            Notice(
                f"{path} is not UTF-8, and was read as Windows-1252. "
                "If names look wrong, set `encoding`."
            )
        )
    return declared or "cp1252"


def read_lines(path: Path, encoding: str | None, notices: list[Notice]) -> Iterator[str]:
    """Yield lines ending in \\n. `encoding` applies to a file that is not Unicode."""
    kept: deque[bytes] = deque()

    def keeping() -> Iterator[bytes]:
        # A file of ordinary size is then decompressed only once.
        for chunk in checked_chunks(path):
            if len(kept) < _MOST_KEPT_CHUNKS:
                kept.append(chunk)
            yield chunk

    encoding = _detect_encoding(path, keeping(), encoding, notices)
    with path.open("rb") as raw:
        content = (
            io.BytesIO(b"".join(kept))
            if len(kept) < _MOST_KEPT_CHUNKS
            else _decompressed(path, raw)
        )
        kept.clear()
        lines = io.TextIOWrapper(content, encoding, errors="replace")
        for line in lines:
            # Stray byte-order marks, and DOS's end of file.
            yield line.replace("\ufeff", "").replace("\x1a", "") or "\n"
