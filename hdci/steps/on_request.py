"""The step for a method that is not configured: three steps in one."""

from pathlib import Path

from hdci.genes.gene_sets import GeneSets
from hdci.results import storage, tsv
from hdci.steps.calls import call_significant
from hdci.steps.enrichment import called_genes, enricher_for
from hdci.steps.fitting import write_intervals
from hdci.steps.job import Job, Output
from hdci.steps.stored_fits import FitFiles
from hdci.study.targets import Target


def method_on_request(
    job: Job,
    files: FitFiles,
    gene_sets: Path,
    method: str,
    intervals: Output,
    significant: Output,
    enrichment: Output,
) -> None:
    write_intervals(job, files, {method: intervals})
    call_significant([intervals], [significant])
    sets = storage.load_record(gene_sets, GeneSets)
    target = storage.load_record(files.target, Target)
    enricher = enricher_for(sets, files.design.dataset.features, target, job.settings["go_aspects"])
    tsv.write_table(enrichment, enricher.test(called_genes(significant)))
