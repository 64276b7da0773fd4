"""Steps that need only what earlier jobs have stored in tables, and so load no data."""

from hdci.common.files import write_text
from hdci.formats import tsv
from hdci.pipeline import storage
from hdci.pipeline.job import Job


def call_significant(job: Job) -> None:
    from hdci.analysis.intervals import calls_in

    for stored, path in zip(job.input_list("tables"), job.outputs["results"], strict=True):
        tables = storage.load_tables(stored)
        tsv.write_table(path, calls_in(tables[f"{path.parent.name}/intervals"]))
        if "genes" in tables:
            tsv.write_table(job.output("genes"), tables["genes"])


def index_page(job: Job) -> None:
    from hdci.report import rendering  # it loads Jinja
    from hdci.report.synopsis import Synopsis

    samples = job.inputs.get("samples")
    title = storage.load(samples[0], "Samples")["title"] if samples else ""
    folders = [path.parent.name for path in job.inputs["answer"]]
    answers = list(map(Synopsis.read, job.inputs["answer"]))
    counts = [storage.load_tables(path)["counts"] for path in job.inputs["tables"]]
    page = rendering.index_page(job.settings, title, folders, answers, counts)
    write_text(job.results["index.html"], page)
    lists = [storage.load_tables(path)["discoveries"] for path in job.inputs["lists"]]
    table = tsv.by_target([answer.name for answer in answers], lists)
    tsv.write_table(job.results["discoveries.tsv"], table)
