"""Publishing: copy results to their fixed paths, and record them in a manifest.

The manifest has a digest of every file that hdci has published. A file is replaced or removed only
if it still has that digest. Any other file in a result's place is renamed, and so never lost.
"""

import contextlib
import json
import os
import shutil
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from hdci.common.errors import InputError
from hdci.common.files import digest_of_text, locked, replacing, sha256_of, write_json
from hdci.common.notices import Notice, warning
from hdci.config.keys import Config

MANIFEST = ".hdci-manifest.json"
_FORMAT = 1
BY_COMMAND = "report"  # the source of every file that `hdci discover --report` writes


class Result(NamedTuple):
    """A file or a folder to publish. `source` identifies the settings and inputs that made it."""

    path: Path
    source: str


class Entry(NamedTuple):
    """A published file's entry in the manifest."""

    digest: str
    source: str


@dataclass
class Manifest:
    """The record of a folder of results.

    Attributes
    ----------
    files
        Each published file, by its path within the folder.
    settings
        The settings at the latest publication into each subfolder.
    made_from
        For each source, the folders of work/ that it depends on. `hdci clean` keeps those.
    """

    files: dict[str, Entry] = field(default_factory=dict)
    settings: dict[str, Config] = field(default_factory=dict)
    made_from: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, folder: Path) -> "Manifest":
        try:
            content = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        except (FileNotFoundError, ValueError):  # with no manifest, no file is overwritten
            return _manifest_of_format_5(folder)
        if content.pop("format") > _FORMAT:
            raise InputError(f"{folder} was written by a newer hdci. Upgrade, or choose another.")
        files = {name: Entry(*entry) for name, entry in content.pop("files").items()}
        return cls(files, **content)

    def save(self, folder: Path) -> None:
        write_json(folder / MANIFEST, {"format": _FORMAT, **asdict(self)})

    def has(self, name: str, source: str) -> bool:
        """Whether this result was published from this source."""
        return name in self.files and self.files[name].source == source

    def vouches_for(self, name: str, path: Path) -> bool:
        """Whether this is the file that hdci published under `name`, unchanged."""
        return name in self.files and path.is_file() and sha256_of(path) == self.files[name].digest


def _manifest_of_format_5(folder: Path) -> Manifest:
    """Read the entries that format 5 kept in work/. Earlier formats have no digests."""
    manifest, entries = Manifest(), folder / "work" / "manifest"
    for key_file in entries.rglob("*.key"):
        name = key_file.relative_to(entries).with_suffix("").as_posix()
        with contextlib.suppress(ValueError, TypeError):
            entry = json.loads(key_file.read_text())
            if not entry["digest"] or name.startswith(("work/", "downloads/")):
                continue
            source = BY_COMMAND if entry["key"] == BY_COMMAND else f"format 5: {entry['key']}"
            manifest.made_from[source] = [x.removeprefix("work/") for x in entry["made_from"]]
            digests = {x.name: sha256_of(x) for x in sorted(folder.glob(f"{name}/[!.]*.*"))}
            if digest_of_text(repr(list(digests.items()))) == entry["digest"]:  # of a folder
                manifest.files |= {f"{name}/{x}": Entry(digests[x], source) for x in digests}
            elif not digests:
                manifest.files[name] = Entry(entry["digest"], source)
    return manifest


def publish(
    folder: Path,
    results: Mapping[str, Result],
    settings: Config,
    current: Mapping[str, Sequence[str]],
    destination: Path | None = None,
) -> list[Notice]:
    """Copy results into `folder`, and remove the outdated ones beside them and at its top.

    Parameters
    ----------
    results
        The files to copy, by their path within `folder`. All must lie in one subfolder, or at the
        top.
    current
        The sources of the present `settings`, each with the folders of work/ that it depends on.
    destination
        Where to write, if that is a local copy of `folder` that a storage provider will upload.
    """
    destination = destination or folder
    subfolder, files = _subfolder_of(next(iter(results))), _files_in(results)
    with locked(folder / ".hdci-manifest.lock"):
        manifest = Manifest.of(folder)
        nearby = {x: y for x, y in manifest.files.items() if _subfolder_of(x) in (subfolder, "")}
        # A folder is published whole, so its earlier files are outdated whatever their source.
        outdated = [
            name
            for name, entry in nearby.items()
            if entry.source not in current or name.rpartition("/")[0] in results
        ]
        notices = []
        if subfolder in map(_subfolder_of, outdated):
            notices += _changed_settings_notice(manifest.settings.get(subfolder, {}), settings)
        notices += _replace(files, manifest, folder, destination)
        _remove(set(outdated) - files.keys(), manifest, destination)
        manifest.settings[subfolder] = settings
        manifest.made_from |= {x.source: list(current.get(x.source, ())) for x in files.values()}
        manifest.save(folder)
    return notices


def _subfolder_of(name: str) -> str:
    return name.partition("/")[0] if "/" in name else ""


def _files_in(results: Mapping[str, Result]) -> dict[str, Result]:
    """Return the results, with each folder expanded to its files."""
    files: dict[str, Result] = {}
    for name, (path, source) in results.items():
        if path.is_dir():
            files |= {f"{name}/{x.name}": Result(x, source) for x in sorted(path.glob("[!.]*"))}
        else:
            files[name] = Result(path, source)
    return files


def _replace(
    files: Mapping[str, Result], manifest: Manifest, folder: Path, destination: Path
) -> list[Notice]:
    """Copy every file to a temporary name before renaming any, so a full disk loses nothing."""
    notices, entries = [], {}
    with contextlib.ExitStack() as renames:
        for name, result in files.items():
            shutil.copyfile(result.path, renames.enter_context(replacing(destination / name)))
            entries[name] = Entry(sha256_of(result.path), result.source)
        # Invalidate the entries first, in case this process is killed between two renames.
        for name in files.keys() & manifest.files.keys():
            manifest.files[name] = manifest.files[name]._replace(source="")
        manifest.save(folder)
        for name, entry in entries.items():
            path = destination / name
            is_same = path.is_file() and sha256_of(path) == entry.digest
            if os.path.lexists(path) and not is_same and not manifest.vouches_for(name, path):
                notices.append(_set_aside(path, was_edited=name in manifest.files))
    manifest.files |= entries
    return notices


def _set_aside(path: Path, was_edited: bool) -> Notice:
    label, number = "edited" if was_edited else "kept", 1
    while os.path.lexists(aside := path.with_stem(f"{path.stem}.{label}-{number}")):
        number += 1
    path.rename(aside)
    reason = f"{path} was edited" if was_edited else f"hdci has no record of writing {path}"
    return warning(f"{reason}. To make room for the new result, it is now {aside}.")


def _remove(names: Collection[str], manifest: Manifest, destination: Path) -> None:
    """Remove these results, unless they were edited, and the folders that this leaves empty."""
    for name in names:
        path = destination / name
        if manifest.vouches_for(name, path):
            path.unlink()
            with contextlib.suppress(OSError):  # the folder is not empty
                path.parent.rmdir()
        if not os.path.lexists(path):
            del manifest.files[name]


def _changed_settings_notice(before: Config, after: Config) -> list[Notice]:
    changes = [
        f"{key} was {json.dumps(before[key])}, and is now {json.dumps(value)}"
        for key, value in after.items()
        if key in before and before[key] != value and key not in ("targets", "outcomes", "outdir")
    ]
    text = f"Results of other settings are replaced: {'; '.join(changes)}."
    return [Notice(text)] if changes else []


def refuse_inputs(outputs: Iterable[Path], inputs: Iterable[Path], hint: str) -> None:
    """Stop if a file that is to be written is one of the run's own inputs."""
    sources = [path for path in inputs if path.is_file()]
    for path in outputs:
        if path.is_file() and any(map(path.samefile, sources)):
            raise InputError(f"{path} is an input of this run, and would be replaced. {hint}")
