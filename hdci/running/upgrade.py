"""Take over the shards and downloads that formats 1 to 3 stored under paths with no key.

A job looks here before it computes. All else in such a folder is made again, so its input is read
by today's rules, and a shard is kept only if it fits what that gives.
"""

import contextlib
import json
import os
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hdci.common.errors import InputError
from hdci.common.notices import warning
from hdci.geo.sources import COMPANIONS
from hdci.inference.lasso.penalties import Tuning
from hdci.methods import LASSO_SCHEMES
from hdci.results import storage
from hdci.results.shards import scores_fingerprint
from hdci.steps.job import Job, Shard
from hdci.steps.loading import MatrixFiles
from hdci.steps.stored_fits import FitFiles, draws_fingerprint

# What an earlier release stored in work/ for `adopt` to use.
EARLIER_FILES = (
    "settings",
    "columns.npy",
    "standardized.npz",
    "nodewise-penalty.npz",
    "scores-*",
    "*/observed",
)


def _is_close(ours: Any, theirs: Any) -> bool:
    """Whether two results differ by no more than two machines' rounding."""
    is_same_shape = np.shape(ours) == np.shape(theirs)
    return is_same_shape and np.allclose(ours, theirs, rtol=1e-9, atol=1e-10, equal_nan=True)


def _earlier_digest(work: Path, matrix: MatrixFiles) -> str:
    """Return the digest that the earlier release gave this design, or ours if it had another."""
    stored = storage.load(work / "standardized.npz")
    if stored["digest"] == matrix.digest:
        return matrix.digest
    design = matrix.load().design
    has_same_donors = np.array_equal(stored.get("donors", []), design.donors)
    if has_same_donors and _is_close(design.columns, storage.map_matrix(work / "columns.npy")):
        return stored["digest"]
    return matrix.digest


def _take_shard(old: Path, new: Path, span: range, theirs: str, ours: str) -> bool:
    """Give a shard its new path, if it has this span and the fingerprint `theirs` or `ours`."""
    content = storage.load(old)
    if content["span"] != [span.start, span.stop] or content["whole"] not in (theirs, ours):
        return False
    if content["whole"] == ours:
        with contextlib.suppress(OSError):  # some file systems have no hard links
            os.link(old, new)
            return True
    storage.save(new, storage.header_of(old)["kind"], **content | {"whole": ours})
    return True


def _adopt_draws(job: Job, files: FitFiles, scheme: str, shard: Shard, draws: Path) -> bool:
    work = draws.parents[3]
    folder = work / draws.parents[1].name / "observed"
    old = folder / scheme / draws.name
    if not old.exists() or (scheme in LASSO_SCHEMES and storage.header_of(old)["format"] == 1):
        return False  # format 1 gave those schemes another penalty
    fit, matrix = files.load(job).fit, files.target.data.design
    own, stored = fit.analysis.tuning, storage.load_record(folder / "tuning.npz", Tuning)
    names = ("lambda1", "lasso_best", "lasso_one_se")
    is_same = all(_is_close(getattr(own, name), getattr(stored, name)) for name in names)
    digest = _earlier_digest(work, matrix)
    theirs = draws_fingerprint(digest, fit, stored if is_same else own, scheme)
    ours = draws_fingerprint(matrix.digest, fit, own, scheme)
    return _take_shard(old, draws, shard.of(job.settings["replicates"]), theirs, ours)


def _adopt_scores(
    job: Job, files: MatrixFiles, penalty: Path | None, kind: str, shard: Shard, scores: Path
) -> bool:
    work = scores.parents[1]
    old = work / f"scores-{kind}" / scores.name
    if not old.exists():
        return False
    own = stored = np.nan
    if penalty:
        own = storage.load(penalty)["value"]
        stored = storage.load(work / "nodewise-penalty.npz")["value"]
    digest = _earlier_digest(work, files)
    theirs = scores_fingerprint(digest, kind, stored if _is_close(own, stored) else own)
    ours = scores_fingerprint(files.digest, kind, own)
    return _take_shard(old, scores, shard.of(files.load().design.width), theirs, ours)


def _adopt_companions(job: Job, series: str, mirror: str, file: Path, folder: Path) -> bool:
    from hdci.reading.series import store_companions

    old = file.with_name("companions")
    if not (old / COMPANIONS).exists():
        return False
    if not any(json.loads((old / COMPANIONS).read_text()).values()):
        try:  # formats 1 and 2 took a captcha for the absence of a platform's annotation
            store_companions(series, file, old, mirror, job.report)
        except InputError as error:
            job.tell([warning(f"{error} To ask again later, choose another `outdir`.")])
    shutil.copytree(old, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    return True


_ADOPTERS: dict[str, Callable[..., bool]] = {
    "fitting.bootstrap": _adopt_draws,
    "nodewise.nodewise": _adopt_scores,
    "downloads.download_companions": _adopt_companions,
}


def adopt(step: str, arguments: Mapping[str, Any]) -> bool:
    """Make a job's output from an earlier release's, and return whether that was possible."""
    try:
        return step in _ADOPTERS and _ADOPTERS[step](**arguments)
    except InputError:  # what is damaged is made again
        return False
