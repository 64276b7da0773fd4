"""Steps from the sources to what all targets share, and the check that a run can start."""

from pathlib import Path

from hdci.analysis.shared import SharedData
from hdci.config.addresses import url_of
from hdci.config.resolve import libraries_in
from hdci.formats import tsv
from hdci.outputs import OUTPUTS, output_at
from hdci.pipeline import storage, stored
from hdci.pipeline.job import Job


def parse_expression(job: Job) -> None:
    # Where nothing else tells the table's orientation, the first target does. It is in no key, so
    # that a new target reuses the table.
    job.settings["targets"] = job.values["first_target"]
    data = _with_libraries(job) if "gene_sets" in job.settings else stored.shared_data(job)
    stored.save_cohort(job.output("cohorts").parent, data.unscreened)
    stored.save_checksums(job.output("checksums"), data)


def screen(job: Job) -> None:
    storage.save_record(job.output("screen"), stored.shared_data(job).screen)


def build_design(job: Job) -> None:
    dataset = stored.shared_data(job).unscreened
    stored.save_design(job.output("design").parent, dataset)
    rows = dataset.matrix.column_of.size
    job.record(f"{dataset.matrix.design.width:,} distinct predictors from {rows:,} rows.")


def prepare_validation(job: Job) -> None:
    data = stored.shared_data(job)
    stored.save_second_cohorts(job.output("folder"), data.second_cohorts)
    stored.save_checksums(job.output("checksums"), data)


def _with_libraries(job: Job) -> SharedData:
    data, downloads = stored.shared_data(job), iter(job.inputs.get("libraries", []))
    for name in libraries_in(job.settings):
        data.at_hand[name] = next(downloads) if url_of(name, "") else Path(name)
    return data


def prepare_gene_sets(job: Job) -> None:
    data = _with_libraries(job)
    storage.save_record(job.output("gene_sets"), data.gene_sets, notices=data.gene_set_notices)
    stored.save_checksums(job.output("checksums"), data)


def form_modules(job: Job) -> None:
    modules = stored.shared_data(job).modules
    storage.save_record(job.output("modules"), modules)
    job.record(f"{modules.count} modules hold {modules.rows.size:,} genes.")


def list_rows(job: Job) -> None:
    """Write a table that all targets share."""
    data = stored.shared_data(job)
    for name, path in job.results.items():
        found = output_at(name)
        assert found, "the rule's outputs are rows of OUTPUTS"
        tsv.write_table(path, OUTPUTS[found[0]].make(data))


def check_run(job: Job) -> None:
    """Stop if a target cannot be fitted. Otherwise remove the results of other settings."""
    stored.shared_data(job).check_targets(job.values["entries"])
    for name, key in job.values["outdated"].items():
        entry = job.manifest.entry(name)
        if entry and entry.key != key:
            job.manifest.remove(name)
