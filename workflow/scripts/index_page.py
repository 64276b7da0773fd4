"""Write the page and the table that list all targets."""

from start import job

from hdci.common.files import write_text
from hdci.formats import tsv
from hdci.pipeline import storage
from hdci.report.rendering import index_page
from hdci.report.synopsis import Synopsis

with job:
    title = storage.load(job.input.samples, "Samples")["title"] if job.input.samples else ""
    answers = list(map(Synopsis.read, job.inputs("summaries")))
    tables = list(map(storage.load_tables, job.inputs("tables")))
    folders, earlier = job.settings["folders"], job.settings["earlier_folders"]
    counts, lists = [x["counts"] for x in tables], [x["discoveries"] for x in tables]
    write_text(job.output.page, index_page(job.settings, title, folders, answers, counts, earlier))
    tsv.write_table(job.output.table, tsv.by_target([answer.name for answer in answers], lists))
