"""Simulated data with a known truth: the paper's studies, calibration and the example cohort.

`designs` has the synthetic matrices, `protocols` the studies on a real matrix, and `coverage` runs
either. `scenarios` names them.
"""
