"""Fill numba's cache once, so that the jobs that follow do not all compile."""

from start import job

from hdci.solvers import warm_up

with job:
    warm_up.load_lasso()
    warm_up.load_scores(job.params.kinds)
