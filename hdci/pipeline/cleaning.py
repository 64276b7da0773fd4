"""Remove work that no result needs, or that was made from a download which has since changed.

Only files that hdci can show it wrote are removed, since people keep their own in work/.
"""

import contextlib
import json
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from hdci.common.errors import InputError
from hdci.config.addresses import COMPANIONS
from hdci.config.keys import FORMS, Config, form_of, targets_by_folder
from hdci.config.sources import sources_of
from hdci.manifest import Entry, Manifest
from hdci.outputs import OUTPUTS
from hdci.pipeline.stages import Stages

_LAST_STAGES = ("target_report", "network_report", "summarize_calibration", "summarize_simulation")
_ALWAYS_USED = ("lock", "manifest", "kernels.compiled", "answers")
# The plain matrices, which have no mark of their own, and the archive that each lies beside.
_MATRICES = {
    "expression.npy": "features.npz",
    "columns.npy": "standardized.npz",
    "columns32.npy": "standardized.npz",
    "rotated.npy": "spectrum.npz",
    "terms.npy": "prepared.npz",
}


def is_archive(path: Path) -> bool:
    """Whether `storage.save` wrote this file, in any release."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "_header.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def _is_our_work(path: Path) -> bool:
    if path.name in _MATRICES:
        return is_archive(path.with_name(_MATRICES[path.name]))
    if path.suffix == ".npz":
        return is_archive(path)
    try:
        fetched = json.loads(path.with_name(COMPANIONS).read_text())
        return path.name in (COMPANIONS, fetched["counts"], fetched["annotation"])
    except (OSError, ValueError, KeyError, TypeError):
        return False


def our_files(place: Path) -> list[Path]:
    """Return the work files that hdci wrote at this path, or in this folder."""
    if place.is_symlink():
        return []
    files = [path for path in (place, *sorted(place.rglob("*"))) if path.is_file()]
    return [path for path in files if _is_our_work(path)]


def remove_work(files: Iterable[Path], manifest: Manifest) -> None:
    """Remove these files, and the folders that this leaves empty."""
    work = manifest.folder / "work"
    for path in files:
        path.unlink(missing_ok=True)
        for folder in path.parents[: len(path.relative_to(work).parts) - 1]:
            if [each.name for each in folder.iterdir()] == [".snakemake_timestamp"]:
                (folder / ".snakemake_timestamp").unlink()
            with contextlib.suppress(OSError):  # it is not empty
                folder.rmdir()


def withdraw(manifest: Manifest, download: str) -> None:
    """Have all that was made from a download cease to count, for every target and goal."""
    derived = [(name, x) for name, x in manifest.entries() if download in x.made_from]
    for name, entry in derived:
        if entry.key:  # a result, which stays until it is made again
            manifest.enter(name, entry._replace(key=""))
        elif name != download and name.startswith("work/") and not _is_answer(name):
            remove_work(our_files(manifest.folder / name), manifest)


def _is_answer(name: str) -> bool:
    return name.startswith("work/answers/")


def _results(manifest: Manifest) -> Iterator[tuple[str, Entry | None]]:
    """Yield each result that is in the folder, with its entry."""
    for output in OUTPUTS.values():
        for path in manifest.folder.glob(output.path.format(target="*", method="*")):
            name = path.relative_to(manifest.folder).as_posix()
            if not name.startswith("work/") and manifest.is_ours(name):
                yield name, manifest.entry(name)


def unused_work(config: Config) -> list[Path]:
    """Return the work files that neither these settings nor any result in the folder would use."""
    manifest, stages = Manifest(Path(config["outdir"])), Stages(config, sources_of(config, set()))
    work = manifest.folder / "work"
    used = {folder for last in _LAST_STAGES for folder in stages[last].made_from}
    forms = {(target, form_of(entry)) for target, entry in targets_by_folder(config).items()}
    fits_settings = any((manifest.folder / x).exists() for x in used if x.startswith("work/"))
    has_earlier_results = False
    for name, entry in _results(manifest):
        if entry and entry.digest:
            used.update(entry.made_from)
            forms.add((name.partition("/")[0], entry.key.rpartition(" ")[2]))
        else:
            has_earlier_results = True
    if not (fits_settings or has_earlier_results):
        raise InputError(
            f"No work in {config['outdir']} belongs to these settings, so nothing was removed. "
            "Give the same --config or --configfile as for the run, or run the workflow first."
        )

    targets = {target for target, _ in forms}
    unused = [path for path in work.glob("answers/*") if path.name not in targets]
    for path in work.glob("*"):
        name = f"work/{path.name}"
        if name in used:
            by_target = [each for each in path.glob("*/*") if each.name in FORMS]
            unused += [each for each in by_target if (each.parent.name, each.name) not in forms]
        elif path.name not in _ALWAYS_USED and (manifest.entry(name) or not has_earlier_results):
            # An earlier release did not enter its work, so any of it may be behind its results.
            unused.append(path)
    return [file for place in sorted(unused) for file in our_files(place)]
