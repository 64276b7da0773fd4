"""The one core behind the workflow, the commands and Python.

`shared.SharedData` is what all targets share, and `target.TargetResults` is all that follows for
one target. Every other file makes the result that it is named after. `hdci.outputs` lists them.
"""
