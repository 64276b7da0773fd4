"""Reuse the shards that an earlier release stored.

A job calls this module before it computes a shard. All other work is redone, so the input is read
by the current rules, and a shard is reused only if its fingerprint still matches. Formats 1 to 3
stored their work under paths with no key, and formats 4 and 5 under different keys.
"""

import contextlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hdci.analysis.fits import TargetFit
from hdci.common.errors import InputError
from hdci.common.notices import warning
from hdci.config.addresses import COMPANIONS
from hdci.data.geo import store_companions
from hdci.lpr.penalties import Tuning
from hdci.methods import LASSO_SCHEMES
from hdci.pipeline import storage, stored
from hdci.pipeline.job import Job
from hdci.solvers.scores import ScoreVectors


def _earlier(job: Job, *patterns: str) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Yield the earlier releases' archives that fit these patterns in work/, with their content."""
    work = Path(job.params.folder, "work")
    for path in sorted(path for pattern in patterns for path in work.glob(pattern)):
        with contextlib.suppress(InputError):  # a damaged file is recomputed
            if storage.header_of(path)["format"] < storage.FORMAT_VERSION:
                yield path, storage.load(path)


def _is_close(ours: Any, theirs: Any) -> bool:
    """Whether two arrays are equal, up to the rounding differences between machines."""
    is_same_shape = np.shape(ours) == np.shape(theirs)
    return is_same_shape and np.allclose(ours, theirs, rtol=1e-9, atol=1e-10, equal_nan=True)


def _design_digests(job: Job) -> set[str]:
    """Return this design's digest, and those that earlier releases gave it."""
    digests = {stored.design_digest(job)}
    design = stored.load_design(job.inputs("design")[0].parent).design
    for path, content in _earlier(job, "standardized.npz", "build_design-*/standardized.npz"):
        if content["digest"] in digests or not _is_close(content.get("donors", []), design.donors):
            continue
        with contextlib.suppress(InputError):
            if _is_close(design.columns, storage.map_matrix(path.with_name("columns.npy"))):
                digests.add(content["digest"])
    return digests


def _take_shard(
    job: Job,
    shards: Iterable[tuple[Path, dict[str, Any]]],
    fingerprints: set[str],
    fingerprint: str,
    span: range,
) -> bool:
    """Copy the first shard with this span and one of these fingerprints. Return whether any had."""
    for path, content in shards:
        if content["span"] != [span.start, span.stop] or content["whole"] not in fingerprints:
            continue
        if content["whole"] == fingerprint:
            with contextlib.suppress(OSError):  # some file systems have no hard links
                os.link(path, job.output.shard)
                return True
        kind = storage.header_of(path)["kind"]
        storage.save(job.output.shard, kind, **content | {"whole": fingerprint})
        return True
    return False


def adopt_draws(job: Job, fit: TargetFit, fingerprint: str, span: range) -> bool:
    """Make a bootstrap shard from an earlier release's, and return whether that was possible."""
    scheme, target, name = job.wildcards.scheme, job.wildcards.target, Path(job.output.shard).name
    shards = list(
        _earlier(job, f"{target}/observed/{scheme}/{name}", f"{scheme}-*/{target}/*/{name}")
    )
    if scheme in LASSO_SCHEMES:  # format 1 gave those schemes another penalty
        shards = [shard for shard in shards if storage.header_of(shard[0])["format"] > 1]
    if not shards:
        return False
    own = fit.model.tuning
    tunings = [own]
    for _, content in _earlier(job, f"{target}/observed/tuning.npz", f"tune-*/{target}/*/*.npz"):
        theirs = storage.record_from(content, Tuning)
        parts = ("lambda1", "lasso_best", "lasso_one_se")
        if all(_is_close(getattr(own, part), getattr(theirs, part)) for part in parts):
            tunings.append(theirs)
    fingerprints = {
        stored.draws_fingerprint(digest, fit, tuning, scheme)
        for digest in _design_digests(job)
        for tuning in tunings
    }
    return _take_shard(job, shards, fingerprints, fingerprint, span)


def adopt_regressions(job: Job, penalty: float, fingerprint: str, span: range) -> bool:
    """Make a nodewise shard from an earlier release's, and return whether that was possible."""
    kind = job.wildcards.kind
    earlier_shards = _earlier(job, f"scores-{kind}/*-of-*.npz", f"{kind}-*/*-of-*.npz")
    shards = [
        (path, content)
        for path, content in earlier_shards
        if content["span"][0] < span.stop and content["span"][1] > span.start
    ]
    if not shards:
        return False
    earlier = _earlier(job, "nodewise-penalty.npz", "tune_nodewise-*/penalty.npz")
    penalties = [penalty, *(x["value"] for _, x in earlier if _is_close(penalty, x["value"]))]
    fingerprints = {
        storage.scores_fingerprint(digest, kind, value)
        for digest in _design_digests(job)
        for value in penalties
    }
    if _take_shard(job, shards, fingerprints, fingerprint, span):
        return True
    # The earlier release may have cut the predictors into another number of shards.
    parts, reached = [], span.start
    for content in sorted((content for _, content in shards), key=lambda x: x["span"]):
        start, stop = content["span"]
        if content["whole"] in fingerprints and start <= reached < min(stop, span.stop):
            scores = storage.record_from(content, ScoreVectors)
            parts.append(scores.part(reached - start, min(stop, span.stop) - start))
            reached = min(stop, span.stop)
    if not parts or reached < span.stop:
        return False
    storage.save_shard(job.output.shard, ScoreVectors.join(parts), fingerprint, span)
    job.record("These regressions are an earlier release's.")
    return True


def adopt_companions(job: Job, folder: Path) -> bool:
    """Copy the companion files that formats 1 to 3 downloaded. Return whether there were any."""
    file = Path(job.input.file)
    old = file.with_name("companions")
    if not (old / COMPANIONS).exists():
        return False
    if not any(json.loads((old / COMPANIONS).read_text()).values()):
        try:  # formats 1 and 2 mistook a captcha page for a missing annotation
            store_companions(job.params.series, file, old, job.params.mirror, job.record)
        except InputError as error:
            job.notify([warning(f"{error} To ask again later, choose another `outdir`.")])
    shutil.copytree(old, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    return True
