"""Rebuild a target's analysis from the files that a job is given."""

from dataclasses import dataclass
from itertools import chain

from hdci.formats import storage
from hdci.inference.analysis import Analysis, Settings
from hdci.inference.desparsified import ScoreTable
from hdci.inference.draws import Draws
from hdci.inference.parallel import Workers
from hdci.inference.standardize import Regression
from hdci.inference.streams import Purpose, stream
from hdci.inference.tuning import Tuning
from hdci.solvers.scores import Scores
from hdci.steps.job import Job
from hdci.steps.loading import load_dataset
from hdci.steps.shards import fingerprint, load_shards
from hdci.study.dataset import Dataset
from hdci.study.targets import Target


@dataclass(frozen=True)
class Study:
    """One target, or one shuffle of it, as far as the job's inputs have taken it."""

    job: Job
    dataset: Dataset
    target: Target
    regression: Regression
    analysis: Analysis
    matrix_digest: str
    shares_matrix: bool

    @classmethod
    def load(cls, job: Job) -> "Study":
        shared, target = load_dataset(job), storage.load_record(job.input.target, Target)
        digest = storage.load(job.input.standardized, "standardized")["digest"]
        dataset = shared.seen_by(target)
        regression = dataset.regression(target)
        settings, response = Settings.of(job.settings), job.wildcards.get("response", "observed")
        if response != "observed":
            number = int(response.removeprefix("shuffle"))
            regression = regression.shuffled(stream(settings.seed, Purpose.SHUFFLE, number))
        analysis = Analysis(regression.design, regression.response, settings, Workers(job.threads))
        for path in job.files("tuning"):
            analysis.known_tuning = storage.load_record(path, Tuning)
        return cls(job, dataset, target, regression, analysis, digest, dataset is shared)

    def bootstrap_fingerprint(self, scheme: str) -> str:
        """Made only of stored values, which cannot differ by rounding between machines."""
        settings, tuning, target = self.analysis.settings, self.analysis.tuning, self.target
        ldpe_start = (tuning.lasso_one_se, settings.ldpe_start)
        return fingerprint(
            self.matrix_digest, target.row, target.predictors, target.samples,
            self.job.wildcards.get("response", "observed"), scheme, settings.seed, settings.lambda2,
            ldpe_start if scheme == "desparsified" else tuning.lambda1,
        )  # fmt: skip

    def load_draws(self, scheme: str, paths: list[str]) -> None:
        whole, count = self.bootstrap_fingerprint(scheme), self.analysis.settings.replicates
        self.analysis.known_draws[scheme] = Draws.join(
            list(load_shards(paths, Draws, whole, count))
        )

    def load_scores(self, kind: str) -> None:
        *shared, own = self.job.files(f"{kind}_scores")
        design, amendments = self.regression.design, storage.load(own, Scores.__name__)
        parts = (
            load_shards(shared, Scores, amendments["amends"], design.width)
            if self.shares_matrix
            else ()
        )
        everything = chain(parts, [storage.record_from(amendments, Scores)])
        self.analysis.known_scores[kind] = ScoreTable.of(design, everything)
