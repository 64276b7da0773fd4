"""Hand a target's results the stages that other jobs have stored."""

from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from hdci.core.target_results import TargetResults
from hdci.inference.lasso.penalties import Tuning
from hdci.methods import LASSO_SCHEMES
from hdci.results import storage
from hdci.results.shards import fingerprint, load_shards, scores_fingerprint
from hdci.solvers.scores import Scores
from hdci.steps.job import Job, Keyed
from hdci.steps.loading import DataFiles
from hdci.study.fits import TargetFit
from hdci.study.targets import Target


@dataclass(frozen=True)
class TargetFiles:
    data: DataFiles
    target: Path

    def load(self, job: Job) -> TargetResults:
        return TargetResults(self.data.load(job), storage.load_record(self.target, Target))


@dataclass(frozen=True)
class FitFiles:
    """A target's design, and those of its stages that the rule gives.

    Attributes
    ----------
    draws, scores
        The shards of each bootstrap scheme, and of each kind of nodewise regression.
    penalty
        That of LDPE's nodewise regressions.
    """

    target: TargetFiles
    tuning: Path | None
    draws: Keyed
    scores: Keyed
    penalty: Path | None

    def load(self, job: Job) -> TargetResults:
        results = self.target.load(job)
        fit = results.fit
        if self.tuning:
            fit.analysis.known_tuning = storage.load_record(self.tuning, Tuning)
        for scheme, paths in self.draws.items():
            self._load_draws(fit, scheme, paths)
        for kind, paths in self.scores.items():
            self._load_scores(results, kind, paths, job)
        return results

    def _load_draws(self, fit: TargetFit, scheme: str, paths: list[Path]) -> None:
        from hdci.inference.bootstrap.draws import Draws  # it loads the compiler

        whole = draws_fingerprint(self.target.data.design.digest, fit, fit.analysis.tuning, scheme)
        parts = load_shards(paths, Draws, whole, fit.config["replicates"])
        fit.analysis.known_draws[scheme] = Draws.join(list(parts))

    def _load_scores(self, results: TargetResults, kind: str, paths: list[Path], job: Job) -> None:
        """Take the shared regressions, and redo those that used a row which this design lacks."""
        from hdci.inference.desparsified.scores import ScoreTable, compute_scores

        fit = results.fit
        design, penalty = fit.regression.design, load_penalty(self.penalty, kind)
        columns = np.flatnonzero(design.usable)
        shared: list[Scores] = []
        if fit.dataset is results.data.dataset:  # else the target lacks some samples
            whole = scores_fingerprint(self.target.data.design.digest, kind, penalty)
            shared = list(load_shards(paths, Scores, whole, design.width))
            affected = np.concatenate([part.depending_on(design.left_out) for part in shared])
            columns = np.intersect1d(columns, affected)
        redone = compute_scores(design, kind, columns, penalty, fit.workers)
        fit.analysis.known_scores[kind] = ScoreTable.of(design, chain(shared, redone))
        job.record(f"{columns.size:,} of {design.predictors:,} {kind} regressions were redone.")


def load_penalty(path: Path | None, kind: str) -> float:
    """Return the nodewise penalty, which only LDPE has."""
    return storage.load(path, "penalty")["value"] if path and kind == "ldpe" else np.nan


def draws_fingerprint(matrix_digest: str, fit: TargetFit, tuning: Tuning, scheme: str) -> str:
    """Return the shards' fingerprint, from stored values that no machine rounds otherwise."""
    config, target = fit.config, fit.target
    start: object = tuning.lambda1
    if scheme == "desparsified":
        start = (tuning.lasso_one_se, config["ldpe_start"])
    elif scheme in LASSO_SCHEMES:
        start = tuning.lasso_best
    return fingerprint(
        matrix_digest, target.row, target.predictors, target.samples, "observed",
        scheme, config["seed"], config["lambda2"], start,
    )  # fmt: skip
