"""Steps that write a target's results.

Each job also stores its tables in work/, and later jobs read those. No step reads a result, since
users edit them.
"""

from hdci.analysis.intervals import warnings_table
from hdci.analysis.target import TargetResults, table_stage
from hdci.common.arrays import Columns
from hdci.common.files import write_text
from hdci.common.notices import Notice
from hdci.formats import tsv
from hdci.methods import STABLE_METHOD
from hdci.outputs import output_at
from hdci.pipeline import storage, stored
from hdci.pipeline.job import Job, is_relayed
from hdci.report.wording import synopsis_of, with_stable_genes


def _write(job: Job, results: TargetResults, **tables: Columns) -> None:
    """Write each of the job's outputs that is a row of `OUTPUTS`."""
    for name, path in job.results.items():
        if found := output_at(name):
            content = results.table(*found)
            tsv.write_result(path, content)
            if not isinstance(content, str | tsv.Folder):
                tables[table_stage(*found)] = content
    if "tables" in job.outputs:
        storage.save_tables(job.output("tables"), tables)


def write_results(job: Job) -> None:
    _write(job, stored.target_results(job))


def merge_intervals(job: Job) -> None:
    results, method = stored.target_results(job), job.values["method"]
    tables = {f"{method}/warnings": warnings_table(results, method)}
    if method == STABLE_METHOD:
        tables["genes"] = results.table("genes")
    _write(job, results, **tables)


def target_report(job: Job) -> None:
    results = stored.target_results(job)
    _write(job, results)
    write_text(job.output("summary"), with_stable_genes(results).as_json())


def discover(job: Job) -> None:
    results = stored.target_results(job)
    results.data.announce(job.values["entry"], results.target)
    job.tell(results.list_notices)
    _write(job, results)
    answer = synopsis_of(results)
    write_text(job.output("answer"), answer.as_json())
    if not is_relayed("results"):
        job.tell([Notice(answer.lines()[0])])
