"""Count each method's calls, and write the page with its figures and its Methods text."""

from pathlib import Path

from start import job

from hdci.analysis.case_study import counts_table
from hdci.analysis.discoveries import discoveries_table
from hdci.common.files import write_text
from hdci.pipeline import storage, stored
from hdci.report.methods_text import methods_markdown
from hdci.report.page import target_page
from hdci.report.pictures import write_figures
from hdci.report.wording import with_stable_genes

with job:
    results = stored.target_results(job)
    results.data.command = job.params.command
    stored.write_results(job, results)
    write_figures(results, Path(job.output.figures))
    write_text(job.output.methods, methods_markdown(results))
    write_text(job.output.page, target_page(results))
    summary = with_stable_genes(results)
    write_text(job.output.summary, summary.as_json())
    write_text(job.output.announcement, "\n".join(summary.stable.lines() if summary.stable else []))
    for_index = {"counts": counts_table(results), "discoveries": discoveries_table(results)}
    storage.save_tables(job.output.tables, for_index)
