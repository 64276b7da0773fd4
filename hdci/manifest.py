"""The manifest of a folder of results: which files hdci wrote, and what each was made from.

hdci replaces or removes only what it can show that it wrote. Each result has a small entry of its
own in work/manifest, so that jobs on many machines need no lock.
"""

import contextlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from hdci.common.errors import InputError
from hdci.common.files import digest_of_text, sha256_of, write_text
from hdci.common.notices import Notice, warning
from hdci.outputs import NEIGHBOURS, OUTPUTS, PAGE, output_at

# Every release's pages have both of these lines near their top.
_PAGE_MARKS = ("content=\"default-src 'none'; img-src data:;", '<link rel="icon" href="data:,">')
_HEAD_BYTES = 4096
_BEING_WRITTEN = "being written"  # in the place of a digest


class Entry(NamedTuple):
    """What is known of one result, download or folder of work.

    Attributes
    ----------
    key
        It stands for the settings and the input files that made it.
    digest
        The digest of what hdci wrote. Format 4 kept none.
    made_from
        The downloads and the folders of work that led to it.
    """

    key: str
    digest: str | None = None
    made_from: Sequence[str] = ()


def content_digest(path: Path) -> str:
    """Return the digest of a file, or of the files in a folder."""
    if not path.is_dir():
        return sha256_of(path)
    files = sorted(file for file in path.rglob("[!.]*") if file.is_file())
    return digest_of_text(repr([(file.name, sha256_of(file)) for file in files]))


class Manifest:
    """The entries of one folder. A `name` is a path within that folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._entries = folder / "work" / "manifest"

    def entry(self, name: str) -> Entry | None:
        try:
            text = self._path_of(name).read_text(errors="replace")
        except (FileNotFoundError, NotADirectoryError):
            return None
        try:
            return Entry(**json.loads(text))
        except (ValueError, TypeError):
            return Entry(text)  # format 4 stored the key alone

    def entries(self) -> Iterator[tuple[str, Entry]]:
        for path in sorted(self._entries.rglob("*.key")):
            name = path.relative_to(self._entries).with_suffix("").as_posix()
            if entry := self.entry(name):
                yield name, entry

    def enter(self, name: str, entry: Entry) -> None:
        # An entry that a power cut damages only has its result made again.
        write_text(self._path_of(name), json.dumps(entry._asdict()), is_durable=False)

    def forget(self, name: str) -> None:
        self._path_of(name).unlink(missing_ok=True)

    @contextlib.contextmanager
    def writing(self, names: Iterable[str]) -> Iterator[None]:
        """Withdraw these results' entries while they are written.

        One that has no heading is claimed, so that it is known as hdci's even if the run is killed.
        """
        claimed = []
        for name in names:
            self.forget(name)
            if output_at(name) and not _heading_of(name):
                self.enter(name, Entry("", _BEING_WRITTEN))
                claimed.append(name)
        try:
            yield
        finally:
            for name in claimed:
                if not (self.folder / name).exists():
                    self.forget(name)

    def is_ours(self, name: str) -> bool:
        """Whether hdci made this result, which the user may since have edited."""
        entry = self.entry(name)
        if name.startswith("work/") or (entry and entry.digest):
            return True
        # Earlier releases kept no digests, and a run may be killed before it enters one.
        path = self.folder / name
        if _heading_of(name) != NEIGHBOURS:
            return self._has_our_heading(name)
        neighbours = (each.relative_to(self.folder).as_posix() for each in path.parent.iterdir())
        return any(map(self._has_our_heading, neighbours))

    def is_edited(self, name: str) -> bool:
        entry = self.entry(name)
        if not entry or entry.digest in (None, _BEING_WRITTEN):
            return False
        return entry.digest != content_digest(self.folder / name)

    def make_room(self, names: Iterable[str], cure: str) -> list[Notice]:
        """Prepare to write these results. Stop at a file of the user's, and copy an edited one."""
        present = [name for name in names if os.path.lexists(self.folder / name)]
        present = [name for name in present if not name.startswith("work/")]
        refuse_to_replace([self.folder / x for x in present if not self.is_ours(x)], cure)
        return [self._keep_copy(name) for name in present if self.is_edited(name)]

    def remove(self, name: str) -> None:
        """Remove a result, unless the user has edited it or put a file in its place."""
        path = self.folder / name
        try:
            if not self.is_ours(name) or self.is_edited(name):
                return
        except FileNotFoundError:
            pass
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
        self.forget(name)

    def _keep_copy(self, name: str) -> Notice:
        path = self.folder / name
        copy = path.with_stem(f"{path.stem}.edited-{content_digest(path)[:8]}")
        if path.is_dir():
            shutil.copytree(path, copy, dirs_exist_ok=True)
        elif not copy.exists():
            shutil.copy2(path, copy)
        return warning(f"{path} was edited, and will be made again. Your version is now {copy}.")

    def _has_our_heading(self, name: str) -> bool:
        heading, path = _heading_of(name), self.folder / name
        if heading in ("", NEIGHBOURS) or not path.is_file():
            return False
        with path.open("rb") as handle:
            head = handle.read(_HEAD_BYTES).decode(errors="replace")
        if heading == PAGE:
            return all(mark in head for mark in _PAGE_MARKS)
        columns = head.partition("\n")[0].split("\t")
        return columns[0] == heading.split()[0] and set(heading.split()) <= set(columns)

    def _path_of(self, name: str) -> Path:
        return self._entries / f"{name}.key"


def _heading_of(name: str) -> str:
    found = output_at(name)
    return OUTPUTS[found[0]].heading if found else ""


def refuse_to_replace(paths: Sequence[Path], cure: str) -> None:
    """Stop if there are any of these files, which hdci did not write."""
    if len(paths) == 1:
        raise InputError(
            f"hdci did not write {paths[0]}, and this run would replace it. Move it away, or "
            f"{cure}."
        )
    if paths:
        raise InputError(
            f"hdci did not write these files, and this run would replace them: "
            f"{', '.join(map(str, paths[:20]))}. Move them away, or {cure}."
        )


def refuse_inputs(outputs: Iterable[Path], inputs: Iterable[Path], cure: str) -> None:
    """Stop if a file that is to be written or removed is one of the run's own inputs."""
    sources = [path for path in inputs if path.is_file()]
    for path in outputs:
        if path.is_file() and any(map(path.samefile, sources)):
            raise InputError(f"{path} is an input of this run, and would be replaced. {cure}")
