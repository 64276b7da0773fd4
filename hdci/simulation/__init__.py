"""Simulated data with a known truth: the paper's studies, calibration and the example cohort.

`scenarios` lists the paper's simulation settings, `designs` draws their synthetic matrices, and
`coverage` runs them. `calibration` and `decoys` measure error rates on the user's own data.
"""
