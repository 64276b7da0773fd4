"""Choose the one penalty of LDPE's nodewise regressions."""

from start import job

from hdci.lpr.tuning import tune_nodewise
from hdci.pipeline import storage, stored

with job:
    design = stored.load_design(job.inputs("design")[0].parent).design
    penalty = job.settings["lambda_nodewise"] or tune_nodewise(design, job.workers)
    storage.save(job.output.nodewise_penalty, "penalty", value=penalty)
    job.record(f"lambda_nodewise = {penalty!r}")
