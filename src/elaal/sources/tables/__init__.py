"""Delta and Iceberg tables, which are read through their metadata and never as bare files.

The rows that count are those of the current snapshot, so rows that a table deletes are withdrawn. A
snapshot counts once all of its files have been fetched, and `max_bad_share` applies to each data
file. A Delta log with a gap, commits that a catalog manages, Iceberg's equality deletes and all
Hudi tables are refused.

Two kinds of data file can still pass for logs. One is a Delta table's, if the credentials may not
list the `_delta_log` above the url. The other was added to a table from outside its folder, and the
table's history no longer names it.

The tests use tables written by deltalake and PyIceberg, and none written by Spark or Trino.
"""
