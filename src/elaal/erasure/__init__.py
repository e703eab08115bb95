"""Deletes users' rows from everything under `state/`, and keeps them from coming back.

The hashes of the ids are stored first, so the next run finishes an erasure that was killed.

Some traces stay. The catalog keeps a file's name even if it contains an id, and messages keep an id
of up to four digits, which cannot be told from a count. Airflow's own database and the disks of a
Spark cluster are not cleaned. Files are deleted without overwriting their blocks.
"""
