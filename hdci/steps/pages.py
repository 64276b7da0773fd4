"""The step that writes a target's report."""

import platform
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from hdci.common.digests import sha256_of
from hdci.common.version import __version__
from hdci.config.groups import Config
from hdci.config.resolve import FILE_KEYS
from hdci.inference.lasso.penalties import Tuning
from hdci.methods import donor_warning
from hdci.report.answer import Answer
from hdci.report.page import Study, TargetResults, papers_methods, target_page
from hdci.results import storage, tsv
from hdci.results.overview import overview
from hdci.steps.job import Job, Output
from hdci.steps.loading import CohortFiles
from hdci.study.targets import Target

_LIBRARIES = ("snakemake", "numpy", "scipy", "numba")


@dataclass(frozen=True)
class ResultFiles:
    """A target's results. `intervals` and `enrichment` have a file for each method."""

    target: Path
    intervals: list[Path]
    enrichment: list[Path]
    listed_terms: Path
    ranked_terms: Path
    tests: Path
    counts: Path
    case_study: list[Path]
    answer: Path
    plots: Path
    held_out: Path
    validation: list[Path]
    tuning: Path | None
    page: Output


def _versions() -> str:
    versions = [f"hdci {__version__}", f"Python {platform.python_version()}"]
    found = (each for name in _LIBRARIES for each in list(metadata.distributions(name=name))[:1])
    return ", ".join(versions + [f"{each.name} {each.version}" for each in found])


def _provenance(config: Config, checksums: dict[str, Any], terms: str) -> dict[str, str]:
    checksums |= {key: sha256_of(config[key]) for key in FILE_KEYS if config[key]}
    files = {key: f"{config[key]}, SHA-256 {digest}" for key, digest in checksums.items() if digest}
    return files | {"terms": terms, "software": _versions()}


@dataclass(frozen=True)
class StudyFiles:
    """What every target's page shows of the data."""

    cohort: CohortFiles
    screen: Path | None
    gene_sets: Path
    second: Path | None

    def load(self, config: Config) -> Study:
        dataset, sets = self.cohort.load(), storage.load(self.gene_sets, "GeneSets")
        fields = storage.load(self.cohort.samples) if self.cohort.samples else {}
        screened = storage.load(self.screen, "screen") if self.screen else {}
        second = storage.load(self.second / "pairs.npz") if self.second else {}
        checksums = {"expression": storage.load(self.cohort.features)["sha256"]}
        checksums |= {"samples": fields.get("sha256"), "validation": second.get("sha256")}
        checksums["gene_sets"] = ", ".join(sets.get("sha256", []))
        parts = (vars(dataset.features), fields, vars(dataset.cohort), screened, sets, second)
        return Study(
            title=fields.get("title", ""),
            features=dataset.features,
            overview=overview(dataset),
            config=config,
            screen=screened.get("correlations"),
            method_warnings=donor_warning(config["methods"]) if dataset.cohort.donors.size else [],
            notices=[notice for part in parts for notice in part.get("notices", [])],
            provenance=_provenance(config, checksums, sets["release"]),
        )


def target_report(job: Job, files: StudyFiles, paths: ResultFiles) -> None:
    study, methods = files.load(job.settings), job.settings["methods"]
    plots = storage.load(paths.plots, "plots")
    # The page plots the terms of one method alone.
    enrichment = {"discoveries": paths.listed_terms}
    enrichment |= {x: paths.enrichment[methods.index(x)] for x in papers_methods(methods)[:1]}
    results = TargetResults(
        target=storage.load_record(paths.target, Target),
        intervals=dict(zip(methods, map(tsv.read_table, paths.intervals), strict=True)),
        enrichment={name: tsv.read_table(path) for name, path in enrichment.items()},
        answer=Answer.read(paths.answer),
        plotted=plots["points"],
        warnings=plots["notices"],
        ranked_terms=tsv.read_table(paths.ranked_terms),
        tests=tsv.read_table(paths.tests, ["id", "q_value"]),
        counts=tsv.read_table(paths.counts),
        case_study=list(map(tsv.read_table, paths.case_study)),
        scores=list(map(tsv.read_table, [paths.held_out, *paths.validation[1:]])),
        tuning=storage.load_record(paths.tuning, Tuning) if paths.tuning else None,
    )
    storage.write_text(paths.page, target_page(study, results))
