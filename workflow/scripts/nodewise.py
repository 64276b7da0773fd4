"""Fit one shard of LDPE's or JM's regressions of each row on the others."""

import numpy as np
from start import job

from hdci.lpr.scores import compute_scores
from hdci.pipeline import storage, stored, upgrade
from hdci.solvers.scores import ScoreVectors

with job:
    design, kind = stored.load_design(job.inputs("design")[0].parent).design, job.wildcards.kind
    penalty, span = stored.load_penalty(job, kind), job.share_of(design.width)
    fingerprint = storage.scores_fingerprint(stored.design_digest(job), kind, penalty)
    if not upgrade.adopt_regressions(job, penalty, fingerprint, span):
        parts = compute_scores(design, kind, np.arange(span.start, span.stop), penalty, job.workers)
        storage.save_shard(job.output.shard, ScoreVectors.join(list(parts)), fingerprint, span)
