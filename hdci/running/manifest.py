"""The manifest: under which key each result was made.

Results have fixed paths, so their keys stand in work/manifest, in a small file for each. A job
writes those of its own results, and jobs on many machines need no lock.
"""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path


def write_entry(entry: Path, key: str) -> None:
    entry.parent.mkdir(parents=True, exist_ok=True)
    entry.write_text(key)


class Manifest:
    """The stored keys of a folder's results, beside those of the present settings.

    A module's `prefix` stands before the paths on disk, and not before those in the rules. Results
    `in_storage` cannot be seen from here, and only their keys are in the folder.
    """

    def __init__(self, outdir: str, prefix: str = "", in_storage: bool = False) -> None:
        self.prefix, self.outdir, self.in_storage = prefix, Path(prefix, outdir), in_storage
        self.keys: dict[Path, str] = {}

    def expect(self, result: str, key: str) -> None:
        self.keys[Path(self.prefix, result)] = key

    def entries_for(self, outputs: Iterable[str]) -> dict[str, str]:
        """Return the entry and the present key of each result among a job's outputs."""
        entries = {}
        for output in outputs:
            # A job writes to a local copy of what is in storage, whose path ends in the result's.
            parts = Path(output).parts
            for start in range(len(parts) if self.in_storage else 1):
                if (path := Path(*parts[start:])) in self.keys:
                    entries[str(self._entry(path))] = self.keys[path]
        return entries

    def is_outdated(self, output: str) -> bool:
        path = Path(self.prefix, output)
        if path not in self.keys or not (self.in_storage or path.exists()):
            return False
        return self._stored_key(path) != self.keys[path]

    def remove_outdated(self) -> None:
        """Remove the results of other settings. Those with no key stay until they are redone."""
        for path, key in self.keys.items():
            if self._stored_key(path) in (key, None):
                continue
            if path.is_dir():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)
            self._entry(path).unlink()

    def accept(self, paths: Iterable[str]) -> None:
        """Let these results count as current, as --touch asks."""
        for entry, key in self.entries_for(filter(os.path.exists, paths)).items():
            write_entry(Path(entry), key)

    def _entry(self, path: Path) -> Path:
        return self.outdir / "work" / "manifest" / f"{path.relative_to(self.outdir)}.key"

    def _stored_key(self, path: Path) -> str | None:
        try:
            return self._entry(path).read_text(errors="replace")
        except FileNotFoundError:
            return None
