"""Find a target's discoveries, and test its modules and each gene alone."""

from start import job

from hdci.common.files import write_text
from hdci.pipeline import storage, stored
from hdci.report.wording import synopsis_of

with job:
    data = stored.shared_data(job)
    # Every target's job stops at a misspelt gene, so that such a run publishes nothing.
    data.check_targets([*data.unknown_among(job.params.all_targets), job.params.target])
    results = stored.target_results(job, data)
    data.announce(job.params.target, results.target)
    job.notify(results.list_notices)
    stored.write_results(job, results)
    storage.save_tables(job.output.tables, results.tables)
    answer = synopsis_of(results)
    write_text(job.output.answer, answer.as_json())
    write_text(job.output.announcement, "\n".join(answer.lines()))
