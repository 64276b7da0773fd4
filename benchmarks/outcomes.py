"""Clinical outcomes: the power, and prediction beside penalised models.

The folder of data has seqc/genes.tsv.gz and gbm/expression.tsv.gz, each with its samples.tsv.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegressionCV
from sklearn.model_selection import GridSearchCV, KFold

from benchmarks.common import concordance, mean_and_error, read_dataset, show
from benchmarks.levels import survival, two_levels
from hdci.analysis.findings import find
from hdci.analysis.replication import validate
from hdci.analysis.scores import MEASURES
from hdci.common.arrays import NO_INDICES, Floats, Indices
from hdci.config.schema import defaults
from hdci.data.dataset import Dataset
from hdci.data.second_cohort import CohortPair
from hdci.data.targets import SURVIVAL, Target
from hdci.mixed import Response, held_out, selected_tests
from hdci.simulation.calibration import in_units, score
from hdci.simulation.decoys import random_genes

CASES = ("planted", "seqc", "gbm")
_FDR, _PLANTED = 0.1, 3


def _peer_scores(X: Floats, target: Target, training: Indices, others: Floats) -> dict[str, Floats]:
    """Fit the peers on `training`, with their penalties cross-validated, and score `others`."""
    X, y = X[training], target.observed[training]
    centre, spread = X.mean(axis=0), X.std(axis=0) + 1e-9
    X, others = (X - centre) / spread, (others - centre) / spread
    if target.kind != SURVIVAL:
        model = LogisticRegressionCV(
            Cs=np.geomspace(1e-4, 1, 9), scoring="neg_log_loss", max_iter=500
        )
        return {"logistic regression": model.fit(X, y).decision_function(others)}
    from sksurv.linear_model import CoxnetSurvivalAnalysis
    from sksurv.util import Surv

    outcome = Surv.from_arrays(y > 0, target.times[training])
    path = CoxnetSurvivalAnalysis(l1_ratio=0.5, n_alphas=12, alpha_min_ratio=0.1).fit(X, outcome)
    grid = {"alphas": [[alpha] for alpha in path.alphas_[1:]]}
    folds = KFold(5, shuffle=True, random_state=0)
    search = GridSearchCV(CoxnetSurvivalAnalysis(l1_ratio=0.5), grid, cv=folds, error_score=0.5)
    return {"Coxnet": search.fit(X, outcome).predict(others)}


def _concordance(scores: Floats, target: Target) -> float:
    times = target.times if target.times.size else np.zeros(scores.size)
    return concordance(scores, times, target.observed)


@dataclass(frozen=True)
class Outcomes:
    folder: Path
    runs: int
    rng: np.random.Generator

    def _read(self, name: str) -> Dataset:
        path = self.folder / f"{name}.tsv.gz"
        return read_dataset(path, samples=path.with_name("samples.tsv"))

    def _lists(self, dataset: Dataset, responses: Sequence[Floats]) -> list[list[Indices]]:
        rotated = Response.of_each(
            dataset.spectrum, np.array(responses), [NO_INDICES] * len(responses)
        )
        return [x.discoveries(_FDR).sets() for x in selected_tests(dataset.spectrum, rotated, _FDR)]

    def planted(self) -> None:
        for name, effect in (("seqc/genes", 1.0), ("gbm/expression", 1.5)):
            dataset, rng = self._read(name), self.rng
            planted = [random_genes(dataset, _PLANTED, rng) for _ in range(self.runs)]
            columns = dataset.matrix.design.columns[dataset.matrix.column_of[planted]]
            linear = effect * np.einsum(
                "rk,rkn->rn", rng.choice([-1, 1], columns.shape[:2]), columns
            )
            for label, make in (("logistic", two_levels(0.35, rng)), ("Cox", survival(0.5, rng))):
                lists = self._lists(dataset, [dataset.response(make(x)) for x in linear])
                outcomes = [
                    score(in_units(sets, dataset.groups), set(dataset.groups[rows]))
                    for sets, rows in zip(lists, planted, strict=True)
                ]
                power, fdr = (
                    mean_and_error([x[key] for x in outcomes]) for key in ("power", "fdr")
                )
                show(f"{name}, {label}, effects of {effect}", f"power {power}, FDR {fdr}")

    def seqc(self) -> None:
        whole = self._read("seqc/genes")
        assert whole.samples
        halves = np.array(whole.samples.fields["training/validation"])[whole.cohort.entries]
        first, second = (
            whole.for_samples(np.flatnonzero(halves == x)) for x in ("Training", "Validation")
        )
        cohorts = CohortPair(first, second, np.arange(len(whole.values)), "the validation half")
        for name in (
            "high_risk",
            "mycn_status",
            "os_bin",
            "survival(os_day,os_bin)",
            "survival(efs_day,efs_bin)",
        ):
            target, theirs = (each.outcome(name) for each in (first, second))
            (findings,) = find(first, [target], defaults())
            ours = validate(cohorts, findings).scores.measures
            X, others = (
                x.for_target(y).cohort.select(whole.values).T
                for x, y in ((first, target), (second, theirs))
            )
            peers = _peer_scores(X, target, np.arange(len(X)), others)
            beside = ", ".join(f"{peer} {_concordance(x, theirs):.3f}" for peer, x in peers.items())
            show(name, f"hdci {ours[MEASURES[target.kind] + '_model']:.3f}, {beside}")

    def gbm(self) -> None:
        whole, seed = self._read("gbm/expression"), int(self.rng.integers(2**31))
        for name in ("subtype=classical", "subtype=mesenchymal", "survival(time,event)"):
            target = whole.outcome(name)
            dataset, config = whole.for_target(target), defaults() | {"seed": seed}
            ours = find(whole, [target], config)[0].scores.measures
            folds = held_out(dataset.spectrum, [dataset.mixed_response(target)], _FDR, seed)[1]
            X, scores = dataset.cohort.select(dataset.values).T, np.empty(folds.size)
            for fold in np.unique(folds):
                ((peer, own),) = _peer_scores(
                    X, target, np.flatnonzero(folds != fold), X[folds == fold]
                ).items()
                scores[folds == fold] = own
            measure, theirs = ours[f"{MEASURES[target.kind]}_model"], _concordance(scores, target)
            show(name, f"hdci {measure:.3f}, {peer} {theirs:.3f}")


def report(folder: Path, cases: Sequence[str], runs: int, seed: int) -> None:
    print(f"\nOutcomes: {runs} runs each, seed {seed}; standard errors in brackets")
    for case in cases:
        stream = 1 + CASES.index(case)  # as the figures in the docs were made
        outcomes = Outcomes(folder, runs, np.random.default_rng([seed, stream]))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the peers', about their penalties
            getattr(outcomes, case)()
