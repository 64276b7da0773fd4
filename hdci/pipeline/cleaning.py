"""`hdci clean`: the work files that neither the settings nor any published result needs.

Only files that hdci provably wrote are removed, since users may keep their own files in work/.
"""

import contextlib
import json
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from hdci.common.errors import InputError
from hdci.config.addresses import COMPANIONS
from hdci.config.keys import FORMS
from hdci.outputs import FILE_NAMES
from hdci.pipeline import storage
from hdci.publishing import Manifest

_TEXTS = {*FILE_NAMES, "answer.json", "summary.json", "announcement.txt"}
_STAGE = re.compile(r"\bwork/(answers|\w+-[0-9a-f]{12})/")
_FIRST_FORMAT_WITH_DIGESTS = 5
# The .npy files have no header of ours, so each is recognised by the archive beside it.
_MATRICES = {
    "expression.npy": "features.npz",
    "columns.npy": "standardized.npz",
    "columns32.npy": "standardized.npz",
    "rotated.npy": "spectrum.npz",
    "terms.npy": "prepared.npz",
}


def _format_of(path: Path) -> int | None:
    """Return the format version of a work file that hdci wrote, and None for any other file."""
    if path.suffix == ".npz" or path.name in _MATRICES:
        try:
            return storage.header_of(path.with_name(_MATRICES.get(path.name, path.name)))["format"]
        except InputError:
            return None
    try:
        fetched = json.loads(path.with_name(COMPANIONS).read_text())
        is_ours = path.name in (COMPANIONS, fetched["counts"], fetched["annotation"])
    except (OSError, ValueError, KeyError, TypeError):
        is_in_a_stage = _STAGE.search(path.as_posix())
        is_ours = bool(is_in_a_stage) and (path.name in _TEXTS or path.parent.name == "figures")
    return storage.FORMAT_VERSION if is_ours else None


def unused_work(folder: Path, stages: Collection[str], forms: Mapping[str, str]) -> list[Path]:
    """Return the files to remove, given the settings' folders of work/ and each target's form."""
    manifest, work = Manifest.of(folder), folder / "work"
    used, targets = set(stages), set(forms.items())
    for name, entry in manifest.files.items():
        if (folder / name).exists():
            used.update(manifest.made_from.get(entry.source, []))
            targets.add((name.partition("/")[0], re.split("[/ ]", entry.source)[-1]))
    # Formats 1 to 4 do not record which work files a result needs, so all of theirs are kept.
    tables = [*folder.glob("*/*.tsv"), *folder.glob("*/*/intervals.tsv")]
    names = [path.relative_to(folder).as_posix() for path in tables if path.name in FILE_NAMES]
    has_unlisted_results = any(name not in manifest.files for name in names)
    if not (has_unlisted_results or any((work / stage).exists() for stage in stages)):
        raise InputError(
            f"No work in {folder} belongs to these settings, so nothing was removed. Give the same "
            "--config or --configfile as for the run, or run the workflow first."
        )

    unused = []
    for place in sorted(work.glob("*")):
        if place.name in used:
            by_target = [each for each in place.glob("*/*") if each.name in FORMS]
            unused += [each for each in by_target if (each.parent.name, each.name) not in targets]
        elif not place.is_symlink():
            unused.append(place)
    files = [path for place in unused for path in (place, *place.rglob("*")) if path.is_file()]
    oldest = _FIRST_FORMAT_WITH_DIGESTS if has_unlisted_results else 1
    return sorted(path for path in files if (_format_of(path) or 0) >= oldest)


def remove_work(files: Iterable[Path], work: Path) -> None:
    """Remove these files, and the folders that this leaves empty."""
    for path in files:
        path.unlink(missing_ok=True)
        for folder in path.parents[: len(path.relative_to(work).parts) - 1]:
            if [each.name for each in folder.iterdir()] == [".snakemake_timestamp"]:
                (folder / ".snakemake_timestamp").unlink()
            with contextlib.suppress(OSError):  # it is not empty
                folder.rmdir()
