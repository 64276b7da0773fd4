"""The one core behind the workflow, the commands and Python.

`data.StudyData` is what all targets share, and `target_results.TargetResults` is all that follows
for one target. Each computes a stage when it is first asked for. The commands and `hdci.Study` let
them, and the workflow's steps hand in the stages that earlier jobs have stored.
"""
