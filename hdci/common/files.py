"""Write files that appear whole or not at all."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from hdci.common.errors import InputError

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
