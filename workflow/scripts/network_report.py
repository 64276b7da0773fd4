"""Write the network's page."""

from start import job

from hdci.common.files import write_text
from hdci.pipeline import storage, stored
from hdci.report.network_page import network_page

with job:
    rates = storage.load(job.input.rates, "rates") if job.input.rates else None
    write_text(job.output.page, network_page(stored.network_results(job), rates))
