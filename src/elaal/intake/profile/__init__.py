"""Profiles a file's columns, to warn of faults that leave every row well formed.

`elaal check` and the run share all of it. `profiler` looks at one file, and `baseline` compares
its profile with those of earlier files.

The checks for change feeds, sibling columns and currencies go by the names of columns, so an
unusual name can hide the fault. A run profiles a file only when it reads it, so only `elaal check`
finds these faults in a file that an earlier release has read.
"""
