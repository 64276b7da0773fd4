"""The analysis that the workflow, the commands and Python all call.

`shared.SharedData` holds the data that all targets share, and `target.TargetResults` holds one
target's fit. Every other module makes the result that it is named after. `hdci.outputs` lists the
results.
"""
