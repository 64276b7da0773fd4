"""Steps that write the HTML pages."""

import platform
from importlib import metadata

from hdci import __version__
from hdci.config.resolve import FILE_KEYS, targets_by_folder
from hdci.formats import storage, tsv
from hdci.inference.tuning import Tuning
from hdci.report.answer import Answer
from hdci.report.page import TargetResults, render, target_page
from hdci.steps.calls import genes_in
from hdci.steps.job import Job
from hdci.study.cohort import Cohort
from hdci.study.features import Features
from hdci.study.targets import Target

_LIBRARIES = ("snakemake", "numpy", "scipy", "numba", "gseapy")


def _versions() -> str:
    versions = [f"hdci {__version__}", f"Python {platform.python_version()}"]
    found = (each for name in _LIBRARIES for each in list(metadata.distributions(name=name))[:1])
    return ", ".join(versions + [f"{each.name} {each.version}" for each in found])


def target_report(job: Job) -> None:
    config, target = job.settings, storage.load_record(job.input.target, Target)
    features = storage.load(job.input.features, "Features")
    samples = next((storage.load(path, "Samples") for path in job.files("samples")), {})
    screen = next((storage.load(path, "screen") for path in job.files("screen")), {})
    cohort = storage.load_record(job.input.cohort, Cohort)
    plots = storage.load(job.input.plots, "plots")

    checksums = {"expression": features["sha256"], "samples": samples.get("sha256")}
    checksums |= {key: storage.sha256_of(config[key]) for key in FILE_KEYS if config[key]}
    provenance = {
        key: f"{config[key]}, SHA-256 {digest}" for key, digest in checksums.items() if digest
    }
    provenance |= {
        "terms": storage.load(job.input.gene_sets, "GeneSets")["release"],
        "software": _versions(),
    }

    def by_method(name: str) -> dict[str, dict[str, list[str]]]:
        return dict(zip(config["methods"], map(tsv.read_table, job.files(name)), strict=True))

    results = TargetResults(
        name=target.name,
        title=samples.get("title", ""),
        response_row=target.row,
        samples=target.samples.size,
        features=storage.record_from(features, Features),
        config=config,
        intervals=by_method("intervals"),
        enrichment=by_method("enrichment")
        | {"discoveries": tsv.read_table(job.input.discoveries_enrichment)},
        answer=Answer.read(target.name, config["fdr"], job.input.tests, job.input.prediction),
        plotted=plots["points"],
        ranked_terms=tsv.read_table(job.input.ranked_terms),
        warnings=plots["notices"],
        tests=tsv.read_table(job.input.tests),
        counts=tsv.read_table(job.input.counts),
        case_study=[tsv.read_table(path) for path in job.files("case_study")],
        tuning=storage.load_record(job.input.tuning, Tuning),
        screen=screen.get("correlations"),
        notices=[
            *(notice for part in (features, samples, screen) for notice in part.get("notices", [])),
            *cohort.notices,
            *target.notices,
        ],
        provenance=provenance,
    )
    storage.write_text(job.output.page, target_page(results))


def index_page(job: Job) -> None:
    files = zip(job.files("counts"), job.files("discoveries"), strict=True)
    targets = [
        {
            "folder": folder,
            "name": target["gene"],
            "counts": tsv.read_table(counts),
            "genes": genes_in(tsv.read_table(discoveries)),
        }
        for (folder, target), (counts, discoveries) in zip(
            targets_by_folder(job.settings).items(), files, strict=True
        )
    ]
    title = next((storage.load(path, "Samples")["title"] for path in job.files("samples")), "")
    storage.write_text(
        job.output.page, render("index.html", targets=targets, title=title, config=job.settings)
    )
